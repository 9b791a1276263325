package runner

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/runtower/runtower/internal/attempts"
	"github.com/runtower/runtower/internal/ids"
	"github.com/runtower/runtower/internal/orchestrator/control"
	"github.com/runtower/runtower/internal/orchestrator/shell"
	"github.com/runtower/runtower/internal/schedule"
	"github.com/runtower/runtower/plans"
	"github.com/runtower/runtower/runbundle"
	"github.com/runtower/runtower/runbundle/inventory"
)

// ReasonSecretUnavailable means the step names a secret that its lab does not have; add it with "runtowerctl secret set", then retry.
const ReasonSecretUnavailable = "secret_unavailable"

// minCleanupTime keeps a step's short timeout from cutting off its cleanup.
const minCleanupTime = 10 * time.Second

// An action is one attempt in the making.
type action struct {
	*Runner
	node plans.Node
	step *plans.Step
	row  runbundle.Attempt
	work *control.Work
	host shell.Host
	env  []string
}

func (r *Runner) newRow(node plans.Node, number int, began time.Time) runbundle.Attempt {
	return runbundle.Attempt{
		ActionID: node.ActionID, StepID: node.StepID, TargetAssetID: node.TargetAssetID,
		Attempt: number, StartedAt: began, EndedAt: began, InventorySnapshotSHA256: r.snapshotHash,
		Marker: ids.Derive("marker", r.MarkerSeed, r.Bundle.ID(), node.ActionID, fmt.Sprint(number)),
	}
}

// attempt runs one action and its cleanup. An error means that it was not recorded in full.
func (r *Runner) attempt(node plans.Node) error {
	a := &action{Runner: r, node: node, step: r.steps[node.StepID], work: r.Control.Begin(runbundle.StageRunner, node.ActionID)}
	defer a.work.End()
	earlier := r.history(node.ActionID)
	if err := a.begin(earlier); err != nil {
		return err
	}
	out := a.outputs(attempts.Stdout, attempts.Stderr)
	r.behind.Go(out.create)

	var end ending
	var cleanup *cleanupResult
	var cleanupErr error
	if err := a.prepare(r.Snapshot); err != nil {
		end = hostFailure(err)
	} else {
		if earlier.Started > 0 {
			a.host.Discard(node.ActionID)
		}
		end = a.execute(a.work.Cancelled, a.step.Run, time.Duration(a.step.Timeout), out)
	}
	outErr := out.close()
	a.row.EndedAt = time.Now()
	a.row.Outcome, a.row.ReasonCode, a.row.ExitCode, a.row.Message = end.outcome, end.reason, end.code, r.Redactor.Text(end.message)
	r.Log.Printf("%s %s", label(node), end.describe(a.row.EndedAt.Sub(a.row.StartedAt)))

	if end.ran && a.step.Cleanup != "" {
		cleanup, cleanupErr = a.cleanUp()
		a.row.Cleanup = cleanup.Outcome
	}
	if a.host != nil && !outstanding(a.row) {
		a.host.Discard(node.ActionID)
	}
	if a.work.Cancelled.Err() != nil && (a.row.Outcome == runbundle.OutcomeCancelled || outstanding(a.row)) {
		r.cutShort.Store(true)
	}
	err := r.record(a.row)
	result := result{Attempt: a.row, Matrix: node.Matrix, Stdout: out.stdout.facts, Stderr: out.stderr.facts, CleanupRun: cleanup}
	r.behind.Go(func() error { return r.writeResult(result, out) })
	return errors.Join(outErr, cleanupErr, err)
}

// begin makes way for the attempt and records that it is about to start.
func (a *action) begin(earlier schedule.History) error {
	if earlier.Started > 0 {
		if err := attempts.Archive(a.Bundle, a.node.ActionID, earlier.Started); err != nil {
			return err
		}
	}
	a.row = a.newRow(a.node, earlier.Next(), time.Now())
	if err := a.note(attempts.Began); err != nil {
		return err
	}
	a.mu.Lock()
	a.histories[a.node.ActionID] = schedule.History{Last: earlier.Last, Started: a.row.Attempt}
	a.mu.Unlock()
	if earlier.Started > 0 {
		a.Log.Printf("%s started again, as attempt %d", label(a.node), a.row.Attempt)
	} else {
		a.Log.Printf("%s started", label(a.node))
	}
	return nil
}

func (a *action) note(event attempts.Event) error {
	return a.journal.Append(attempts.Entry{
		Event: event, ActionID: a.node.ActionID, Attempt: a.row.Attempt, At: time.Now(),
		InventorySnapshotSHA256: a.row.InventorySnapshotSHA256,
	})
}

// prepare finds the action's host and environment.
func (a *action) prepare(lab inventory.Snapshot) (err error) {
	for _, values := range []map[string]string{a.step.Env, a.node.Matrix} {
		for _, name := range slices.Sorted(maps.Keys(values)) {
			a.env = append(a.env, name+"="+values[name])
		}
	}
	for _, name := range a.step.Secrets {
		value, ok := a.Secrets[name]
		if !ok {
			return &shell.Error{Reason: ReasonSecretUnavailable, Err: fmt.Errorf("the lab has no secret %s", name)}
		}
		a.env = append(a.env, name+"="+value)
	}
	a.env = append(a.env, "RUNTOWER_RUN_ID="+a.Bundle.ID(), "RUNTOWER_ACTION_ID="+a.node.ActionID,
		"RUNTOWER_ASSET_ID="+a.node.TargetAssetID, "RUNTOWER_MARKER="+a.row.Marker)
	a.host, err = a.hosts.get(lab, a.node.TargetAssetID)
	return err
}

// cleanUp runs the step's cleanup, which only a forced cancel prevents or ends.
func (a *action) cleanUp() (*cleanupResult, error) {
	if a.work.Forced.Err() != nil {
		a.Log.Printf("%s cleanup left out; destroy runs it", label(a.node))
		return &cleanupResult{Outcome: runbundle.OutcomeSkipped, ReasonCode: control.Reason(a.work.Cause())}, nil
	}
	began, out := time.Now(), a.outputs(attempts.CleanupStdout, attempts.CleanupStderr)
	end := a.execute(a.work.Forced, a.step.Cleanup, max(time.Duration(a.step.Timeout), minCleanupTime), out)
	err := out.close()
	a.Log.Printf("%s cleanup %s", label(a.node), end.describe(time.Since(began)))
	return &cleanupResult{Outcome: end.outcome, ReasonCode: end.reason, ExitCode: end.code, Message: a.Redactor.Text(end.message)}, err
}

// label names an action in the log.
func label(node plans.Node) string {
	const longest = 60
	text := node.StepID + "@" + node.TargetAssetID
	if len(node.Matrix) == 0 {
		return text
	}
	var values []string
	for _, name := range slices.Sorted(maps.Keys(node.Matrix)) {
		values = append(values, node.Matrix[name])
	}
	return fmt.Sprintf("%s[%.*s]", text, longest, strings.Join(values, ","))
}
