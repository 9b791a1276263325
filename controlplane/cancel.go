package controlplane

import (
	"cmp"
	"errors"
	"net/http"
	"unicode/utf8"

	"github.com/runtower/runtower/internal/schedule"
	"github.com/runtower/runtower/runbundle"
)

// maxReasonLength bounds free text that is stored with a request, in characters.
const maxReasonLength = 1000

const (
	// The run is over, so there is nothing to cancel.
	reasonAlreadyTerminal = "run_already_terminal"
	// A forced cancel stands, and cannot be made graceful.
	reasonCancelDowngrade = "cancel_downgrade_forbidden"
	// Another stage or action is still being cancelled; wait for it, or cancel the whole run.
	reasonCancelPending = "cancel_pending"
	// No verb is at work on the run, so only the whole run can be cancelled.
	reasonNotRunning = "run_not_running"
)

// CancelRequest asks a run to stop. The zero value cancels the whole run gracefully.
type CancelRequest struct {
	Mode   runbundle.CancelMode `json:"mode"`
	Scope  runbundle.Scope      `json:"scope"`
	Target runbundle.Target     `json:"target"`
	// Reason is optional, and is stored with credentials masked.
	Reason string `json:"reason"`
}

// Cancelled is the request that stands after a cancel.
type Cancelled struct {
	RunID       string                `json:"run_id"`
	CancelState runbundle.CancelState `json:"cancel_state"`
	Cancel      runbundle.Cancel      `json:"cancel"`
}

// Cancel audits the request, writes control/cancel.json and signals the verb, in that order.
// A run that is built or interrupted has no verb to obey, and is closed on the spot.
func (p *Plane) Cancel(c *Caller, id string, req CancelRequest) (Cancelled, error) {
	p.startMu.Lock() // so that the audited step is the one taken, and no resume archives it unseen
	defer p.startMu.Unlock()

	r := p.findRun(id)
	cancel := runbundle.Cancel{
		RequestID: p.newID(), RequestedAt: p.now().UTC(), RequestedBy: c.account.Username,
		Mode: cmp.Or(req.Mode, runbundle.CancelGraceful), Scope: cmp.Or(req.Scope, runbundle.ScopeRun), Target: req.Target,
		Reason: p.redact(req.Reason),
	}
	op, target := opCancel, map[string]any{"mode": cancel.Mode, "scope": cancel.Scope, "target": cancel.Target, "request_id": cancel.RequestID}
	if cancel.Reason != "" {
		target["reason"] = cancel.Reason
	}
	standing, _ := r.Cancel() // an unreadable one is replaced
	next, step, refusal := runbundle.NextCancel(standing, cancel)
	if step == runbundle.CancelEscalated {
		op, target["escalates"] = opEscalate, next.Escalates
	}

	err := p.perform(c, op, request{
		on: r.on, target: target,
		check: func() error { return cmp.Or(checkCancel(r, cancel), cancelError(refusal)) },
		act: func() (err error) {
			if next, step, err = r.RequestCancel(cancel, nil); err != nil {
				// A full disk must not keep a run alive: the signal alone cancels it gracefully.
				if cancel.Scope == runbundle.ScopeRun && errors.Is(cancelError(err), err) {
					p.supervisor.Signal(id, cancel)
				}
				return cancelError(err)
			}
			if step != runbundle.CancelRepeated {
				p.supervisor.Signal(id, next)
			}
			defer p.registry.Refresh(id)
			return p.closeIfIdle(r, next)
		},
	})
	if err != nil {
		return Cancelled{}, err
	}
	state, err := r.State()
	return Cancelled{id, runbundle.CancelStateOf(&next, state), next}, err
}

func checkCancel(r run, cancel runbundle.Cancel) error {
	if err := cancel.Check(); err != nil {
		return Invalidf("%v", err)
	}
	if utf8.RuneCountInString(cancel.Reason) > maxReasonLength {
		return Invalidf("the reason may have at most %d characters", maxReasonLength)
	}
	state, err := r.State()
	switch {
	case err != nil:
		return err
	case state == runbundle.StateDamaged:
		return r.sound()
	case state.Terminal():
		return refuse(http.StatusConflict, reasonAlreadyTerminal, "the run is over: its state is %s", state)
	case cancel.Scope == runbundle.ScopeRun:
		// An export obeys no cancel, and its lock would keep the run from being closed.
		if holder, _ := r.Holder(); holder != nil && holder.Verb == runbundle.VerbExport {
			return refuse(http.StatusConflict, reasonRunBusy, "the run is being exported: cancel it once that has ended")
		}
		return nil
	case state != runbundle.StateRunning:
		return refuse(http.StatusConflict, reasonNotRunning, "the run is %s, so only the whole of it can be cancelled", state)
	}
	if graph, _ := r.graph(); graph != nil {
		if err := schedule.CheckTarget(graph, cancel.Scope, cancel.Target); err != nil {
			return Invalidf("%v", err)
		}
	}
	return nil
}

func cancelError(err error) error {
	switch {
	case errors.Is(err, runbundle.ErrCancelDowngrade):
		return refuse(http.StatusConflict, reasonCancelDowngrade, "%v", err)
	case errors.Is(err, runbundle.ErrCancelPending):
		return refuse(http.StatusConflict, reasonCancelPending, "%v", err)
	default:
		return err
	}
}

// closeIfIdle gives a run on which no verb is at work the end that its orchestrator would have written.
// Spawning one for this would wait on the limits, and trust it to run nothing.
func (p *Plane) closeIfIdle(r run, cancel runbundle.Cancel) error {
	if cancel.Scope != runbundle.ScopeRun {
		return nil
	}
	lock, err := r.Lock("cancel")
	if errors.Is(err, runbundle.ErrLocked) {
		return nil
	}
	if err != nil {
		return err
	}
	defer lock.Release()
	manifest, err := r.Manifest()
	if err != nil || manifest.Status != "" {
		return damaged(err)
	}
	health, _ := r.Health() // an unreadable one is replaced
	for i, stage := range health.Stages {
		switch stage.Status {
		case runbundle.StageRunning:
			health.Stages[i].Status, health.Stages[i].ReasonCode = runbundle.StageFailed, runbundle.ReasonRunCancelled
		case runbundle.StagePending:
			health.Stages[i].Status, health.Stages[i].ReasonCode = runbundle.StageSkipped, runbundle.ReasonRunCancelled
		}
	}
	if err := r.WriteHealth(health); err != nil {
		return err
	}
	manifest.Status, manifest.ReasonCode = runbundle.StatusFailed, runbundle.ReasonRunCancelled
	manifest.EndedAt, manifest.StageOutcomes = p.now().UTC(), health.Stages
	return r.WriteManifest(manifest)
}
