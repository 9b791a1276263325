package orchestrator

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/runtower/runtower/internal/orchestrator/control"
	"github.com/runtower/runtower/internal/orchestrator/report"
	"github.com/runtower/runtower/internal/orchestrator/shell"
	"github.com/runtower/runtower/runbundle"
)

// The stage could not read or write its files; its message has the system's error. Mend the disk, then resume.
const reasonStageError = "stage_error"

// stageError gives an error the reason code with which it fails a stage.
func stageError(reason string, err error) error { return &shell.Error{Reason: reason, Err: err} }

func succeeded(message string) runbundle.StageOutcome {
	return runbundle.StageOutcome{Status: runbundle.StageSuccess, ReasonCode: runbundle.ReasonOK, Message: message}
}

// failMode is what a stage's failure does to the run, unless its outcome says otherwise.
func failMode(stage string) runbundle.FailMode {
	if stage == runbundle.StageLabProvider || stage == runbundle.StageRunner {
		return runbundle.FailClosed
	}
	return runbundle.WarnAndSkip
}

func cancelled(status runbundle.StageStatus, cause *runbundle.Cancel) runbundle.StageOutcome {
	outcome := runbundle.StageOutcome{Status: status, ReasonCode: control.Reason(cause)}
	if cause.Scope == runbundle.ScopeRun {
		outcome.FailMode = runbundle.FailClosed
	}
	return outcome
}

func (s *session) outcomeOf(stage string) runbundle.StageOutcome {
	for _, outcome := range s.stages {
		if outcome.Stage == stage {
			return outcome
		}
	}
	return runbundle.StageOutcome{}
}

// set replaces a stage's outcome, and keeps the stages in their order.
func (s *session) set(stage string, outcome runbundle.StageOutcome) runbundle.StageOutcome {
	outcome.Stage, outcome.FailMode = stage, cmp.Or(outcome.FailMode, failMode(stage))
	s.stages = append(slices.DeleteFunc(s.stages, func(o runbundle.StageOutcome) bool { return o.Stage == stage }), outcome)
	order := runbundle.Stages()
	slices.SortStableFunc(s.stages, func(a, b runbundle.StageOutcome) int {
		return slices.Index(order, a.Stage) - slices.Index(order, b.Stage)
	})
	return outcome
}

// expect marks stages as still to come.
func (s *session) expect(stages []string) {
	for _, stage := range stages {
		s.set(stage, runbundle.StageOutcome{Status: runbundle.StagePending})
	}
}

func unfinished(o runbundle.StageOutcome) bool {
	return o.Status == runbundle.StagePending || o.Status == runbundle.StageRunning
}

// reopen takes the run's status away and its decision up, in one write: after a
// crash the run is interrupted, and the decision is not carried out twice.
func (s *session) reopen(decision *runbundle.Decision, stages []string) error {
	s.manifest.Status, s.manifest.ReasonCode, s.manifest.EndedAt = "", "", time.Time{}
	if decision != nil {
		s.manifest.AppliedDecisions = append(s.manifest.AppliedDecisions, decision.RequestID)
	}
	s.expect(stages)
	if err := s.save(); err != nil {
		return err
	}
	if err := s.begin(); err != nil {
		return err
	}
	if decision != nil {
		s.log.Printf("%s by %s: %s (%s)", decision.Kind, decision.RequestedBy, decision.Decision, decision.ReasonCode)
	}
	return nil
}

// save writes health and then the manifest, which holds only the stages that are over.
func (s *session) save() error {
	s.manifest.StageOutcomes = slices.DeleteFunc(slices.Clone(s.stages), unfinished)
	return errors.Join(s.bundle.WriteHealth(runbundle.Health{Stages: s.stages}), s.bundle.WriteManifest(s.manifest))
}

// saveProgress leaves a run that keeps its status, as during a replay, as it is.
func (s *session) saveProgress() error {
	if s.manifest.Status != "" {
		return nil
	}
	return s.save()
}

// stage runs one stage and records its outcome, which is a failure if do returns
// an error. Its own error means that the outcome could not be recorded.
func (s *session) stage(name string, do func(*control.Work) (runbundle.StageOutcome, error)) (runbundle.StageOutcome, error) {
	work := s.control.Begin(name, "")
	defer work.End()
	s.control.Poll()
	began := time.Now().UTC()
	s.set(name, runbundle.StageOutcome{Status: runbundle.StageRunning, StartedAt: began})
	if err := s.saveProgress(); err != nil {
		return runbundle.StageOutcome{}, err
	}
	outcome, err := do(work)
	if err != nil {
		outcome = s.failed(err)
	}
	outcome.StartedAt, outcome.EndedAt = began, time.Now().UTC()
	outcome = s.set(name, outcome)
	s.logOutcome(outcome)
	return outcome, s.saveProgress()
}

func (s *session) failed(err error) runbundle.StageOutcome {
	outcome := runbundle.StageOutcome{Status: runbundle.StageFailed, ReasonCode: reasonStageError, Message: s.redactor.Text(err.Error())}
	if known, ok := errors.AsType[*shell.Error](err); ok {
		outcome.ReasonCode = known.Reason
	}
	return outcome
}

func (s *session) logOutcome(o runbundle.StageOutcome) {
	text := "stage " + o.Stage + ": " + report.StageState(o)
	if o.Status != runbundle.StageSuccess {
		text += " (" + o.ReasonCode + ")"
	}
	if o.Message != "" {
		text += ": " + o.Message
	}
	s.log.Printf("%s", text)
}

// verdict derives a run's status from its stages. A cancel of the run outweighs
// any failure, and a stage that fails closed outweighs one that warns.
func verdict(stages []runbundle.StageOutcome) (status runbundle.Status, reason string) {
	status = runbundle.StatusSuccess
	for _, o := range stages {
		switch {
		case o.Status == runbundle.StageSuccess:
		case o.ReasonCode == runbundle.ReasonRunCancelled:
			return runbundle.StatusFailed, o.ReasonCode
		case o.FailMode == runbundle.FailClosed && status != runbundle.StatusFailed:
			status, reason = runbundle.StatusFailed, o.ReasonCode
		case status == runbundle.StatusSuccess:
			status, reason = runbundle.StatusPartial, o.ReasonCode
		}
	}
	return status, reason
}
