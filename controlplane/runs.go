package controlplane

import (
	"errors"
	"slices"
	"time"

	"github.com/runtower/runtower/runbundle"
)

// RunFilter selects runs. Every field that is set must hold.
type RunFilter struct {
	States []runbundle.State `json:"state,omitempty"`
	Lab    string            `json:"lab,omitempty"`
	// Plan is a plan's name, and Label is "key" or "key=value".
	Plan  string `json:"plan,omitempty"`
	Label string `json:"label,omitempty"`
	User  string `json:"user,omitempty"`
	Asset string `json:"asset,omitempty"`
	// Since is included and Until is not.
	Since time.Time `json:"since,omitzero"`
	Until time.Time `json:"until,omitzero"`
}

// RunList is a page of runs, the newest first, and by id within one moment.
type RunList struct {
	Runs       []runbundle.Summary `json:"runs"`
	NextCursor string              `json:"next_cursor"`
}

// ListRuns returns the runs in the caller's sight.
func (p *Plane) ListRuns(c *Caller, filter RunFilter, page Page) (RunList, error) {
	if err := p.authorize(c, opListRuns, subject{}); err != nil {
		return RunList{}, err
	}
	return p.listRuns(c, filter, page)
}

func (p *Plane) listRuns(c *Caller, filter RunFilter, page Page) (RunList, error) {
	for _, state := range filter.States {
		if !slices.Contains(runbundle.States(), state) {
			return RunList{}, Invalidf("%q is no state: use one of %s", state, choices(runbundle.States()))
		}
	}
	found, err := p.registry.List(runbundle.Query{
		States: filter.States, Labs: c.sightOf(filter.Lab), Plan: filter.Plan, Label: filter.Label, User: filter.User, Asset: filter.Asset,
		Since: filter.Since, Until: filter.Until, Limit: page.size(), Cursor: page.Cursor,
	})
	if errors.Is(err, runbundle.ErrInvalidCursor) {
		err = invalidCursor()
	}
	return RunList{append([]runbundle.Summary{}, found.Runs...), found.NextCursor}, err
}

// Run is one run as its files and its lock show it now.
type Run struct {
	RunID       string                `json:"run_id"`
	State       runbundle.State       `json:"state"`
	CancelState runbundle.CancelState `json:"cancel_state"`
	// ActiveVerb is the verb that holds the lock, if any.
	ActiveVerb string `json:"active_verb,omitempty"`
	// Manifest is nil if it is damaged.
	Manifest *runbundle.Manifest `json:"manifest"`
	Health   runbundle.Health    `json:"health"`
	// Progress counts the run's actions by status, and all of them under "total".
	Progress      map[string]int           `json:"progress"`
	Cancel        *runbundle.Cancel        `json:"cancel,omitempty"`
	Stop          *runbundle.Stop          `json:"stop,omitempty"`
	Investigation *runbundle.Investigation `json:"investigation,omitempty"`
	// Continuations are the ids of the runs that have this one as their baseline.
	Continuations []string `json:"continuations"`
	// MayAct tells whether the run's lab is one that the caller may act on.
	MayAct bool `json:"may_act"`
	// Problems names the files that could not be read. The rest is shown all the same.
	Problems []string `json:"problems,omitempty"`
}

// GetRun returns one run. It shows no output of any action.
func (p *Plane) GetRun(c *Caller, id string) (Run, error) {
	// The state comes first, so that a run that shows as over shows its last files.
	summary, listed := p.registry.Refresh(id)
	r := p.findRun(id)
	if err := p.authorize(c, opGetRun, r.on); err != nil {
		return Run{}, err
	}
	state := summary.State
	holder, err := r.Holder()
	if err == nil && !listed { // it has only just appeared, or the registry could not read it
		state, err = r.State()
	}
	if err != nil {
		return Run{}, err
	}
	view := Run{RunID: id, State: state, MayAct: c.MayActOn(r.on.lab), Continuations: []string{}}
	note := func(err error) {
		if err != nil {
			view.Problems = append(view.Problems, AsError(damaged(err)).Message)
		}
	}
	if holder != nil {
		view.ActiveVerb = holder.Verb
	} else if state != runbundle.StateRunning {
		p.awaitReport(id)
	}
	if note(r.damage); r.damage == nil {
		view.Manifest = &r.manifest
	}
	view.Health, err = r.Health()
	note(err)
	view.Health.Stages = append([]runbundle.StageOutcome{}, view.Health.Stages...)
	view.Cancel, err = r.Cancel()
	note(err)
	view.CancelState = runbundle.CancelStateOf(view.Cancel, state)
	view.Stop, err = r.Stop()
	note(err)
	view.Investigation, err = r.Investigation()
	note(err)
	view.Progress, err = p.tallies.progress(r, state)
	note(err)

	later, err := p.continuationsOf(id, c.sight())
	for _, continuation := range later {
		view.Continuations = append(view.Continuations, continuation.RunID)
	}
	return view, err
}

func (p *Plane) runChanged(summary runbundle.Summary) {
	p.publish("run", subject{kind: "run", lab: summary.Lab}, map[string]any{"run_id": summary.RunID, "state": summary.State})
}
