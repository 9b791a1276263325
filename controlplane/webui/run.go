package webui

import (
	"cmp"
	"slices"

	"github.com/runtower/runtower/controlplane"
	"github.com/runtower/runtower/runbundle"
)

// runView is what every tab of a run shows at its top, and the tab's own content.
type runView struct {
	controlplane.Run
	// Manifest is zero if it is damaged.
	Manifest runbundle.Manifest
	// DraftID is empty if the run was started from no draft, or that has been deleted.
	DraftID string
	Tab     string
	Content any
	// Failure is why there is no Content.
	Failure *controlplane.Error

	// onScreen tells that a live refresh asks, from a page that shows the run as it still is.
	onScreen bool
}

// runTab makes the handler of one of a run's pages. Content may be nil.
func runTab(tab, template string, content func(*visit, *runView) (any, error)) func(*visit) (page, error) {
	return func(v *visit) (page, error) {
		run, err := v.plane.GetRun(v.caller, v.PathValue("id"))
		if err != nil {
			return page{}, err
		}
		view := &runView{Run: run, Manifest: *cmp.Or(run.Manifest, &runbundle.Manifest{}), Tab: tab}
		p := page{template: template, title: view.Name() + " · " + words(tab) + " · " + words(run.State), data: view}
		// Reading a run's files is audited, so a page reads them again only once the run has moved on.
		if !view.Running() {
			run.ActiveVerb = "" // an export changes nothing in it
		}
		p.version = v.versionOf(run)
		if view.onScreen = v.holds(p.version); view.onScreen && tab != "exports" {
			return page{unchanged: true}, nil
		}
		if draft, err := v.plane.GetDraft(v.caller, view.Manifest.Extensions.OperatorInterface.DraftID); err == nil {
			view.DraftID = draft.ID
		}
		if content != nil {
			if view.Content, p.failure = content(v, view); p.failure != nil {
				view.Content, view.Failure = nil, controlplane.AsError(p.failure)
			}
		}
		return p, nil
	}
}

// Name is what the run is called.
func (r *runView) Name() string { return clip(cmp.Or(r.Manifest.Plan.Name, r.RunID)) }

// Path is the address of the run's page, and API that of the run in the API.
func (r *runView) Path() string { return "/runs/" + r.RunID }
func (r *runView) API() string  { return "/api" + r.Path() }

// Running reports whether a verb is at work.
func (r *runView) Running() bool { return r.State == runbundle.StateRunning }

// Stages are those of the health file, or of the manifest where an orchestrator writes only that.
func (r *runView) Stages() []runbundle.StageOutcome {
	stages := slices.Clone(r.Health.Stages)
	if len(stages) == 0 {
		stages = slices.Clone(r.Manifest.StageOutcomes)
	}
	for i, stage := range stages {
		if stage.Status == runbundle.StageRunning && !r.Running() {
			stages[i].Status = runbundle.StageStatus(runbundle.StateInterrupted)
		}
	}
	return stages
}

// NextStep is the one thing that an operator most likely wants to do with the run.
func (r *runView) NextStep() string {
	switch {
	case r.Running() && r.Cancel != nil && r.Cancel.Scope == runbundle.ScopeRun:
		return "force"
	case r.Running():
		return "cancel"
	case r.State == runbundle.StateBuilt:
		return "simulate"
	case r.State == runbundle.StateInterrupted, r.State == runbundle.StateCancelled,
		r.Manifest.ReasonCode == runbundle.ReasonStoppedByPause:
		return "resume"
	case r.State == runbundle.StateFailed, r.Progress["failed"] > 0:
		return "retry"
	default:
		return ""
	}
}

// share is one status's part of the progress bar, in per cent.
type share struct {
	Status      string
	Count       int
	From, Width float64
}

// Shares divides the run's actions by status.
func (r *runView) Shares() []share {
	var shares []share
	from := 0.0
	for _, status := range []string{"success", "failed", "cancelled", "interrupted", "skipped", "running", "pending"} {
		if count := r.Progress[status]; count > 0 {
			width := 100 * float64(count) / float64(r.Progress["total"])
			shares = append(shares, share{status, count, from, width})
			from += width
		}
	}
	return shares
}

// Finished counts the actions that have an outcome.
func (r *runView) Finished() int {
	return r.Progress["total"] - r.Progress["pending"] - r.Progress["running"] - r.Progress["interrupted"]
}
