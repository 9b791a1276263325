package controlplane

import (
	"net/http"
	"slices"

	"github.com/runtower/runtower/runbundle"
)

// A continuation of this run has already done some of that work; resume or retry the continuation instead.
const reasonContinued = "run_continued"

// continuationsOf returns the runs that have this one as their baseline, the newest first.
func (p *Plane) continuationsOf(runID string, sight labSet) ([]runbundle.Summary, error) {
	later, err := p.registry.List(runbundle.Query{Baseline: runID, Labs: sight, Limit: defaultPageSize})
	return later.Runs, err
}

// refuseIfBeingContinued keeps a second click from starting a second continuation.
func (p *Plane) refuseIfBeingContinued(r run) error {
	later, err := p.continuationsOf(r.ID(), nil)
	for _, continuation := range later {
		if continuation.State == runbundle.StateRunning {
			return refuse(http.StatusConflict, reasonRunBusy, "run %s is continuing this one", continuation.RunID)
		}
	}
	return err
}

// refuseToRepeat keeps a new continuation, which inherits only from its baseline, from repeating what
// succeeded in an earlier one. The action that a retry names may be repeated.
func (p *Plane) refuseToRepeat(r run, actions []string, named string) error {
	later, err := p.continuationsOf(r.ID(), nil)
	for _, continuation := range later {
		rows, err := p.bundle(continuation.RunID).Attempts()
		if err != nil {
			return damaged(err)
		}
		latest := runbundle.Latest(rows)
		if slices.ContainsFunc(actions, func(id string) bool { return id != named && latest[id].Outcome == runbundle.OutcomeSuccess }) {
			return refuse(http.StatusConflict, reasonContinued,
				"run %s continued this one, and its successes would be repeated: resume or retry that run", continuation.RunID).
				with("run_id", continuation.RunID)
		}
	}
	return err
}
