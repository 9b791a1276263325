package controlplane

import (
	"cmp"
	"errors"
	"net/http"
	"strings"

	"github.com/runtower/runtower/controlplane/pause"
	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/internal/ids"
	"github.com/runtower/runtower/plans"
	"github.com/runtower/runtower/runbundle"
	"github.com/runtower/runtower/runbundle/inventory"
)

const hashPrefix = "sha256:"

// The Idempotency-Key already started a run with another draft, lab or verb; use a new key.
const reasonKeyReused = "idempotency_key_reused"

// StartRequest asks for a new run of a draft.
type StartRequest struct {
	DraftID string `json:"draft_id"`
	// Verb is "simulate", the default, or "build".
	Verb string `json:"verb"`
	// Lab defaults to "default".
	Lab string `json:"lab"`
	// PlanSHA256, if set, must be the draft's hash: nobody starts a plan that they have not seen.
	PlanSHA256 string `json:"plan_sha256"`
	// IdempotencyKey, if set, makes a repeat by the same account return the first request's run,
	// for as long as that run exists.
	IdempotencyKey string `json:"-"`
}

// Started names the run on which a verb was accepted.
type Started struct {
	RunID string `json:"run_id"`
	Verb  string `json:"verb"`
}

// StartRun copies a draft into a new bundle and spawns the verb on it. The run is readable on return.
func (p *Plane) StartRun(c *Caller, req StartRequest) (Started, error) {
	req.Verb, req.Lab = cmp.Or(req.Verb, runbundle.VerbSimulate), cmp.Or(req.Lab, defaultLab)
	req.PlanSHA256 = strings.ToLower(strings.TrimPrefix(req.PlanSHA256, hashPrefix))
	target := map[string]any{"verb": req.Verb, "draft_id": req.DraftID}
	gated := request{on: labSubject(req.Lab), target: target}

	p.startMu.Lock()
	defer p.startMu.Unlock()

	var runID string
	if req.IdempotencyKey != "" {
		// The key names the run, so the bundle is the only record that a repeat needs.
		runID = ids.Derive("start", c.account.ID(), req.IdempotencyKey)
		if first := p.findRun(runID); !first.on.missing {
			err := p.permit(c, opStartRun, gated.on)
			if err = cmp.Or(err, checkRepeat(req, first.manifest)); err != nil {
				return Started{}, p.deny(c, opStartRun, gated, err)
			}
			return Started{runID, req.Verb}, nil
		}
	}

	var l launch
	defer l.release()
	var accepted acceptedStart
	gated.check = func() (err error) {
		if accepted, err = p.checkStart(c, req, target); err != nil {
			return err
		}
		if runID == "" {
			runID = p.newID()
		}
		if err = p.reserve(&l, c, runID, req.Lab, req.Verb); err == nil {
			target["run_id"] = runID
		}
		return err
	}
	gated.act = func() error {
		draft, plan := accepted.draft, accepted.plan
		return p.createRun(&l, draft.Text, accepted.lab, nil, runbundle.Manifest{
			Lab:       runbundle.LabRef{Name: req.Lab},
			Plan:      runbundle.PlanRef{Name: plan.Name, Labels: plan.Labels},
			StartedBy: c.account.Username,
			Extensions: runbundle.Extensions{OperatorInterface: runbundle.OperatorInterface{
				DraftID: draft.ID, PlanDraftPath: runbundle.PlanDraftPath, PlanDraftSHA256: hashPrefix + draft.SHA256,
				StartVerb: req.Verb,
			}},
		})
	}
	if err := p.perform(c, opStartRun, gated); err != nil {
		return Started{}, err
	}
	return Started{runID, req.Verb}, nil
}

// acceptedStart is what a start was judged on.
type acceptedStart struct {
	draft plans.Draft
	plan  *plans.Plan
	lab   inventory.Snapshot
}

// checkStart returns the draft if it may run, and notes the plan in the audit target.
func (p *Plane) checkStart(c *Caller, req StartRequest, target map[string]any) (acceptedStart, error) {
	if req.Verb != runbundle.VerbSimulate && req.Verb != runbundle.VerbBuild {
		return acceptedStart{}, Invalidf("a run starts with the verb \"simulate\" or \"build\", not %q", req.Verb)
	}
	if req.DraftID == "" {
		return acceptedStart{}, Invalidf("draft_id is required")
	}
	draft, err := p.drafts.Get(req.DraftID)
	if err != nil {
		return acceptedStart{}, draftError(err)
	}
	target["plan"], target["plan_sha256"] = draft.Name, orNull(draft.SHA256)
	if req.PlanSHA256 != "" && req.PlanSHA256 != draft.SHA256 {
		return acceptedStart{}, draftError(plans.ErrConflict)
	}
	snapshot, err := p.loadLab(req.Lab)
	if err != nil {
		return acceptedStart{}, err
	}
	compiled, err := p.compileToRun(c, draft.Text, req.Lab, snapshot)
	if err == nil && req.Verb == runbundle.VerbSimulate {
		err = p.refuseIfPaused(pause.RunsExecute, req.Lab, compiled.Plan.Name)
	}
	return acceptedStart{draft, compiled.Plan, snapshot}, err
}

func checkRepeat(req StartRequest, first runbundle.Manifest) error {
	from := first.Extensions.OperatorInterface
	if from.DraftID == req.DraftID && from.StartVerb == req.Verb && first.Lab.Name == req.Lab &&
		(req.PlanSHA256 == "" || from.PlanDraftSHA256 == hashPrefix+req.PlanSHA256) {
		return nil
	}
	return refuse(http.StatusConflict, reasonKeyReused, "this Idempotency-Key has started a different run: use a new key")
}

// createRun writes a new bundle under the reserved lock and spawns its verb. If that fails, no run is left.
// It pins the lab too, so that a run which dies before it is built does not count as drifted.
func (p *Plane) createRun(l *launch, plan []byte, lab inventory.Snapshot, decision *runbundle.Decision, manifest runbundle.Manifest) error {
	bundle := p.bundle(l.runID)
	manifest.StartedAt, manifest.Lab.InventorySnapshotSHA256 = p.now().UTC(), lab.SHA256()
	err := bundle.WriteFile(runbundle.PlanDraftPath, plan)
	if err == nil {
		err = bundle.WriteFile(runbundle.SnapshotPath, lab.Canonical())
	}
	if err == nil {
		err = bundle.WriteManifest(manifest)
	}
	if err == nil && decision != nil {
		err = bundle.WriteDecision(*decision)
	}
	if err == nil {
		err = p.spawn(l, "--plan", bundle.Path(runbundle.PlanDraftPath), "--lab", manifest.Lab.Name)
	}
	if err != nil {
		err = errors.Join(err, durable.RemoveAll(bundle.Dir()))
		p.registry.Refresh(l.runID)
	}
	return err
}
