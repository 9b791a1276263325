package orchestrator

import (
	"errors"
	"fmt"
	"slices"

	"github.com/runtower/runtower/internal/attempts"
	"github.com/runtower/runtower/internal/schedule"
	"github.com/runtower/runtower/runbundle"
	"github.com/runtower/runtower/runbundle/drift"
	"github.com/runtower/runtower/runbundle/inventory"
)

// simulate builds the run if need be, and runs every stage. On a run that has
// begun it does only what a decision under control/ asks for.
func (s *session) simulate() (Result, error) {
	decision, err := s.bundle.PendingDecision(s.manifest)
	if err != nil {
		return Result{}, err
	}
	request := schedule.Request{Kind: runbundle.Resume}
	if decision != nil {
		request = schedule.Request{Kind: decision.Kind, Scope: decision.Scope, Target: decision.Target}
	} else if state := s.bundle.StateOf(s.manifest); s.exists() && state != runbundle.StateBuilt {
		return s.leaveAlone(state)
	}
	if s.graph != nil {
		return s.goOn(decision, request)
	}
	if built, err := s.buildRun(decision); err != nil {
		return Result{}, err
	} else if !built {
		return s.finish()
	}
	selection, err := s.selectWork(request, decision)
	if err != nil {
		return Result{}, err
	}
	return s.runStages(selection, true)
}

// leaveAlone answers with the status that the run has already.
func (s *session) leaveAlone(state runbundle.State) (Result, error) {
	if err := s.checkSameInputs(); err != nil {
		return Result{}, err
	}
	if s.Echo != nil {
		fmt.Fprintf(s.Echo, "Nothing was run: run %s has begun before, and its state is %s. Resume or retry it, or use a new run id.\n", s.RunID, state)
	}
	return s.result(s.manifest.Status), nil
}

// goOn is simulate for a run that an earlier call built.
func (s *session) goOn(decision *runbundle.Decision, request schedule.Request) (_ Result, err error) {
	if err := errors.Join(s.checkSameInputs(), s.loadSecrets(s.manifest.Lab.Name)); err != nil {
		return Result{}, err
	}
	if s.snapshot, err = inventory.Load(s.Workspace.Labs(), s.manifest.Lab.Name); err != nil {
		return Result{}, err
	}
	if decision == nil && s.snapshot.SHA256() != s.manifest.Lab.InventorySnapshotSHA256 {
		return s.passDriftGate()
	}
	if decision != nil {
		if err := checkJudged(decision, s.snapshot); err != nil {
			return Result{}, err
		}
	}
	if err := s.admit(nil); err != nil {
		return Result{}, err
	}
	return s.resume(decision, request)
}

func (s *session) resume(decision *runbundle.Decision, request schedule.Request) (Result, error) {
	selection, err := s.selectWork(request, decision)
	if err != nil {
		return Result{}, err
	}
	if err := s.checkSelection(selection); err != nil {
		return Result{}, err
	}
	// Unless the request is for a later stage, the runner settles what a crash left and judges again.
	withRunner := request.Scope != runbundle.ScopeStage || slices.Index(runbundle.Stages(), request.Target.Stage) <= 1
	stages := selection.Stages
	if withRunner {
		stages = schedule.Stages(s.graph)[1:]
	}
	if err := s.keepSnapshot(); err != nil {
		return Result{}, err
	}
	if s.outcomeOf(runbundle.StageLabProvider).Status != runbundle.StageSuccess { // a crash came right after the graph
		s.set(runbundle.StageLabProvider, succeeded(""))
	}
	if err := s.reopen(decision, stages); err != nil {
		return Result{}, err
	}
	selection.Stages = stages
	return s.runStages(selection, withRunner)
}

// selectWork decides which actions run. A continuation that has not begun first
// takes over what it may from its baseline.
func (s *session) selectWork(request schedule.Request, decision *runbundle.Decision) (schedule.Selection, error) {
	rows, started, err := progress(s.bundle)
	if err != nil {
		return schedule.Selection{}, err
	}
	if s.manifest.BaselineRunRef != "" && len(started) == 0 && len(rows) == 0 {
		return s.carryOver(request, decision)
	}
	return schedule.Select(s.graph, rows, started, request)
}

func progress(b runbundle.Bundle) (rows []runbundle.Attempt, started map[string]int, err error) {
	if started, err = attempts.Started(b); err != nil {
		return nil, nil, err
	}
	rows, err = b.Attempts()
	return rows, started, err
}

// checkSelection refuses what the compiler would refuse now: since the build, a
// secret may have gone, or the right to run local actions.
func (s *session) checkSelection(selection schedule.Selection) error {
	selected, steps := map[string]bool{}, s.graph.StepsByID()
	for _, id := range selection.Actions {
		selected[id] = true
	}
	checked := map[string]bool{}
	for _, node := range s.graph.Nodes {
		if !selected[node.ActionID] {
			continue
		}
		for _, name := range steps[node.StepID].Secrets {
			if err := s.checkSecret(name); err != nil {
				return err
			}
		}
		if asset, ok := s.snapshot.Asset(node.TargetAssetID); ok && !checked[asset.Connection] {
			if err := s.CheckAsset(asset); err != nil {
				return err
			}
			checked[asset.Connection] = true
		}
	}
	return nil
}

// checkJudged refuses a lab other than the one that the decision was made for.
func checkJudged(decision *runbundle.Decision, lab inventory.Snapshot) error {
	if judged := decision.InventorySnapshotSHA256; judged != "" && judged != lab.SHA256() {
		return stageError(drift.ReasonDriftDetected, fmt.Errorf("the lab has changed since the %s was decided; ask for it again", decision.Kind))
	}
	return nil
}
