package controlplane

import (
	"cmp"
	"errors"
	"net/http"
	"path/filepath"
	"strconv"
	"time"

	"github.com/runtower/runtower/audit"
	"github.com/runtower/runtower/controlplane/pause"
	"github.com/runtower/runtower/controlplane/supervisor"
	"github.com/runtower/runtower/runbundle"
)

// reportPatience bounds how long a reader waits for the audit row of a verb that has just ended.
const reportPatience = 2 * time.Second

const (
	// Another verb is at work on this run; wait for it, or cancel it.
	reasonRunBusy = "run_busy"
	// As many runs or exports are under way as ui.limits allows; wait for one to end.
	reasonConcurrencyLimit = "concurrency_limit"
	// The orchestrator could not be started; check orchestrator.command and the appliance's log.
	reasonSpawnFailed = "orchestrator_unavailable"
	// The orchestrator exited with an error and recorded no reason; the appliance's log has its last words.
	reasonOrchestratorFailed = "orchestrator_failed"
)

func (p *Plane) openSupervisor() (err error) {
	command := p.options.Orchestrator
	if other := p.config.Current().Orchestrator.Command; other != "" {
		command = []string{other}
	}
	p.supervisor, err = supervisor.Open(supervisor.Options{
		Workspace: runbundle.Workspace(p.dir),
		Dir:       filepath.Join(p.dir.State(), "verbs"),
		Command:   command,
		Env:       []string{"RUNTOWER_CONFIG=" + p.config.File()},
		Limits: func() supervisor.Limits {
			limits := p.config.Current().UI.Limits
			return supervisor.Limits{Runs: limits.MaxConcurrentRuns, Exports: limits.MaxConcurrentExports}
		},
		OnExit: p.verbEnded,
	})
	return err
}

// refuseIfPaused asks the one evaluator of pauses. The caller holds startMu.
func (p *Plane) refuseIfPaused(control pause.Control, lab, plan string) error {
	err := p.pauses.Check(pause.Work{Control: control, Lab: lab, Plan: plan})
	if blocked, ok := errors.AsType[*pause.BlockedError](err); ok {
		by := blocked.Pause
		return refuse(http.StatusLocked, pause.ReasonPaused, "%v", blocked).
			with("pause_id", by.ID).with("control", by.Control).with("owner", by.Owner).with("reason", by.Reason)
	}
	return err
}

// A launch is one verb on its way to being spawned: reserve it while checking, spawn it when acting,
// and defer release. Its zero value is ready.
type launch struct {
	runID       string
	reservation *supervisor.Reservation
}

func (l *launch) release() {
	if l.reservation != nil {
		l.reservation.Release()
	}
}

// reserve takes the run's lock and a place under the limits, in the caller's name.
func (p *Plane) reserve(l *launch, c *Caller, runID, lab, verb string) (err error) {
	l.runID = runID
	l.reservation, err = p.supervisor.Reserve(runID, verb)
	switch {
	case errors.Is(err, supervisor.ErrBusy):
		return runBusy()
	case errors.Is(err, supervisor.ErrLimit):
		return refuse(http.StatusConflict, reasonConcurrencyLimit, "%v: wait for one to end, or raise it under ui.limits", err)
	case err != nil:
		return err
	}
	l.reservation.Note = map[string]string{
		"username": c.account.Username, "auth_provider": c.account.Provider, "lab": lab,
		"ingress": c.origin.Ingress, "break_glass": strconv.FormatBool(c.breakGlass),
	}
	return nil
}

func runBusy() *Error {
	return refuse(http.StatusConflict, reasonRunBusy, "another verb is at work on this run: wait for it, or cancel it")
}

// spawn starts the reserved verb. The run is listed as it now stands when spawn returns.
func (p *Plane) spawn(l *launch, args ...string) error {
	p.awaitReport(l.runID) // of the verb before
	p.unreported.Store(l.runID, make(chan struct{}))
	if err := l.reservation.Spawn(args...); err != nil {
		p.reported(l.runID)
		return refuse(http.StatusInternalServerError, reasonSpawnFailed,
			"the orchestrator could not be started; the appliance's log has the cause under this request id").because(err)
	}
	p.registry.Refresh(l.runID)
	return nil
}

// verbEnded audits the end of a verb in the name of whoever started it. If the row cannot be
// written, the supervisor calls again.
func (p *Plane) verbEnded(exit supervisor.Exit) error {
	defer p.reported(exit.RunID)
	manifest, _ := p.bundle(exit.RunID).Manifest() // the state says if it is damaged
	event := audit.Event{
		Actor:      audit.Actor{Username: exit.Note["username"], AuthProvider: exit.Note["auth_provider"]},
		Action:     "runs.complete",
		Outcome:    audit.Succeeded,
		Ingress:    exit.Note["ingress"],
		BreakGlass: exit.Note["break_glass"] == "true",
		Target: map[string]any{
			"run_id": exit.RunID, "lab": exit.Note["lab"], "verb": exit.Verb, "exit_code": exit.Code, "status": exit.State,
		},
	}
	// Without the exit code, which only the appliance that spawned the verb learns, the state decides.
	failed := exit.State != runbundle.StateSuccess && exit.State != runbundle.StateBuilt
	if exit.Code != nil {
		failed = *exit.Code != 0
	}
	if failed {
		event.Outcome, event.ReasonCode = audit.Failed, cmp.Or(manifest.ReasonCode, reasonOrchestratorFailed)
		if exit.State == runbundle.StateInterrupted {
			event.ReasonCode = runbundle.ReasonInterrupted
		}
	}
	if exit.Verb == runbundle.VerbExport {
		defer p.exporting.Delete(exit.Note["export_id"])
		p.exportEnded(exit, &event)
	}
	defer p.registry.Refresh(exit.RunID)
	if err := p.append(event); err != nil {
		return err
	}

	if failed && (manifest.ReasonCode == "" || exit.Verb == runbundle.VerbExport) {
		p.log.Warn("verb failed", "run_id", exit.RunID, "verb", exit.Verb, "state", exit.State, "stderr", exit.Stderr)
	} else {
		p.log.Info("verb ended", "run_id", exit.RunID, "verb", exit.Verb, "state", exit.State)
	}
	return nil
}

func (p *Plane) reported(runID string) {
	if done, ok := p.unreported.LoadAndDelete(runID); ok {
		close(done.(chan struct{}))
	}
}

// awaitReport is for a run whose verb has let go of the lock. It waits until that end is audited, so
// that whatever a client does on seeing it comes later in the log.
func (p *Plane) awaitReport(runID string) {
	if done, ok := p.unreported.Load(runID); ok {
		select {
		case <-done.(chan struct{}):
		case <-time.After(reportPatience):
		}
	}
}
