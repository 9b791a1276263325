package controlplane

import (
	"net/http"
	"slices"

	"github.com/runtower/runtower/internal/schedule"
	"github.com/runtower/runtower/runbundle"
)

// A continuation of this run has already done some of that work; resume or retry the continuation instead.
const reasonContinued = "run_continued"

// continuationsOf returns the runs that have this one as their baseline, the newest first.
func (p *Plane) continuationsOf(runID string, sight labSet) ([]runbundle.Summary, error) {
	later, err := p.registry.List(runbundle.Query{Baseline: runID, Labs: sight, Limit: defaultPageSize})
	return later.Runs, err
}

// descendantsOf returns the run's continuations, then theirs, and so on.
func (p *Plane) descendantsOf(runID string) ([]runbundle.Summary, error) {
	var all []runbundle.Summary
	seen := map[string]bool{runID: true} // copied bundles can name each other
	for queue := []string{runID}; len(queue) > 0; queue = queue[1:] {
		later, err := p.continuationsOf(queue[0], nil)
		if err != nil {
			return nil, err
		}
		for _, continuation := range later {
			if !seen[continuation.RunID] {
				seen[continuation.RunID] = true
				all, queue = append(all, continuation), append(queue, continuation.RunID)
			}
		}
	}
	return all, nil
}

// refuseIfBeingContinued keeps a second click from starting a second continuation.
func (p *Plane) refuseIfBeingContinued(r run) error {
	later, err := p.descendantsOf(r.ID())
	for _, continuation := range later {
		if continuation.State == runbundle.StateRunning {
			return refuse(http.StatusConflict, reasonRunBusy, "run %s is continuing this one", continuation.RunID)
		}
	}
	return err
}

// refuseToRepeat keeps work that knows only this run's records from repeating what a continuation has
// done: a success, or a cut-off action that is not idempotent. The action that a retry names may be repeated.
func (p *Plane) refuseToRepeat(r run, actions []string, named string) error {
	later, err := p.descendantsOf(r.ID())
	for _, continuation := range later {
		done, err := p.findRun(continuation.RunID).notToRepeat()
		if err != nil {
			return err
		}
		if slices.ContainsFunc(actions, func(id string) bool { return id != named && done[id] }) {
			return refuse(http.StatusConflict, reasonContinued,
				"run %s continued this one, and its work would be repeated: resume or retry that run", continuation.RunID).
				with("run_id", continuation.RunID)
		}
	}
	return err
}

// notToRepeat returns the ids of the actions that only a retry by name may run again.
func (r run) notToRepeat() (map[string]bool, error) {
	graph, err := r.graph()
	if graph == nil {
		return nil, err
	}
	rows, started, err := r.history()
	histories, steps, done := schedule.Histories(rows, started), graph.StepsByID(), map[string]bool{}
	for _, node := range graph.Nodes {
		h := histories[node.ActionID]
		done[node.ActionID] = h.Status() == schedule.Success || h.CutOff() && !steps[node.StepID].Idempotent
	}
	return done, err
}
