package e2e

import (
	"net/http"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/proctest"
)

func (r *controlRig) killOrchestrator(id string) {
	r.t.Helper()
	require.NoError(r.t, r.Bundle(id).SignalHolder(syscall.SIGKILL))
	r.admin.WaitEnd(id, "interrupted")
}

func (r *controlRig) restart() {
	r.Start()
	r.admin = r.Login(apptest.Admin)
}

func TestARunOutlivesTheAppliance(t *testing.T) {
	r := newControlRig(t, "")
	id := r.startHeld(heldSteps)
	for _, end := range []func(){r.Stop, r.Kill} {
		end()
		r.restart()
		assert.Equal(t, "running", r.admin.Get("/api/runs").Text("runs.0.state"))
		r.admin.Post("/api/runs", apptest.JSON{"draft_id": r.admin.SaveDraft(quickPlan)}).Refused(http.StatusConflict, "concurrency_limit")
	}
	log := r.admin.Stream("/api/runs/" + id + "/log")
	r.post(id, "cancel", nil).Expect(http.StatusAccepted)
	log.Until("log", "cleanup succeeded")
	r.admin.WaitEnd(id, "cancelled")
	apptest.Eventually(t, "the end is audited", func() bool { return len(r.Audit("runs.complete")) == 1 })
	row := r.Audit("runs.complete")[0]
	assert.Equal(t, apptest.Admin, row.Actor.Username)
	assert.Equal(t, "cancelled", row.Target["status"])
}

func TestARunThatEndsWithNoApplianceIsAuditedByTheNext(t *testing.T) {
	r := newControlRig(t, "")
	id := r.startHeld(heldSteps)
	r.Kill()
	r.touch("go")
	apptest.Eventually(t, "the run ends", func() bool {
		state, _ := r.Bundle(id).State()
		return state.Terminal()
	})
	r.restart()
	r.admin.WaitEnd(id, "success")
	apptest.Eventually(t, "the end is audited", func() bool { return len(r.Audit("runs.complete")) == 1 })
}

func TestAKilledOrchestratorTakesItsActionsAlongAndResumeFinishes(t *testing.T) {
	r := newControlRig(t, "")
	family := proctest.NewFamily(t)
	id := r.start(`
- {id: first, run: echo first >>OUT/ran}
- id: family
  idempotent: true
  run: |
    echo before the kill; test ! -e OUT/go || exit 0
    ` + family.Script + `
- {id: last, needs: [family], run: echo last >>OUT/ran}`)
	family.WaitStarted(t)
	r.killOrchestrator(id)
	family.WaitGone(t)
	actionID, status := r.node(id, "family")
	assert.Equal(t, "interrupted", status)

	r.touch("go")
	assert.Equal(t, "same_run", r.post(id, "resume", nil).Expect(http.StatusOK).Text("decision"))
	r.admin.WaitEnd(id, "success")
	assert.Equal(t, []string{"first", "last"}, r.ran())
	action := r.admin.Get("/api/runs/" + id + "/actions/" + actionID).Expect(http.StatusOK)
	assert.Equal(t, "interrupted", action.Text("attempts.0.reason_code"))
	assert.Equal(t, "success", action.Text("attempts.1.outcome"))
	assert.Equal(t, "before the kill\n", string(r.admin.Get("/api/runs/"+id+"/artifacts/"+action.Text("attempts.0.files.0.path")).Body))
}

func TestAnInterruptedActionThatIsNotIdempotentWaitsToBeNamed(t *testing.T) {
	r := newControlRig(t, "")
	id := r.startHeld(`
- {id: risky, run: 'echo risky >>OUT/ran; touch OUT/began; test -e OUT/go || sleep 300', cleanup: touch OUT/cleaned}
- {id: apart, run: echo apart >>OUT/ran}`)
	r.killOrchestrator(id)
	r.touch("go")
	r.post(id, "verbs/destroy", nil).Expect(http.StatusAccepted)
	r.admin.WaitEnd(id, "interrupted")
	assert.True(t, r.has("cleaned"))

	for _, route := range []string{"resume", "retry"} {
		assert.Equal(t, "not_idempotent", r.post(id, route, nil).Expect(http.StatusOK).Text("would_run.held.0.reason_code"))
		r.admin.WaitEnd(id, "failed")
	}
	assert.Equal(t, []string{"risky", "apart"}, r.ran())
	r.post(id, "retry", r.actionScope(id, "risky")).Expect(http.StatusOK)
	r.admin.WaitEnd(id, "success")
	assert.Equal(t, []string{"risky", "apart", "risky"}, r.ran())
}
