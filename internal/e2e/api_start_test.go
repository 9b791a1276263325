package e2e

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/apptest"
)

func TestRefusedStartCreatesNoRun(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "")
	app.WriteFile("labs/broken.ini", "[web]\nweb[3:1]\n")
	admin := app.Login(apptest.Admin)
	draft := admin.SaveDraft(quickPlan)
	start := func(body apptest.JSON) *apptest.Response { return admin.Post("/api/runs", body) }

	start(apptest.JSON{"draft_id": draft, "plan_sha256": strings.Repeat("0", 64)}).Refused(http.StatusPreconditionFailed, "draft_changed")
	start(apptest.JSON{"draft_id": draft, "verb": "destroy"}).Refused(http.StatusBadRequest, "invalid_request")
	start(apptest.JSON{"draft_id": "../../runs"}).Refused(http.StatusNotFound, "not_found")
	start(apptest.JSON{"draft_id": draft, "lab": "absent"}).Refused(http.StatusNotFound, "not_found")
	broken := start(apptest.JSON{"draft_id": draft, "lab": "broken"}).Refused(http.StatusUnprocessableEntity, "lab_invalid")
	assert.Contains(t, broken.Text("error.message"), "labs/broken.ini:2")
	nothing := admin.SaveDraft("name: idle\nsteps:\n  - {id: a, run: 'true', targets: {tags: [none]}}\n")
	start(apptest.JSON{"draft_id": nothing}).Refused(http.StatusUnprocessableEntity, "plan_invalid")

	rows := app.Audit("runs.start")
	require.Len(t, rows, 6)
	for _, row := range rows {
		assert.EqualValues(t, "denied", row.Outcome)
	}
	bundles, err := filepath.Glob(app.Path("runs/[^.]*"))
	require.NoError(t, err)
	assert.Empty(t, bundles)
}

func TestUnstartableOrchestratorLeavesNoRun(t *testing.T) {
	t.Parallel()
	script := filepath.Join(t.TempDir(), "orchestrator")
	require.NoError(t, os.WriteFile(script, []byte("#!/bin/sh\n"), 0o700))
	app := apptest.Start(t, "orchestrator: {command: '"+script+"'}\n")
	admin := app.Login(apptest.Admin)
	require.NoError(t, os.Remove(script))

	admin.Post("/api/runs", apptest.JSON{"draft_id": admin.SaveDraft(quickPlan)}).
		Refused(http.StatusInternalServerError, "orchestrator_unavailable")
	assert.Empty(t, admin.Get("/api/runs").Value("runs"))
}

// raceStarts sends eight starts at once, and returns the ids of the runs that they named.
func raceStarts(t *testing.T, client *apptest.Client, draft string, header ...string) (ids []string) {
	answers := make([]*apptest.Response, 8)
	var group sync.WaitGroup
	for i := range answers {
		group.Go(func() { answers[i] = client.Post("/api/runs", apptest.JSON{"draft_id": draft}, header...) })
	}
	group.Wait()
	for _, answer := range answers {
		require.NotNil(t, answer)
		if answer.Status == http.StatusCreated {
			ids = append(ids, answer.Text("run_id"))
		} else {
			answer.Refused(http.StatusConflict, "concurrency_limit")
		}
	}
	return ids
}

func TestRacingStartsKeepToTheLimit(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "ui:\n  limits: {max_concurrent_runs: 2}\n")
	admin := app.Login(apptest.Admin)
	plan, release := gatedPlan(t)

	ids := raceStarts(t, admin, admin.SaveDraft(plan))
	require.Len(t, ids, 2)
	admin.Post("/api/runs/"+ids[0]+"/verbs/replay", nil).Refused(http.StatusConflict, "run_busy")
	release()
	for _, id := range ids {
		admin.WaitEnd(id, "success")
	}
	assert.Len(t, admin.Get("/api/runs").Value("runs"), 2)
}

func TestIdempotencyKeyStartsOneRun(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "")
	app.CreateUser("second")
	admin := app.Login(apptest.Admin)
	draft, key := admin.SaveDraft(quickPlan), []string{"Idempotency-Key", "nightly-17"}

	ids := raceStarts(t, admin, draft, key...)
	require.Len(t, ids, 8)
	admin.WaitEnd(ids[0], "success")
	app.Kill()
	app.Start()
	admin = app.Login(apptest.Admin)
	for _, id := range append(ids, raceStarts(t, admin, draft, key...)...) {
		assert.Equal(t, ids[0], id)
	}
	assert.Len(t, app.Audit("runs.start"), 1)

	admin.Post("/api/runs", apptest.JSON{"draft_id": draft, "verb": "build"}, key...).Refused(http.StatusConflict, "idempotency_key_reused")
	other := app.Login("second").Post("/api/runs", apptest.JSON{"draft_id": draft}, key...).Expect(http.StatusCreated)
	assert.NotEqual(t, ids[0], other.Text("run_id"))
}
