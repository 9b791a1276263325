package e2e

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/filelock"
	"github.com/runtower/runtower/internal/proctest"
	"github.com/runtower/runtower/internal/schematest"
	"github.com/runtower/runtower/runbundle"
)

// stubbornSteps ignore TERM, so under longGrace only a forced cancel ends them.
const (
	stubbornSteps = "\n- {id: stubborn, run: 'trap \"\" TERM; touch OUT/began; sleep 300', cleanup: touch OUT/cleaned}"
	longGrace     = "orchestrator: {grace_seconds: 300}"
)

func TestCancelConformanceHappyPath(t *testing.T) {
	r := newControlRig(t, "")
	r.Run("the-named-secret", "runtowerctl", "secret", "set", "TOKEN")
	id := r.startHeld(heldSteps)
	assert.Equal(t, "no_request", r.run(id).Text("cancel_state"))

	r.post(id, "cancel", apptest.JSON{"mode": "graceful", "reason": "leaked password=hunter2 and the-named-secret"}).Expect(http.StatusAccepted)
	run := r.admin.WaitEnd(id, "cancelled")
	assert.Equal(t, "terminal_observed", run.Text("cancel_state"))
	assert.Equal(t, "failed", run.Text("manifest.status"))
	assert.Equal(t, "run_cancelled", run.Text("health.stages.1.reason_code"))
	assert.True(t, r.has("cleaned"))
	assert.Equal(t, []string{"first@local"}, r.ran())

	schematest.ValidFile(t, "../../runbundle/schema/cancel.schema.json", r.Bundle(id).Path(runbundle.CancelPath))
	for _, stored := range []string{r.timeless(id, runbundle.CancelPath, runbundle.RunLogPath, runbundle.GroundTruthPath), r.ReadFile("logs/ui_audit.jsonl")} {
		assert.Contains(t, stored, "leaked password=[REDACTED] and [REDACTED]")
		assert.NotRegexp(t, "hunter2|the-named-secret", stored)
	}
	rows := r.Audit("runs.cancel_requested", "runs.complete")
	require.Len(t, rows, 2)
	assert.Equal(t, "runs.cancel_requested", rows[0].Action)
	assert.Equal(t, "cancelled", rows[1].Target["status"])
	r.post(id, "cancel", nil).Refused(http.StatusConflict, "run_already_terminal")
}

func TestCancelConformanceEscalation(t *testing.T) {
	r := newControlRig(t, longGrace)
	id := r.startHeld(stubbornSteps)
	first := r.post(id, "cancel", apptest.JSON{"mode": "graceful"}).Expect(http.StatusAccepted).Text("cancel.request_id")
	assert.Equal(t, "requested_graceful", r.run(id).Text("cancel_state"))
	r.post(id, "cancel", apptest.JSON{"mode": "force"}).Expect(http.StatusAccepted)
	assert.Equal(t, "terminal_observed", r.admin.WaitEnd(id, "cancelled").Text("cancel_state"))

	cancel, err := r.Bundle(id).Cancel()
	require.NoError(t, err)
	assert.Equal(t, runbundle.CancelForce, cancel.Mode)
	assert.Equal(t, first, cancel.Escalates)
	assert.Equal(t, []string{"cancel.json"}, r.controlFiles(id))
	assert.Len(t, r.Audit("runs.cancel_escalated"), 1)

	assert.False(t, r.has("cleaned"), "force runs no cleanup")
	stored := r.ReadFile("runs", id, runbundle.CancelPath)
	for _, verb := range []string{"destroy", "replay"} {
		r.post(id, "verbs/"+verb, nil).Expect(http.StatusAccepted)
		assert.Equal(t, "terminal_observed", r.admin.WaitEnd(id, "cancelled").Text("cancel_state"), verb)
		assert.Equal(t, stored, r.ReadFile("runs", id, runbundle.CancelPath), verb)
	}
	assert.True(t, r.has("cleaned"))
}

func TestCancelConformanceIdempotency(t *testing.T) {
	r := newControlRig(t, longGrace)
	id := r.startHeld(stubbornSteps)
	r.post(id, "cancel", apptest.JSON{"mode": "graceful"}).Expect(http.StatusAccepted)
	stored := r.ReadFile("runs", id, runbundle.CancelPath)
	r.post(id, "cancel", apptest.JSON{"mode": "graceful"}).Expect(http.StatusAccepted)

	assert.Equal(t, stored, r.ReadFile("runs", id, runbundle.CancelPath))
	assert.Equal(t, []string{"cancel.json"}, r.controlFiles(id))
	assert.Len(t, r.Audit("runs.cancel_requested"), 2)
	assert.Equal(t, "requested_graceful", r.run(id).Text("cancel_state"))
}

func TestCancelConformanceDeterminism(t *testing.T) {
	r := newControlRig(t, "")
	fixture := func() string {
		id := r.startHeld(heldSteps)
		r.post(id, "cancel", apptest.JSON{"mode": "graceful", "reason": "fixture"}).Expect(http.StatusAccepted)
		r.admin.WaitEnd(id, "cancelled")
		return r.timeless(id, runbundle.CancelPath, runbundle.ManifestPath, runbundle.HealthPath, runbundle.GroundTruthPath, runbundle.GraphPath)
	}
	assert.Equal(t, fixture(), fixture())
}

