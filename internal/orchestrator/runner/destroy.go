package runner

import (
	"errors"
	"os"
	"slices"

	"github.com/runtower/runtower/internal/attempts"
	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/plans"
	"github.com/runtower/runtower/runbundle"
	"github.com/runtower/runtower/runbundle/inventory"
)

// outstanding reports whether an attempt needed a cleanup that has not succeeded.
func outstanding(row runbundle.Attempt) bool {
	return row.Cleanup != "" && row.Cleanup != runbundle.OutcomeSuccess
}

// dirty returns the attempts whose cleanup is outstanding, newest first. A later
// cleanup of the same action stands in for an earlier one.
func (r *Runner) dirty() ([]runbundle.Attempt, error) {
	rows, err := r.Bundle.Attempts()
	if err != nil {
		return nil, err
	}
	cleaned, err := attempts.Latest(r.Bundle, attempts.CleanedUp)
	var dirty []runbundle.Attempt
	seen := map[string]bool{}
	for _, row := range slices.Backward(rows) {
		// A carried-over attempt is for its own run to clean up, which knows the host as it was.
		if row.Cleanup == "" || row.CarriedOverFrom != "" || seen[row.ActionID] {
			continue
		}
		if seen[row.ActionID] = true; outstanding(row) && cleaned[row.ActionID].Attempt < row.Attempt {
			dirty = append(dirty, row)
		}
	}
	return dirty, err
}

// Destroy runs the outstanding cleanups, newest first, and returns how many are
// left. lab gives the snapshot with a hash, so that each goes to the host on which
// its attempt ran.
func (r *Runner) Destroy(lab func(sha256 string) inventory.Snapshot) (left int, err error) {
	dirty, err := r.dirty()
	if err != nil {
		return 0, err
	}
	nodes := make(map[string]plans.Node, len(r.Graph.Nodes))
	for _, node := range r.Graph.Nodes {
		nodes[node.ActionID] = node
	}
	r.Log.Printf("outstanding cleanups: %d", len(dirty))
	for _, row := range dirty {
		r.Control.Poll()
		node, known := nodes[row.ActionID]
		done := false
		if known && r.Control.Cancel(runbundle.StageRunner, row.ActionID) == nil {
			if done, err = r.cleanUpLate(node, row, lab(row.InventorySnapshotSHA256)); err != nil {
				return 0, err
			}
		}
		if !done {
			left++
		}
	}
	return left, nil
}

func (r *Runner) cleanUpLate(node plans.Node, row runbundle.Attempt, lab inventory.Snapshot) (done bool, err error) {
	a := &action{Runner: r, node: node, step: r.steps[node.StepID], row: row, work: r.Control.Begin(runbundle.StageRunner, node.ActionID)}
	defer a.work.End()
	if err := a.prepare(lab); err != nil {
		r.Log.Printf("%s cleanup %s", label(node), hostFailure(err).describe(0))
		return false, nil
	}
	result, err := a.cleanUp()
	if err != nil || result.Outcome != runbundle.OutcomeSuccess {
		return false, err
	}
	return true, a.note(attempts.CleanedUp)
}

// ClearStaging removes a run's scratch files, the working directories of local actions among them.
func (s Settings) ClearStaging(b runbundle.Bundle) error {
	return errors.Join(os.RemoveAll(s.workDir(b)), durable.RemoveAll(b.Path(runbundle.StagingDir)))
}
