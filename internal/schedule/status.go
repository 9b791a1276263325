// Package schedule derives each action's status from a run's records, and decides
// what a resume or retry runs. Its functions are pure, so the preview that an
// operator sees is what the orchestrator then does.
//
// Two rules hold throughout. A success is repeated only by a retry that names
// it. So is an action that was cut off, unless its step is idempotent.
package schedule

import (
	"github.com/runtower/runtower/runbundle"
)

const (
	// ReasonCancelledBeforeStart means the action was cancelled before it began; resume the run to run it.
	ReasonCancelledBeforeStart = "cancelled_before_start"
	// ReasonNotIdempotent means the action was cut off and may not be safe to repeat; look at the host, then retry the action by name.
	ReasonNotIdempotent = "not_idempotent"
)

// Status is where an action stands.
type Status string

// The statuses. The last four are the outcomes of ground truth.
const (
	Pending Status = "pending"
	// Running is an attempt that began and has no row. If no verb holds the
	// run's lock, show it as Interrupted.
	Running     Status = "running"
	Interrupted Status = "interrupted"
	Success     Status = "success"
	Failed      Status = "failed"
	Skipped     Status = "skipped"
	Cancelled   Status = "cancelled"
)

// History is what has happened to one action.
type History struct {
	// Last is the latest finished attempt, if there is one.
	Last *runbundle.Attempt
	// Started is the number of the latest attempt that began, or zero.
	Started int
}

// Histories gathers the records of each action that has any. started maps action
// ids to the number of the latest attempt that began.
func Histories(attempts []runbundle.Attempt, started map[string]int) map[string]History {
	histories := make(map[string]History, len(started))
	for id, number := range started {
		histories[id] = History{Started: number}
	}
	for i := range attempts {
		row := &attempts[i]
		if h := histories[row.ActionID]; h.Last == nil || row.Attempt >= h.Last.Attempt {
			histories[row.ActionID] = History{Last: row, Started: h.Started}
		}
	}
	return histories
}

// Status returns where the action stands.
func (h History) Status() Status {
	switch {
	case h.Last != nil && h.Last.Attempt >= h.Started:
		return Status(h.Last.Outcome)
	case h.Started > 0:
		return Running
	default:
		return Pending
	}
}

// Next is the number that the action's next attempt gets.
func (h History) Next() int {
	if h.Last == nil {
		return h.Started + 1
	}
	return max(h.Started, h.Last.Attempt) + 1
}

// Untried reports whether the action has only ever been passed over.
func (h History) Untried() bool {
	status := h.Status()
	return status == Pending || status == Skipped || status == Cancelled && h.Last.ReasonCode == ReasonCancelledBeforeStart
}

// CutOff reports whether the latest attempt began and did not come to its own end.
func (h History) CutOff() bool {
	switch h.Status() {
	case Running, Cancelled:
		return !h.Untried()
	case Failed:
		return h.Last.ReasonCode == runbundle.ReasonInterrupted || h.Last.ReasonCode == runbundle.ReasonConnectionLost
	default:
		return false
	}
}
