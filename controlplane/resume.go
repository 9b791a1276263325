package controlplane

import (
	"cmp"
	"errors"
	"io/fs"
	"net/http"

	"github.com/runtower/runtower/audit"
	"github.com/runtower/runtower/controlplane/config"
	"github.com/runtower/runtower/controlplane/pause"
	"github.com/runtower/runtower/internal/schedule"
	"github.com/runtower/runtower/runbundle"
	"github.com/runtower/runtower/runbundle/drift"
	"github.com/runtower/runtower/runbundle/inventory"
)

// The run names no lab or has no pinned plan, so it cannot go on; start a new one.
const reasonNotResumable = "run_not_resumable"

// ResumeRequest asks to resume or retry a run. The zero value asks for the whole run.
type ResumeRequest struct {
	Scope  runbundle.Scope  `json:"scope"`
	Target runbundle.Target `json:"target"`
	// OverrideDrift goes on in the same run although the lab has changed.
	OverrideDrift bool `json:"override_drift"`
	// DryRun only shows the decision and what would run.
	DryRun bool `json:"dry_run"`
}

// Selection is the stages and actions that a resume or retry runs, and those that it holds back.
type Selection = schedule.Selection

// Decision answers a resume or retry. A denial is a decision, not an error.
type Decision struct {
	drift.Decision
	DryRun bool `json:"dry_run"`
	// WouldRun is nil for a denial, and for a run without a compiled plan.
	WouldRun *Selection `json:"would_run"`
}

// Resume runs what has not finished.
func (p *Plane) Resume(c *Caller, id string, req ResumeRequest) (Decision, error) {
	p.startMu.Lock()
	defer p.startMu.Unlock()
	return p.decide(c, p.findRun(id), runbundle.Resume, req)
}

// Retry runs again what failed, or the stage or action that the request names.
func (p *Plane) Retry(c *Caller, id string, req ResumeRequest) (Decision, error) {
	p.startMu.Lock()
	defer p.startMu.Unlock()
	return p.decide(c, p.findRun(id), runbundle.Retry, req)
}

// resumption is one resume or retry on its way through the gate.
type resumption struct {
	ResumeRequest
	launch
	prior run
	// record is what control/ gets, and plan and lab are for a continuation.
	record runbundle.Decision
	plan   []byte
	lab    inventory.Snapshot
	answer Decision
}

// decide takes a request through the decision's state machine. The caller holds startMu.
func (p *Plane) decide(c *Caller, r run, kind runbundle.DecisionKind, req ResumeRequest) (Decision, error) {
	req.Scope = cmp.Or(req.Scope, runbundle.ScopeRun)
	work := resumption{ResumeRequest: req, prior: r, record: runbundle.Decision{
		RequestedAt: p.now().UTC(), RequestedBy: c.account.Username,
		Kind: kind, Scope: req.Scope, Target: req.Target, OverrideDrift: req.OverrideDrift,
	}}
	defer work.release()

	var denial string
	target := map[string]any{"kind": kind, "scope": req.Scope, "target": req.Target, "override_drift": req.OverrideDrift, "dry_run": req.DryRun}
	err := p.perform(c, resumeOperation(kind, req), request{
		on: r.on, target: target, deniedAs: &denial,
		check: func() error {
			if err := p.evaluate(c, &work); err != nil {
				return err
			}
			answer := work.answer.Decision
			target["decision"], target["decision_reason"], target["decided_run_id"] = answer.Decision, answer.ReasonCode, answer.RunID
			if answer.Decision == drift.Denied {
				denial = answer.ReasonCode
			}
			if req.DryRun || denial != "" {
				return nil
			}
			return p.reserve(&work.launch, c, answer.RunID, r.on.lab, runbundle.VerbSimulate)
		},
		act: func() error { return p.carryOut(c, &work) },
	})
	if err != nil {
		return Decision{}, err
	}
	return work.answer, nil
}

func resumeOperation(kind runbundle.DecisionKind, req ResumeRequest) *Operation {
	overrides := req.OverrideDrift && !req.DryRun
	switch {
	case kind == runbundle.Resume && overrides:
		return opResumeDrifted
	case kind == runbundle.Resume:
		return opResume
	case overrides:
		return opRetryDrifted
	default:
		return opRetry
	}
}

