package runner

import (
	"fmt"
	"strings"

	"github.com/runtower/runtower/internal/schedule"
	"github.com/runtower/runtower/runbundle"
)

const (
	// ReasonCleanupFailed means every action succeeded but a cleanup did not; read its cleanup_stderr.txt, then use destroy to run it again.
	ReasonCleanupFailed = "cleanup_failed"
	// ReasonActionsLeft means some actions have not run, because a resume or retry did not include them; resume the run.
	ReasonActionsLeft = "actions_left"
)

// A blemish is something that keeps the stage from being a success. The worst comes first.
type blemish int

const (
	failure blemish = iota
	stopped
	toleratedFailure
	cutOff
	cancelledAction
	notRun
	notCleaned
	none
)

var blemishReasons = [...]string{
	failure: runbundle.ReasonActionFailed, stopped: runbundle.ReasonStoppedByPause, toleratedFailure: runbundle.ReasonActionFailed,
	cutOff: schedule.ReasonNotIdempotent, cancelledAction: runbundle.ReasonActionCancelled, notRun: ReasonActionsLeft,
	notCleaned: ReasonCleanupFailed, none: runbundle.ReasonOK,
}

// Outcome judges the stage by the latest attempt of every action, whenever it ran.
func (r *Runner) Outcome() (runbundle.StageOutcome, error) {
	dirty, err := r.dirty()
	worst, counts := none, map[schedule.Status]int{}
	if len(dirty) > 0 {
		worst = notCleaned
	}
	for _, node := range r.Graph.Nodes {
		h := r.history(node.ActionID)
		counts[h.Status()]++
		worst = min(worst, r.blemishOf(h, node.ActionID, r.steps[node.StepID].ContinueOnError, r.steps[node.StepID].Idempotent))
	}
	outcome := runbundle.StageOutcome{Status: runbundle.StageFailed, FailMode: runbundle.WarnAndSkip, ReasonCode: blemishReasons[worst], Message: summary(counts, len(dirty))}
	switch worst {
	case none:
		outcome.Status, outcome.FailMode = runbundle.StageSuccess, runbundle.FailClosed
	case failure:
		outcome.FailMode = runbundle.FailClosed
	}
	return outcome, err
}

func (r *Runner) blemishOf(h schedule.History, actionID string, tolerated, idempotent bool) blemish {
	switch status := h.Status(); {
	case status == schedule.Success:
		return none
	case status == schedule.Failed && tolerated:
		return toleratedFailure
	case status == schedule.Failed:
		return failure
	case r.Control.Cancel("", actionID) != nil:
		return cancelledAction
	case r.Control.Stop() != nil:
		return stopped
	case h.CutOff() && !idempotent:
		return cutOff
	default:
		return notRun
	}
}

func summary(counts map[schedule.Status]int, dirty int) string {
	parts := []string{fmt.Sprintf("%d succeeded", counts[schedule.Success])}
	for _, status := range []schedule.Status{schedule.Failed, schedule.Cancelled, schedule.Skipped, schedule.Pending} {
		if counts[status] > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", counts[status], status))
		}
	}
	if dirty > 0 {
		parts = append(parts, fmt.Sprintf("%d not cleaned up", dirty))
	}
	return strings.Join(parts, ", ")
}

// CutShort reports whether a cancel kept an action or a cleanup from its own end.
func (r *Runner) CutShort() bool { return r.cutShort.Load() }
