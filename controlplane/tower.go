package controlplane

import (
	"cmp"
	"slices"
	"time"

	"github.com/runtower/runtower/controlplane/pause"
	"github.com/runtower/runtower/controlplane/tower"
	"github.com/runtower/runtower/runbundle"
)

// Tower is the state of the labs in one caller's sight.
type Tower struct {
	tower.Overview
	// Active are the running runs, and Stuck counts the stuck ones, whenever they started.
	Active []*runbundle.Summary `json:"active"`
	Stuck  int                  `json:"stuck"`
	Pauses []pause.Pause        `json:"pauses"`
	// Problem is set if the pauses cannot be read.
	Problem string `json:"problem,omitempty"`
}

// Tower sums up a window, by default the last 24 hours.
func (p *Plane) Tower(c *Caller, window tower.Window) (Tower, error) {
	if err := p.authorize(c, opTower, subject{}); err != nil {
		return Tower{}, err
	}
	window = cmp.Or(window, tower.Day)
	if length, _ := window.Span(); length == 0 {
		return Tower{}, Invalidf("the window must be 1h, 24h or 7d")
	}
	runs := p.runsInSight(c)
	view := Tower{Overview: tower.Survey(runs, window, p.now()), Active: []*runbundle.Summary{}}
	view.Active = slices.AppendSeq(view.Active, p.registry.All(runbundle.Query{Labs: c.sight(), States: []runbundle.State{runbundle.StateRunning}}))
	view.Stuck = len(tower.Stuck(runs, p.stuckThresholds(), p.now(), false))
	var err error
	if view.Pauses, err = p.activePauses(c); err != nil {
		p.log.Error("the pauses cannot be read", "error", err)
		view.Problem = "state/pauses.json cannot be read, so no run or export can start: restore it from a backup, or remove it to lift every pause"
	}
	return view, nil
}

func (p *Plane) runsInSight(c *Caller) tower.Runs {
	return p.registry.All(runbundle.Query{Labs: c.sight()})
}

// sightOf narrows the caller's sight to one lab, unless that is empty.
func (c *Caller) sightOf(lab string) labSet {
	if lab == "" {
		return c.sight()
	}
	return labSet{lab}.within(c.sight())
}

func (p *Plane) stuckThresholds() tower.Thresholds {
	limits := p.config.Current().UI.Tower
	return tower.Thresholds{
		Built:   time.Duration(limits.StuckBuiltSeconds) * time.Second,
		Running: time.Duration(limits.StuckRunningSeconds) * time.Second,
	}
}
