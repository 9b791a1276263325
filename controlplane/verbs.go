package controlplane

import (
	"net/http"
	"slices"

	"github.com/runtower/runtower/controlplane/pause"
	"github.com/runtower/runtower/runbundle"
	"github.com/runtower/runtower/runbundle/drift"
	"github.com/runtower/runtower/runbundle/inventory"
)

// RunVerb spawns build, simulate, replay or destroy on an existing run. A run that was built for a lab
// that has since drifted is simulated as a resume would be, so the answer may name a continuation run.
func (p *Plane) RunVerb(c *Caller, id, verb string) (Started, error) {
	p.startMu.Lock()
	defer p.startMu.Unlock()

	r := p.findRun(id)
	if verb == runbundle.VerbSimulate && p.builtForAnotherLab(r) {
		decided, err := p.decide(c, r, runbundle.Resume, ResumeRequest{})
		if err == nil && decided.Decision.Decision == drift.Denied {
			err = refuse(http.StatusConflict, decided.ReasonCode,
				"the lab has changed since this run was built: restore it, or start a new run").with("drift", decided.Drift)
		}
		return Started{decided.RunID, verb}, err
	}

	var l launch
	defer l.release()
	return Started{id, verb}, p.perform(c, opRunVerb, request{
		on:     r.on,
		target: map[string]any{"verb": verb},
		check: func() error {
			if err := p.checkVerb(c, r, verb); err != nil {
				return err
			}
			return p.reserve(&l, c, id, r.on.lab, verb)
		},
		act: func() error { return p.spawnAgain(&l, r) },
	})
}

func (p *Plane) builtForAnotherLab(r run) bool {
	pinned := r.manifest.Lab.InventorySnapshotSHA256
	if state, err := r.State(); err != nil || state != runbundle.StateBuilt || r.on.lab == "" {
		return false
	}
	current, err := p.loadLab(r.on.lab)
	return err != nil || current.SHA256() != pinned
}

func (p *Plane) checkVerb(c *Caller, r run, verb string) error {
	if !slices.Contains([]string{runbundle.VerbBuild, runbundle.VerbSimulate, runbundle.VerbReplay, runbundle.VerbDestroy}, verb) {
		return Invalidf("%q is no verb: use build, simulate, replay, export or destroy", verb)
	}
	if err := r.sound(); err != nil {
		return err
	}
	if verb == runbundle.VerbSimulate {
		if err := p.refuseIfPaused(pause.RunsExecute, r.on.lab, r.manifest.Plan.Name); err != nil {
			return err
		}
	}
	if verb == runbundle.VerbSimulate || verb == runbundle.VerbDestroy {
		return p.checkRunTargets(c, r)
	}
	return nil
}

// checkRunTargets applies the rule on local assets to a run that someone else may have started.
// The orchestrator may use the lab as it was pinned or as it is now, so both must pass.
func (p *Plane) checkRunTargets(c *Caller, r run) error {
	if p.checkAsset(c, inventory.Asset{Connection: inventory.ConnectionLocal}) == nil {
		return nil
	}
	graph, err := r.graph()
	if err != nil {
		return err
	}
	current, labErr := p.loadLab(r.on.lab)
	if graph != nil {
		if err := p.checkTargets(c, graph, r.snapshot()); err != nil {
			return err
		}
		return p.checkTargets(c, graph, current)
	}
	if labErr != nil {
		return labErr
	}
	text, err := r.readFixed(runbundle.PlanDraftPath)
	if err == nil {
		_, err = p.compileToRun(c, text, r.on.lab, current)
	}
	return err
}

// spawnAgain starts a verb on a run that exists. Earlier requests to stop do not apply to it.
func (p *Plane) spawnAgain(l *launch, r run) error {
	if err := r.ArchiveRequests(); err != nil {
		return err
	}
	return p.spawn(l)
}
