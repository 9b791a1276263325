package webui_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/pastruns"
)

func TestABulkRetryWaitsItsTurnUnderTheLimit(t *testing.T) {
	app := apptest.Start(t, "")
	admin := app.Login(apptest.Admin)
	var runs []string
	for range 2 {
		runs = append(runs, admin.StartPlan("name: flaky\nsteps: [{id: a, run: 'test -e "+app.Path("mended")+" && until [ -e "+app.Path("go")+" ]; do sleep 0.1; done'}]", ""))
		admin.WaitEnd(runs[len(runs)-1], "failed")
	}
	app.WriteFile("mended", "")
	page := signedIn(t, app, apptest.Admin)
	page.AllowStatus(http.StatusConflict)
	page.Visit("/failures")
	page.WaitText(`[data-reason="nonzero_exit"]`, "2 runs")
	page.Click("#select-all")
	page.Click(`#bulk [data-triage="retry"]`)
	page.WaitText("#triage-title", "2 runs")
	assert.Empty(t, app.Audit("runs.resume_retry_requested"), "nothing happens before it is confirmed")
	page.Click(`#triage-dialog [type="submit"]`)
	page.WaitFor(`#triage-runs [data-state="running"]`)
	page.Review("bulk-retry")
	app.WriteFile("go", "")
	page.WaitGone("#triage-dialog")
	for _, run := range runs {
		admin.WaitEnd(run, "success")
	}
	page.WaitText("#failures", "No open failures")
}

func TestStuckRunsAreMarkedOrCancelled(t *testing.T) {
	app := apptest.New(t, "")
	for id, assets := range map[string]map[string]string{"cut-off": {"local": "ok"}, "forgotten": nil, "neglected": nil} {
		run := pastruns.Run{ID: id, Lab: "default", Plan: "sudo-usage", User: "ci", StartedAt: time.Now().Add(-3 * time.Hour), Assets: assets, Interrupted: true}
		require.NoError(t, run.Write(app.Dir))
	}
	app.CreateUser("reader", "--role", "viewer")
	app.Start()
	assert.NotContains(t, string(app.Login("reader").Get("/stuck").Expect(http.StatusOK).Body), "data-triage")
	page := signedIn(t, app, apptest.Admin)
	page.Visit("/stuck")
	page.Click(`[data-run="forgotten"] > input`)
	page.Review("stuck")

	page.Click(`[data-run="cut-off"] [data-triage="investigate"]`)
	page.Click(`#triage-dialog [type="submit"]`)
	page.WaitFor("#triage-dialog textarea:invalid")
	page.Fill("#triage-dialog textarea", "the host was rebooted")
	page.Click(`#triage-dialog [type="submit"]`)
	page.WaitGone(`[data-run="cut-off"]`)
	marks := app.Audit("runs.investigated")
	require.Len(t, marks, 1)
	assert.Equal(t, "the host was rebooted", marks[0].Target["note"])

	page.Click("#select-all")
	page.Click(`#bulk [data-triage="cancel"]`)
	page.Press("Cancel runs")
	page.WaitText("#stuck", "Nothing is stuck")
	assert.Len(t, app.Audit("runs.cancel_requested"), 2)
	page.Visit("/runs/cut-off")
	page.WaitText("#investigation", "the host was rebooted")
}

func TestAPauseIsPreviewedMadeAndLifted(t *testing.T) {
	app := apptest.Start(t, "")
	admin, page := app.Login(apptest.Admin), signedIn(t, app, apptest.Admin)
	run := admin.StartPlan(heldPlan(app, "nightly-sweep"), "")
	page.Visit("/catalogue")
	page.Click(`[data-plan="nightly-sweep"]`)
	page.WaitText("#pause-preview", "1 run (nightly-sweep) will go on")
	page.Click(`[name="stop_running"]`)
	page.WaitText("#pause-preview", "will stop at the next safe point")
	page.Fill(`[name="reason"]`, "It floods the SIEM")
	page.Review("pause-dialog")
	page.Click(`#pause-dialog [type="submit"]`)
	page.WaitGone("#pause-dialog") // a live refresh can show the pause before its runs are asked to stop
	page.WaitText(`[data-key="nightly-sweep"]`, "Paused")
	stop, err := app.Bundle(run).Stop()
	require.NoError(t, err)
	require.NotNil(t, stop)
	assert.Equal(t, "It floods the SIEM", stop.Reason)
	app.WriteFile("go", "")

	page.Visit("/pauses")
	app.Ctl("pause", "add", "exports.create", "--lab", "default", "--reason", "Legal hold", "--for", "48h")
	page.WaitText("#active", "Legal hold")
	page.Press("Lift")
	page.Press("Lift the pause")
	page.WaitText("#ended", "Legal hold")
	page.Review("pauses")
	page.Visit("/")
	page.WaitText("[data-pause]", "It floods the SIEM")
	page.Review("tower-paused")
}

func TestTheCatalogueShowsEveryPauseThatHoldsAPlan(t *testing.T) {
	app := apptest.Start(t, "")
	admin := app.Login(apptest.Admin)
	admin.SaveDraft(helloPlan)
	catalogueAfter := func(scope ...string) string {
		app.Ctl(append([]string{"pause", "add", "--reason", "patching"}, scope...)...)
		return string(admin.Get("/catalogue").Expect(http.StatusOK).Body)
	}
	const pauseButton, liftButton = `data-plan="hello"`, `data-api="DELETE /api/pauses/`

	assert.Contains(t, catalogueAfter("--plan", "other"), "Allowed")
	page := catalogueAfter("--lab", "default")
	assert.Contains(t, page, "Paused in default")
	assert.NotContains(t, page, "Allowed")
	assert.NotContains(t, page, liftButton, "it would let every other plan go too")

	page = catalogueAfter("--lab", "default", "--plan", "hello")
	assert.Contains(t, page, liftButton)
	assert.Contains(t, page, pauseButton, "it can still run in other labs")
	assert.NotContains(t, catalogueAfter("--plan", "hello"), pauseButton)
}
