package controlplane

import (
	"cmp"
	"strings"
	"unicode/utf8"

	"github.com/runtower/runtower/controlplane/tower"
	"github.com/runtower/runtower/runbundle"
)

// FailureFilter selects failures. Every field that is set must hold.
type FailureFilter struct {
	// Window is 7d by default, and may also be "all".
	Window    tower.Window
	Lab, Plan string
	tower.FailureFilter
}

// FailureList is a page of groups, the largest first.
type FailureList struct {
	Groups     []tower.FailureGroup `json:"groups"`
	NextCursor string               `json:"next_cursor"`
}

// Failures groups the failed runs in the caller's sight by plan, asset and reason code.
func (p *Plane) Failures(c *Caller, filter FailureFilter, page Page) (list FailureList, err error) {
	if err := p.authorize(c, opFailures, subject{}); err != nil {
		return list, err
	}
	query := runbundle.Query{Labs: c.sightOf(filter.Lab), Plan: filter.Plan}
	if length, _ := cmp.Or(filter.Window, tower.Week).Span(); length > 0 {
		query.Since = p.now().Add(-length)
	} else if filter.Window != "all" {
		return list, Invalidf("the window must be 1h, 24h, 7d or all")
	}
	list.Groups, list.NextCursor, err = paginate(tower.Failures(p.registry.All(query), filter.FailureFilter), page)
	return list, err
}

// SimilarList is the runs that failed as another did, the newest first.
type SimilarList struct {
	Runs []tower.SimilarRun `json:"runs"`
}

// SimilarFailures returns the runs that failed for one of this run's reasons, on the same asset or in the same plan.
func (p *Plane) SimilarFailures(c *Caller, id string) (SimilarList, error) {
	if err := p.authorize(c, opSimilar, p.findRun(id).on); err != nil {
		return SimilarList{}, err
	}
	summary, _ := p.registry.Refresh(id) // one that has just gone is like no other
	return SimilarList{tower.Similar(p.runsInSight(c), &summary)}, nil
}

// StuckList is a page of stuck runs, the oldest first, with the thresholds that they passed.
type StuckList struct {
	Runs           []tower.StuckRun `json:"runs"`
	BuiltSeconds   int              `json:"stuck_built_seconds"`
	RunningSeconds int              `json:"stuck_running_seconds"`
	NextCursor     string           `json:"next_cursor"`
}

// Stuck returns the stuck runs in the caller's sight, or in one lab of it. With investigated, it
// includes those that are marked so.
func (p *Plane) Stuck(c *Caller, lab string, investigated bool, page Page) (list StuckList, err error) {
	if err := p.authorize(c, opStuck, subject{}); err != nil {
		return list, err
	}
	limits := p.stuckThresholds()
	list.BuiltSeconds, list.RunningSeconds = int(limits.Built.Seconds()), int(limits.Running.Seconds())
	stuck := tower.Stuck(p.registry.All(runbundle.Query{Labs: c.sightOf(lab)}), limits, p.now(), investigated)
	list.Runs, list.NextCursor, err = paginate(stuck, page)
	return list, err
}

// MarkInvestigated takes a run off the lists of failed and stuck runs, until its state changes.
// The note is required, and is stored with credentials masked.
func (p *Plane) MarkInvestigated(c *Caller, id, note string) (runbundle.Investigation, error) {
	r := p.findRun(id)
	mark := runbundle.Investigation{At: p.now().UTC(), By: c.account.Username, Note: p.redact(strings.TrimSpace(note))}
	err := p.perform(c, opInvestigate, request{
		on: r.on, target: map[string]any{"note": mark.Note},
		check: func() error {
			if mark.Note == "" || utf8.RuneCountInString(mark.Note) > maxReasonLength {
				return Invalidf("say what you found in a note of 1 to %d characters", maxReasonLength)
			}
			return nil
		},
		act: func() (err error) {
			defer p.registry.Refresh(id)
			if mark.State, err = r.State(); err != nil {
				return err
			}
			return r.MarkInvestigated(mark)
		},
	})
	return mark, err
}