func TestAForcedCancelCannotBeMadeGraceful(t *testing.T) {
	r := newControlRig(t, "")
	id := r.admin.Post("/api/runs", apptest.JSON{"draft_id": r.admin.SaveDraft(quickPlan), "verb": "build"}).Text("run_id")
	r.admin.WaitEnd(id, "built")
	// A verb that is slow to obey. Its lock records no process id, or the test itself would be signalled.
	unlock, err := filelock.Lock(r.Path("runs/.locks", id+".lock"))
	require.NoError(t, err)
	defer unlock()

	assert.Equal(t, "requested_force", r.post(id, "cancel", apptest.JSON{"mode": "force"}).Expect(http.StatusAccepted).Text("cancel_state"))
	r.post(id, "cancel", apptest.JSON{"mode": "graceful"}).Refused(http.StatusConflict, "cancel_downgrade_forbidden")
	assert.Equal(t, "requested_force", r.run(id).Text("cancel_state"))
}

func TestCancelRightAfterTheStartStillEndsInOrder(t *testing.T) {
	r := newControlRig(t, "")
	for _, mode := range []string{"graceful", "force"} {
		id := r.start(heldSteps)
		r.post(id, "cancel", apptest.JSON{"mode": mode}).Expect(http.StatusAccepted)
		assert.Equal(t, "run_cancelled", r.admin.WaitEnd(id, "cancelled").Text("health.stages.1.reason_code"))
	}
}

func TestCancelOfAnActionEndsItsTreeAndTheRunGoesOn(t *testing.T) {
	r := newControlRig(t, longGrace)
	family := proctest.NewFamily(t)
	id := r.start("\n- id: family\n  run: |\n    " + family.Script + "\n- {id: after, run: echo after >>OUT/ran}")
	family.WaitStarted(t)
	r.post(id, "cancel", apptest.JSON{"scope": "action", "target": apptest.JSON{"action_id": "none"}}).Expect(http.StatusBadRequest)

	cancel := r.actionScope(id, "family")
	r.post(id, "cancel", cancel).Expect(http.StatusAccepted)
	cancel["mode"] = "force"
	r.post(id, "cancel", cancel).Expect(http.StatusAccepted)
	assert.Equal(t, "no_request", r.admin.WaitEnd(id, "partial").Text("cancel_state"))
	assert.True(t, family.Gone())
	assert.Equal(t, []string{"after"}, r.ran())
	assert.Equal(t, []string{"history"}, r.controlFiles(id))
}

func TestCancelHoldsWhileTelemetryIsAwaited(t *testing.T) {
	r := newControlRig(t, "")
	for state, cancel := range map[string]apptest.JSON{
		"cancelled": {},
		"partial":   {"scope": "stage", "target": apptest.JSON{"stage": "telemetry"}},
	} {
		id := r.start("\n- {id: quiet, run: 'true', expect: [{marker: true, within: 10m}]}")
		apptest.Eventually(t, "the telemetry stage runs", func() bool { return r.run(id).Text("health.stages.2.status") == "running" })
		r.post(id, "cancel", cancel).Expect(http.StatusAccepted)
		run := r.admin.WaitEnd(id, state)
		assert.Contains(t, run.Text("manifest.stage_outcomes.2.reason_code"), "_cancelled")
		assert.Equal(t, "skipped", run.Text("manifest.stage_outcomes.3.status"))
	}
}

func TestAnIdleRunIsCancelledOnTheSpotAndCanBeResumed(t *testing.T) {
	r := newControlRig(t, "")
	id := r.admin.Post("/api/runs", apptest.JSON{"draft_id": r.admin.SaveDraft(quickPlan), "verb": "build"}).Text("run_id")
	r.admin.WaitEnd(id, "built")
	r.post(id, "verbs/replay", nil).Refused(http.StatusConflict, "run_not_ended")
	assert.Equal(t, "terminal_observed", r.post(id, "cancel", nil).Expect(http.StatusAccepted).Text("cancel_state"))
	r.post(id, "verbs/simulate", nil).Expect(http.StatusAccepted)
	assert.Equal(t, "terminal_observed", r.admin.WaitEnd(id, "cancelled").Text("cancel_state"))

	r.post(id, "resume", nil).Expect(http.StatusOK)
	assert.Equal(t, "no_request", r.admin.WaitEnd(id, "success").Text("cancel_state"))
}

func TestAnIdleRunIsNotCancelledWhileItIsExported(t *testing.T) {
	r := newControlRig(t, "")
	draft := r.admin.Post("/api/plans/drafts", apptest.JSON{"yaml": r.plan(heldSteps)}).Text("draft_id")
	id := r.admin.Post("/api/runs", apptest.JSON{"draft_id": draft, "verb": "build"}).Text("run_id")
	r.admin.WaitEnd(id, "built")
	lock, err := r.Bundle(id).Lock(runbundle.VerbExport)
	require.NoError(t, err)
	r.post(id, "cancel", nil).Refused(http.StatusConflict, "run_busy")
	assert.NoFileExists(t, r.Bundle(id).Path(runbundle.CancelPath))

	lock.Release()
	r.post(id, "cancel", nil).Expect(http.StatusAccepted)
	assert.Equal(t, "cancelled", r.run(id).Text("state"))
}
