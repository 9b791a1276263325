package controlplane

import (
	"cmp"
	"errors"
	"net/http"
	"slices"

	"github.com/runtower/runtower/controlplane/pause"
	"github.com/runtower/runtower/controlplane/secrets"
	"github.com/runtower/runtower/plans"
	"github.com/runtower/runtower/runbundle"
	"github.com/runtower/runtower/runbundle/drift"
	"github.com/runtower/runtower/runbundle/inventory"
)

// Only a run that has ended can be replayed; simulate or resume it first.
const reasonNotEnded = "run_not_ended"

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
		act: func() error {
			if idle(r, verb) {
				return p.spawn(&l)
			}
			return p.spawnAgain(&l, r)
		},
	})
}

// idle reports whether the verb has nothing to do on a run that has begun. The run then keeps its
// cancel and its investigated mark.
func idle(r run, verb string) bool {
	if r.StateOf(r.manifest) == runbundle.StateBuilt {
		return false
	}
	pending, _ := r.PendingDecision(r.manifest) // an unreadable one asks for nothing
	return verb == runbundle.VerbBuild || verb == runbundle.VerbSimulate && pending == nil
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
		if r.StateOf(r.manifest) == runbundle.StateBuilt {
			graph, err := r.graph()
			if err = cmp.Or(err, p.checkSecrets(r.on.lab, graph, nil)); err != nil {
				return err
			}
		}
	}
	if verb == runbundle.VerbReplay && r.manifest.Status == "" {
		if state, _ := r.State(); state != runbundle.StateRunning {
			return refuse(http.StatusConflict, reasonNotEnded, "the run is %s, so there is nothing to judge again: simulate or resume it first", state)
		}
	}
	if verb == runbundle.VerbSimulate || verb == runbundle.VerbDestroy {
		return p.checkRunTargets(c, r)
	}
	return nil
}

// checkSecrets refuses work that needs a secret which has gone since the run was built. A nil
// selection stands for the whole graph.
func (p *Plane) checkSecrets(lab string, graph *plans.Graph, selection *Selection) error {
	if graph == nil {
		return nil
	}
	selected := map[string]bool{}
	if selection != nil {
		for _, id := range selection.Actions {
			selected[id] = true
		}
	}
	unchecked := graph.StepsByID()
	for _, node := range graph.Nodes {
		step := unchecked[node.StepID]
		if step == nil || selection != nil && !selected[node.ActionID] {
			continue
		}
		delete(unchecked, step.ID)
		for _, name := range step.Secrets {
			if err := p.secrets.Allowed(name, lab); errors.Is(err, secrets.ErrUnavailable) {
				return refuse(http.StatusUnprocessableEntity, reasonPlanInvalid, "step %q cannot run: %v", step.ID, err)
			} else if err != nil {
				return err
			}
		}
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
