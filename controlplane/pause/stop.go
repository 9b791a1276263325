package pause

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/runtower/runtower/runbundle"
)

// Executes reports whether the verb that holds a run's lock is one that a pause can
// stop. A holder that names none is another orchestrator, which may well be executing.
func Executes(verb string) bool { return verb == runbundle.VerbSimulate || verb == "" }

// StopRuns asks each run that is executing under an active pause with StopRunning
// to stop at its next safe point, and returns their ids. Asking again does no
// harm, and catches a run that was accepted just before the pause.
func (s *Store) StopRuns(workspace runbundle.Workspace) (runIDs []string, err error) {
	stopping, err := s.Active()
	stopping = slices.DeleteFunc(stopping, func(p Pause) bool { return !p.StopRunning })
	if len(stopping) == 0 {
		return nil, err
	}
	holders, err := workspace.Holders()
	for _, id := range slices.Sorted(maps.Keys(holders)) {
		if !Executes(holders[id].Verb) {
			continue
		}
		bundle := workspace.Bundle(id)
		manifest, unreadable := bundle.Manifest()
		p, covered := Widest(stopping, Work{RunsExecute, manifest.Lab.Name, manifest.Plan.Name})
		if unreadable != nil || !covered {
			continue
		}
		stop := runbundle.Stop{PauseID: p.ID, RequestedAt: s.now(), RequestedBy: p.Owner, Reason: p.Reason}
		if failed := bundle.RequestStop(stop); failed != nil {
			err = errors.Join(err, fmt.Errorf("run %s was not asked to stop: %w", id, failed))
			continue
		}
		runIDs = append(runIDs, id)
	}
	return runIDs, err
}
