package runner

import (
	"path"

	"github.com/runtower/runtower/internal/attempts"
	"github.com/runtower/runtower/internal/schedule"
	"github.com/runtower/runtower/plans"
	"github.com/runtower/runtower/runbundle"
)

const resultVersion = "runtower:action_result:v1"

// result is an attempt's result.json: its row, and what else is known of it.
type result struct {
	runbundle.Attempt
	Matrix     map[string]string `json:"matrix,omitempty"`
	Stdout     outputFacts       `json:"stdout"`
	Stderr     outputFacts       `json:"stderr"`
	CleanupRun *cleanupResult    `json:"cleanup_run,omitempty"`
}

type cleanupResult struct {
	Outcome    runbundle.Outcome `json:"outcome"`
	ReasonCode string            `json:"reason_code"`
	ExitCode   *int              `json:"exit_code,omitempty"`
	Message    string            `json:"message,omitempty"`
}

func (r *Runner) writeResult(res result, out *outputs) error {
	if err := out.create(); err != nil {
		return err
	}
	res.SchemaVersion, res.StartedAt, res.EndedAt = resultVersion, res.StartedAt.UTC(), res.EndedAt.UTC()
	return r.Bundle.WriteJSON(path.Join(attempts.Dir(res.ActionID), attempts.Result), res)
}

// settle loads the histories. An attempt that a crash cut off gets its row, and one
// that lacks its result.json gets that.
func (r *Runner) settle() error {
	began, err := attempts.Latest(r.Bundle, attempts.Began)
	if err != nil {
		return err
	}
	rows, err := r.Bundle.Attempts()
	if err != nil {
		return err
	}
	started := make(map[string]int, len(began))
	for id, entry := range began {
		started[id] = entry.Attempt
	}
	r.histories = schedule.Histories(rows, started)
	for _, node := range r.Graph.Nodes {
		if r.histories[node.ActionID].Status() == schedule.Running {
			r.Log.Printf("%s was interrupted", label(node))
			if err := r.record(r.interrupted(node, began[node.ActionID])); err != nil {
				return err
			}
		}
		if h := r.histories[node.ActionID]; h.Started > 0 && h.Last.Attempt == h.Started {
			if err := r.restoreResult(node, *h.Last); err != nil {
				return err
			}
		}
	}
	return nil
}

// interrupted is the row of an attempt that began and never ended. When it
// stopped is unknown, so it ends where it starts.
func (r *Runner) interrupted(node plans.Node, began attempts.Entry) runbundle.Attempt {
	row := r.newRow(node, began.Attempt, began.At)
	row.InventorySnapshotSHA256 = began.InventorySnapshotSHA256
	row.Outcome, row.ReasonCode, row.Message = runbundle.OutcomeFailed, runbundle.ReasonInterrupted, "the orchestrator ended while it ran"
	if r.steps[node.StepID].Cleanup != "" {
		row.Cleanup = runbundle.OutcomeSkipped
	}
	return row
}

func (r *Runner) restoreResult(node plans.Node, row runbundle.Attempt) error {
	res := result{Attempt: row, Matrix: node.Matrix}
	for _, file := range attempts.Files(r.Bundle, node.ActionID, row.Attempt, true) {
		switch {
		case file.Name == attempts.Result, path.Dir(file.Path) != attempts.Dir(node.ActionID):
			return nil // complete, or on its way to the earlier attempts
		case file.Name == attempts.Stdout:
			res.Stdout.Bytes = file.Size
		case file.Name == attempts.Stderr:
			res.Stderr.Bytes = file.Size
		}
	}
	a := &action{Runner: r, node: node, row: row}
	return r.writeResult(res, a.outputs(attempts.Stdout, attempts.Stderr))
}
