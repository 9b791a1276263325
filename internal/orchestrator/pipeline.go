package orchestrator

import (
	"errors"
	"slices"
	"time"

	"github.com/runtower/runtower/internal/orchestrator/control"
	"github.com/runtower/runtower/internal/orchestrator/report"
	"github.com/runtower/runtower/internal/orchestrator/telemetry"
	"github.com/runtower/runtower/internal/schedule"
	"github.com/runtower/runtower/runbundle"
)

// runStages runs the selected stages that follow lab_provider, and ends the run.
func (s *session) runStages(selection schedule.Selection, withRunner bool) (Result, error) {
	if s.carried != "" {
		s.log.Printf("%s", s.carried)
	}
	var err error
	if withRunner {
		_, err = s.stage(runbundle.StageRunner, func(work *control.Work) (runbundle.StageOutcome, error) {
			return s.runActions(work, selection)
		})
	}
	if err == nil && slices.Contains(selection.Stages, runbundle.StageTelemetry) {
		_, err = s.stage(runbundle.StageTelemetry, cancellable(s.collect))
	}
	if err == nil && slices.Contains(selection.Stages, runbundle.StageValidation) {
		_, err = s.stage(runbundle.StageValidation, cancellable(s.validate))
	}
	if err != nil {
		return Result{}, err
	}
	return s.finish()
}

func (s *session) runActions(work *control.Work, selection schedule.Selection) (runbundle.StageOutcome, error) {
	if err := s.openRunner(); err != nil {
		return runbundle.StageOutcome{}, err
	}
	if err := s.runner.Run(selection); err != nil {
		return runbundle.StageOutcome{}, err
	}
	outcome, err := s.runner.Outcome()
	if cause := work.Cause(); cause != nil && (s.runner.CutShort() || s.verb == runbundle.VerbBuild) {
		s.runner.EndLeftovers(work)
		summary := outcome.Message
		outcome = cancelled(runbundle.StageFailed, cause)
		outcome.Message = summary
	}
	return outcome, err
}

type stageFunc = func(*control.Work) (runbundle.StageOutcome, error)

// cancellable skips a stage that was cancelled beforehand, and names the cancel
// as the reason if one ends it.
func cancellable(do stageFunc) stageFunc {
	return func(work *control.Work) (runbundle.StageOutcome, error) {
		if cause := work.Cause(); cause != nil {
			return cancelled(runbundle.StageSkipped, cause), nil
		}
		outcome, err := do(work)
		if cause := work.Cause(); cause != nil && err != nil {
			return cancelled(runbundle.StageFailed, cause), nil
		}
		return outcome, err
	}
}

func (s *session) collect(work *control.Work) (runbundle.StageOutcome, error) {
	return succeeded(""), telemetry.Collect(work.Cancelled, s.bundle, telemetry.Options{
		SpoolDir: s.Workspace.Telemetry(), Redactor: s.redactor, MinFree: uint64(s.MinFreeBytes), Logf: s.log.Printf,
	})
}

func (s *session) validate(work *control.Work) (runbundle.StageOutcome, error) {
	var tally telemetry.Tally
	err := telemetry.ErrNotCollected // what an earlier pass collected lacks the newer attempts
	if s.outcomeOf(runbundle.StageTelemetry).Status == runbundle.StageSuccess {
		tally, err = telemetry.Validate(work.Cancelled, s.bundle, s.log.Printf)
	}
	switch {
	case errors.Is(err, telemetry.ErrNotCollected):
		return runbundle.StageOutcome{Status: runbundle.StageSkipped, ReasonCode: telemetry.ReasonNotCollected}, nil
	case tally.Missed > 0:
		return runbundle.StageOutcome{Status: runbundle.StageFailed, ReasonCode: runbundle.ReasonExpectationMissed, Message: tally.String()}, err
	}
	return succeeded(tally.String()), err
}

// finish writes the report and then the run's status. The report is written after
// a cancel of the run too, since it is quick and says what was cut short.
func (s *session) finish() (Result, error) {
	s.markMissing()
	ended := s.manifest.EndedAt // a replay keeps it
	final := func(reporting runbundle.StageOutcome) runbundle.Manifest {
		s.set(runbundle.StageReporting, reporting)
		m := s.manifest
		if m.EndedAt, m.StageOutcomes = ended, slices.Clone(s.stages); ended.IsZero() {
			m.EndedAt = time.Now().UTC()
		}
		m.Status, m.ReasonCode = verdict(s.stages)
		return m
	}
	outcome, err := s.stage(runbundle.StageReporting, func(work *control.Work) (runbundle.StageOutcome, error) {
		if _, reason := verdict(s.stages); reason == runbundle.ReasonRunCancelled && s.runner != nil && !s.runner.CutShort() {
			s.runner.EndLeftovers(work) // the cancel came after the runner
		}
		if cause := work.Cause(); cause != nil && cause.Scope == runbundle.ScopeStage {
			return cancelled(runbundle.StageSkipped, cause), nil
		}
		done := succeeded("")
		done.StartedAt, done.EndedAt = s.outcomeOf(runbundle.StageReporting).StartedAt, time.Now().UTC()
		m := final(done)
		ended = m.EndedAt
		return done, report.Write(s.bundle, m)
	})
	if err != nil {
		return Result{}, err
	}
	s.manifest = final(outcome)
	result := s.result(s.manifest.Status)
	s.log.Printf("run %s: %s", s.RunID, result.State)
	return result, s.save()
}

// markMissing records the stages that a crash cut off and this call has not run.
func (s *session) markMissing() {
	if s.graph == nil {
		return
	}
	for _, stage := range schedule.Stages(s.graph) {
		if o := s.outcomeOf(stage); stage != runbundle.StageReporting && (o.Status == "" || unfinished(o)) {
			s.set(stage, runbundle.StageOutcome{Status: runbundle.StageFailed, ReasonCode: runbundle.ReasonInterrupted})
		}
	}
}
