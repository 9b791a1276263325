package webui

import (
	"github.com/runtower/runtower/controlplane"
	"github.com/runtower/runtower/controlplane/tower"
	"github.com/runtower/runtower/runbundle"
)

// groupsPerPage is small because each group lists runs.
const groupsPerPage = 20

func failuresPage(v *visit) (page, error) {
	list, err := v.plane.Failures(v.caller, controlplane.FailureFilter{
		Window: tower.Window(v.query("window")), Lab: v.query("lab"), Plan: v.query("plan"),
		FailureFilter: tower.FailureFilter{
			AssetID: v.query("asset"), ReasonCode: v.query("reason_code"), Investigated: v.query("investigated") == "true",
		},
	}, controlplane.Page{Limit: groupsPerPage, Cursor: v.query("cursor")})
	return page{template: "failures", title: "Failures", data: list}, err
}

func stuckPage(v *visit) (page, error) {
	list, err := v.plane.Stuck(v.caller, v.query("lab"), v.query("investigated") == "true", v.paging())
	return page{template: "stuck", title: "Stuck", data: list}, err
}

// Labs are the names of the labs in the viewer's sight.
func (v *view) Labs() ([]string, error) { return v.visit.plane.LabNames(v.visit.caller) }

// SimilarTo returns the failures that are like this run's.
func (v *view) SimilarTo(runID string) ([]tower.SimilarRun, error) {
	list, err := v.visit.plane.SimilarFailures(v.visit.caller, runID)
	return list.Runs, err
}

// remedy is the route, below the run's own, that gets it going again, or "" if none would.
func remedy(run *runbundle.Summary) string {
	switch {
	case run.State == runbundle.StateBuilt:
		return "verbs/simulate"
	case run.State == runbundle.StateInterrupted, run.ReasonCode == runbundle.ReasonStoppedByPause:
		return "resume"
	case run.State == runbundle.StateFailed, run.Actions.Failed > 0:
		return "retry"
	}
	return ""
}

// threshold spells seconds in the largest unit that divides them.
func threshold(seconds int) string {
	switch {
	case seconds%3600 == 0:
		return plural(seconds/3600, "hour")
	case seconds%60 == 0:
		return plural(seconds/60, "minute")
	}
	return plural(seconds, "second")
}
