package e2e

import (
	"net/http"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/runbundle"
)

// pauseRuns asks for a pause of runs.execute with more members, given as names and values in turn.
func pauseRuns(c *apptest.Client, more ...any) *apptest.Response {
	body := apptest.JSON{"control": "runs.execute", "reason": "change freeze"}
	for i := 0; i < len(more); i += 2 {
		body[more[i].(string)] = more[i+1]
	}
	return c.Post("/api/pauses", body)
}

func TestAPauseBlocksEveryWayToStartAndNeverTheWaysOut(t *testing.T) {
	r := newControlRig(t, "ui: {limits: {max_concurrent_runs: 3}}")
	failed := r.start("\n- {id: a, run: 'false', cleanup: 'true'}")
	r.admin.WaitEnd(failed, "failed")
	accepted, doomed := r.startHeld(heldSteps), r.startHeld(heldSteps)
	draft := r.admin.SaveDraft(quickPlan)
	id := pauseRuns(r.admin).Expect(http.StatusCreated).Text("pause_id")
	pauseRuns(r.admin).Refused(http.StatusConflict, "pause_exists")
	pauseRuns(r.admin, "lab", "default", "reason", "narrower").Expect(http.StatusCreated)
	r.Kill()
	r.restart()

	r.post(doomed, "cancel", nil).Expect(http.StatusAccepted)
	r.admin.WaitEnd(doomed, "cancelled")
	r.touch("go")
	r.admin.WaitEnd(accepted, "success")
	built := r.admin.Post("/api/runs", apptest.JSON{"draft_id": draft, "verb": "build"}).Expect(http.StatusCreated).Text("run_id")
	r.admin.WaitEnd(built, "built")
	for _, blocked := range []*apptest.Response{
		r.admin.Post("/api/runs", apptest.JSON{"draft_id": draft, "verb": "simulate"}), r.post(built, "verbs/simulate", nil),
		r.post(doomed, "resume", nil), r.post(failed, "retry", apptest.JSON{"override_drift": true}),
	} {
		blocked.Refused(http.StatusLocked, "operation_paused")
		assert.Equal(t, []string{id, apptest.Admin, "change freeze"},
			[]string{blocked.Text("error.details.pause_id"), blocked.Text("error.details.owner"), blocked.Text("error.details.reason")})
	}
	r.WriteFile("plan.yaml", quickPlan)
	require.Error(t, r.Command("runtower", "orchestrate", "simulate", "--run-id", "by-hand", "--plan", r.Path("plan.yaml"), "--lab", "default").Run())
	require.Error(t, r.Command("runtower", "orchestrate", "simulate", "--run-id", built).Run())
	assert.Len(t, searchAudit(r.admin, "reason_code=operation_paused&outcome=denied").Events, 6)
	bundles, err := os.ReadDir(r.Path("runs"))
	require.NoError(t, err)
	assert.Len(t, bundles, 4+1, "the four runs and .locks")
	r.post(failed, "verbs/destroy", nil).Expect(http.StatusAccepted)
	r.admin.WaitEnd(failed, "failed")

	r.admin.Do(http.MethodDelete, "/api/pauses/"+id, nil).Expect(http.StatusNoContent)
	r.admin.Do(http.MethodDelete, "/api/pauses/"+id, nil).Refused(http.StatusNotFound, "not_found")
	narrower := r.post(doomed, "resume", nil).Refused(http.StatusLocked, "operation_paused")
	r.Ctl("pause", "lift", narrower.Text("error.details.pause_id"))
	r.post(doomed, "resume", nil).Expect(http.StatusOK)
	r.admin.WaitEnd(doomed, "success")
	assert.Equal(t, apptest.Admin, r.admin.Get("/api/pauses?ended=true").Text("pauses.1.lifted_by"))
}

