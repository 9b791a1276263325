package e2e

import (
	"net/http"
	"os"
	"path"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/artifacts/export"
	"github.com/runtower/runtower/audit"
	"github.com/runtower/runtower/internal/apptest"
)

func TestAKilledExportShowsProgressAndLeavesNothing(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "")
	copyInEvidence(app, "r1", "default")
	// A terabyte of holes takes no room, and longer to pack than any test runs.
	require.NoError(t, os.Truncate(app.Path("runs/r1/logs/run.txt"), 1<<40))
	admin := app.Login(apptest.Admin)
	underWay := func(url string) {
		apptest.Eventually(t, "the export has got somewhere", func() bool {
			done, _ := admin.Get(url).Value("progress.bytes_done").(float64)
			return done > 0
		})
	}
	kill := func() { require.NoError(t, app.Bundle("r1").SignalHolder(syscall.SIGKILL)) }
	swept := func(url string) {
		t.Helper()
		assert.Equal(t, "export_interrupted", awaitExport(t, admin, url, export.Failed).ReasonCode)
		assert.NoDirExists(t, app.Path("exports/.staging", path.Base(url)))
		assert.NoDirExists(t, app.Path("exports/r1"))
		admin.Get(url+"/download").Refused(http.StatusConflict, "export_not_ready")
		admin.Do(http.MethodDelete, url, nil).Expect(http.StatusNoContent)
	}

	events := admin.Stream("/api/events")
	url := beginExport(admin, "r1", nil)
	events.Until("export", `"files_total":2`)
	events.Close()
	assert.Equal(t, "success", admin.Get("/api/runs/r1").Text("state"), "an export does not make a run running")
	admin.Do(http.MethodDelete, url, nil).Refused(http.StatusConflict, "export_not_ready")
	kill()
	swept(url)
	assert.Equal(t, audit.Failed, app.Audit("runs.complete")[0].Outcome)

	// Killed together with the appliance.
	url = beginExport(admin, "r1", nil)
	underWay(url)
	app.Kill()
	kill()
	app.Start()
	admin = app.Login(apptest.Admin)
	swept(url)

	// Started by hand beside the appliance.
	const id = "11111111-1111-4111-8111-111111111111"
	byHand := app.Command("runtower", "orchestrate", "export", "--run-id", "r1", "--export-id", id)
	events = admin.Stream("/api/events")
	require.NoError(t, byHand.Start())
	events.Until("export", id)
	kill()
	require.Error(t, byHand.Wait())
	swept("/api/exports/" + id)
}

func TestAnExportThatCannotBeMadeSaysWhy(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, `orchestrator: {command: "false"}`)
	copyInEvidence(app, "r1", "default")
	admin := app.Login(apptest.Admin)
	assert.Equal(t, "export_failed", awaitExport(t, admin, beginExport(admin, "r1", nil), export.Failed).ReasonCode)

	app.Stop()
	app.Env = append(app.Env, "RUNTOWER_STORAGE_MIN_FREE_BYTES=9000000000000000")
	app.Start()
	app.Login(apptest.Admin).Post("/api/runs/r1/exports", nil).Refused(http.StatusInsufficientStorage, "export_no_space")
}