// evaluate fills in the decision and what it would run. It changes nothing.
func (p *Plane) evaluate(c *Caller, work *resumption) error {
	r := work.prior
	if err := p.checkResumable(work); err != nil {
		return err
	}
	current, err := p.loadLab(r.on.lab)
	if err != nil {
		return err
	}
	work.lab = current
	policy := p.config.Current().Runs
	work.record.RequestID, work.record.InventorySnapshotSHA256 = p.newID(), current.SHA256()
	work.record.Policy = drift.Policy{Deny: policy.OnDrift == config.OnDriftDeny, AllowOverride: policy.AllowDriftOverride}
	decision := drift.Decide(drift.Input{
		RunID: r.ID(), NewRunID: p.newID(), PriorSHA256: r.manifest.Lab.InventorySnapshotSHA256,
		Prior: r.snapshot(), Current: current, Override: work.OverrideDrift, Policy: work.record.Policy,
	})
	work.record.SetOutputs(decision)
	work.answer = Decision{Decision: decision, DryRun: work.DryRun}
	if decision.Decision == drift.Denied {
		return nil
	}

	selection, err := p.selectWork(c, work)
	if errors.Is(err, schedule.ErrInvalid) {
		return Invalidf("%v", err)
	}
	work.answer.WouldRun = selection
	return err
}

func (p *Plane) checkResumable(work *resumption) error {
	r := work.prior
	if err := work.Scope.Check(work.Target); err != nil {
		return Invalidf("%v", err)
	}
	if err := r.sound(); err != nil {
		return err
	}
	if r.on.lab == "" {
		return refuse(http.StatusConflict, reasonNotResumable, "the run's manifest names no lab")
	}
	if !work.DryRun {
		if err := p.refuseIfPaused(pause.RunsExecute, r.on.lab, r.manifest.Plan.Name); err != nil {
			return err
		}
	}
	if state, err := r.State(); err != nil || state == runbundle.StateRunning {
		return cmp.Or[error](err, runBusy())
	}
	return p.refuseIfBeingContinued(r)
}

// selectWork previews what the orchestrator will do, with the functions that it uses.
func (p *Plane) selectWork(c *Caller, work *resumption) (*Selection, error) {
	r := work.prior
	asked := schedule.Request{Kind: work.record.Kind, Scope: work.Scope, Target: work.Target}
	rows, started, err := r.history()
	if err != nil {
		return nil, err
	}
	if work.answer.Decision.Decision == drift.SameRun {
		graph, err := r.graph()
		if err = cmp.Or(err, p.checkRunTargets(c, r)); err != nil || graph == nil {
			return nil, err
		}
		selection, err := schedule.Select(graph, rows, started, asked)
		return &selection, cmp.Or(err, p.checkSecrets(r.on.lab, graph, &selection), p.refuseToRepeat(r, selection.Actions, work.Target.ActionID))
	}

	if work.plan, err = r.readFixed(runbundle.PlanDraftPath); errors.Is(err, fs.ErrNotExist) {
		return nil, refuse(http.StatusConflict, reasonNotResumable, "the run has no %s to continue from", runbundle.PlanDraftPath)
	} else if err != nil {
		return nil, err
	}
	compiled, err := p.compileToRun(c, work.plan, r.on.lab, work.lab)
	if err != nil {
		return nil, err
	}
	_, selection, err := schedule.Continue(compiled.Graph, rows, started, asked, work.answer.Drift.Touches)
	return &selection, cmp.Or(err, p.refuseToRepeat(r, selection.Actions, work.Target.ActionID))
}

// carryOut records the decision and spawns the run that it names.
func (p *Plane) carryOut(c *Caller, work *resumption) error {
	if work.DryRun {
		return nil
	}
	r := work.prior
	if work.record.Decision != drift.Denied {
		// The verb gets a row of its own, as any start does, under the run that it works on.
		start := request{on: labSubject(r.on.lab), target: map[string]any{
			"verb": runbundle.VerbSimulate, "run_id": work.answer.RunID, "plan": r.manifest.Plan.Name, "kind": work.record.Kind,
		}}
		if err := p.record(c, opStartRun, start, audit.Allowed, nil); err != nil {
			return unaudited(err, "nothing was done")
		}
	}
	if err := r.WriteDecision(work.record); err != nil {
		return err
	}
	switch work.record.Decision {
	case drift.SameRun:
		return p.spawnAgain(&work.launch, r)
	case drift.ContinuationRun:
		return p.createRun(&work.launch, work.plan, work.lab, &work.record, runbundle.Manifest{
			Lab: runbundle.LabRef{Name: r.on.lab}, Plan: r.manifest.Plan, StartedBy: c.account.Username,
			BaselineRunRef: r.ID(), Extensions: r.manifest.Extensions,
		})
	default:
		return nil
	}
}