func TestAPauseStopsARunAtASafePointAndItCanBeResumed(t *testing.T) {
	r := newControlRig(t, "")
	run := r.startHeld(heldSteps)
	preview := r.admin.Post("/api/pauses/preview", apptest.JSON{"control": "runs.execute", "plan": "control"}).Expect(http.StatusOK)
	assert.Equal(t, []any{run, []any{"default"}, []any{"control"}}, []any{preview.Text("running.0.run_id"), preview.Value("labs"), preview.Value("plans")})
	id := pauseRuns(r.admin, "plan", "control", "stop_running", true).Expect(http.StatusCreated).Text("pause_id")
	assert.FileExists(t, r.Bundle(run).Path(runbundle.StopPath))
	r.touch("go")

	assert.Equal(t, runbundle.ReasonStoppedByPause, r.admin.WaitEnd(run, "partial").Text("manifest.reason_code"))
	rows := r.latest(run)
	assert.Equal(t, runbundle.OutcomeSuccess, rows["held@local"].Outcome)
	assert.True(t, r.has("cleaned"))
	assert.Equal(t, runbundle.OutcomeSkipped, rows["last@local"].Outcome)
	assert.Equal(t, &runbundle.Skip{Reason: "change freeze", Source: "pause:" + id, Actor: apptest.Admin}, rows["last@local"].Skip)
	r.admin.WaitEnd(r.admin.StartPlan(quickPlan, ""), "success")

	r.admin.Do(http.MethodDelete, "/api/pauses/"+id, nil).Expect(http.StatusNoContent)
	r.post(run, "resume", nil).Expect(http.StatusOK)
	r.admin.WaitEnd(run, "success")
	assert.Equal(t, []string{"first@local", "last@local"}, r.ran())
}

func TestPausesExpireAndAreAnnounced(t *testing.T) {
	r := newControlRig(t, "")
	events := r.admin.Stream("/api/events")
	id := r.Ctl("pause", "add", "--reason", "from the host")[:36]
	assert.Contains(t, events.Until("pause", id).Data, `"active":true`)
	r.Ctl("pause", "lift", id)
	assert.Contains(t, events.Until("pause", id).Data, `"active":false`)

	pauseRuns(r.admin, "expires_at", time.Now().Add(3*time.Second)).Expect(http.StatusCreated)
	events.Until("pause", `"active":false`)
	r.admin.WaitEnd(r.admin.StartPlan(quickPlan, ""), "success")
}

func TestWhoMayPauseWhat(t *testing.T) {
	r := newControlRig(t, "")
	r.WriteFile("labs/west.yaml", apptest.LocalLab)
	r.CreateUser("west", "--role", "operator", "--labs", "west")
	r.CreateUser("anywhere", "--role", "operator")
	west, anywhere := r.Login("west"), r.Login("anywhere")

	pauseRuns(anywhere).Refused(http.StatusForbidden, "forbidden")
	pauseRuns(west, "plan", "smoke").Refused(http.StatusForbidden, "forbidden")
	pauseRuns(west, "lab", "default").Refused(http.StatusNotFound, "not_found")
	pauseRuns(r.admin, "lab", "misspelt").Refused(http.StatusNotFound, "not_found")
	pauseRuns(r.admin, "reason", " ").Refused(http.StatusBadRequest, "invalid_request")
	pauseRuns(r.admin, "control", "runs.cancel").Refused(http.StatusBadRequest, "invalid_request")
	pauseRuns(west, "lab", "west", "plan", "smoke").Expect(http.StatusCreated)
	everyLab := pauseRuns(anywhere, "plan", "smoke").Expect(http.StatusCreated).Text("pause_id")
	hidden := pauseRuns(anywhere, "lab", "default").Expect(http.StatusCreated).Text("pause_id")

	assert.Len(t, west.Get("/api/pauses").Value("pauses"), 2)
	west.Do(http.MethodDelete, "/api/pauses/"+everyLab, nil).Refused(http.StatusForbidden, "forbidden")
	assert.Equal(t, west.Do(http.MethodDelete, "/api/pauses/none", nil).Body,
		west.Do(http.MethodDelete, "/api/pauses/"+hidden, nil).Refused(http.StatusNotFound, "not_found").Body)
}

func TestDamagedPausesBlockStartsAndTheTowerSaysSo(t *testing.T) {
	r := newControlRig(t, "")
	r.WriteFile("state/pauses.json", "{")
	r.admin.Post("/api/runs", apptest.JSON{"draft_id": r.admin.SaveDraft(quickPlan), "verb": "simulate"}).Expect(http.StatusInternalServerError)
	assert.Contains(t, r.admin.Get("/api/tower").Expect(http.StatusOK).Text("problem"), "state/pauses.json")
}
