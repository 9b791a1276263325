package e2e

import (
	"bytes"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/artifacts/export"
	"github.com/runtower/runtower/audit"
	"github.com/runtower/runtower/controlplane/pause"
	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/runbundle"
)

// evidenceAllowed opens every gate and policy, so that only what a request says is left to decide.
const evidenceAllowed = `
ui:
  security: {allow_quarantine_access: true}
  exports: {allow_quarantine: true, allow_binary_evidence: true}
`

// copyInEvidence lays out a finished run with one file of each kind that the policies tell apart.
func copyInEvidence(app *apptest.App, runID, lab string) {
	for _, name := range []string{"logs/run.txt", "raw/capture.pcap", "unredacted/private-name.txt", ".staging/half.json"} {
		app.WriteFile("runs/"+runID+"/"+name, "content of "+name)
	}
	app.WriteFile("runs/"+runID+"/manifest.json", fmt.Sprintf(
		`{"run_id":%q,"started_at_utc":"2026-01-05T10:00:00Z","status":"success","lab":{"name":%q},"plan":{"name":"evidence"}}`, runID, lab))
}

func beginExport(c *apptest.Client, runID string, request apptest.JSON) (url string) {
	return c.Post("/api/runs/"+runID+"/exports", request).Expect(http.StatusAccepted).Header.Get("Location")
}

func awaitExport(t *testing.T, c *apptest.Client, url string, want export.State) (record export.Record) {
	t.Helper()
	apptest.Eventually(t, "the export is over", func() bool {
		c.Get(url).Expect(http.StatusOK).Decode(&record)
		return record.State != export.Running
	})
	require.Equal(t, want, record.State, record.Message)
	return record
}

func readyExport(t *testing.T, c *apptest.Client, runID string, request apptest.JSON) (url string) {
	t.Helper()
	url = beginExport(c, runID, request)
	awaitExport(t, c, url, export.Ready)
	return url
}

func verifiedManifest(t *testing.T, app *apptest.App, archive []byte) *export.Manifest {
	t.Helper()
	key, err := export.ParsePublicKey([]byte(app.Ctl("export", "key")))
	require.NoError(t, err)
	report, err := export.Verify(t.Context(), bytes.NewReader(archive), int64(len(archive)), key)
	require.NoError(t, err)
	require.True(t, report.OK && report.SignerEstablished, "%+v", report.Problems)
	return report.Manifest
}

func openQuarantine(c *apptest.Client) *apptest.Response {
	return c.Post("/api/session/quarantine-access", apptest.JSON{"enabled": true})
}

func TestAnExportIsPreviewedMadeDownloadedAndDeleted(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "")
	copyInEvidence(app, "r1", "default")
	admin := app.Login(apptest.Admin)
	events := admin.Stream("/api/events")

	var preview export.Selection
	admin.Get("/api/runs/r1/exports/preview").Expect(http.StatusOK).Decode(&preview)
	assert.Equal(t, []export.Exclusion{
		{Path: ".staging/", Reason: "staging"}, {Path: "raw/capture.pcap", Reason: "binary_evidence"}, {Path: "unredacted/", Reason: "quarantine"},
	}, preview.Excluded)
	short := admin.Get("/api/runs/r1/exports/preview?limit=1")
	assert.Len(t, short.Value("included"), 1)
	assert.EqualValues(t, 2, short.Value("included_count"))

	// The second starts the moment that the first shows as ready, and by the verb's own route.
	first := readyExport(t, admin, "r1", nil)
	second := admin.Post("/api/runs/r1/verbs/export", apptest.JSON{"format": "tar.zst"}).Expect(http.StatusAccepted).Header.Get("Location")
	record := awaitExport(t, admin, second, export.Ready)
	assert.Equal(t, record.Progress.BytesTotal, preview.Bytes)
	events.Until("export", `"state":"running"`)
	events.Until("export", `"state":"ready"`)

	for i, url := range []string{first, second} {
		download := admin.Get(url + "/download").Expect(http.StatusOK)
		assert.Contains(t, download.Header.Get("Content-Disposition"), `attachment; filename="run-r1.`)
		assert.Equal(t, download.Body[2:6], admin.Get(url+"/download", "Range", "bytes=2-5").Expect(http.StatusPartialContent).Body)
		manifest := verifiedManifest(t, app, download.Body)
		assert.Equal(t, []string{"logs/run.txt", "manifest.json"}, manifest.IncludedPaths)
		assert.Equal(t, preview.Excluded, manifest.ExcludedPaths)

		head := audit.Head(*manifest.Extensions.Runtower.AuditHead)
		assert.Equal(t, app.Audit("export.create")[i].Seq, head.Seq, "the head covers the export's own row")
		report, err := audit.Verify(t.Context(), app.Path("logs/ui_audit.jsonl"), app.Path("state"), head)
		require.NoError(t, err)
		assert.True(t, report.OK)
	}
	assert.Equal(t, record.SHA256, app.Audit("export.download")[2].Target["sha256"])
	assert.Equal(t, audit.Succeeded, app.Audit("runs.complete")[1].Outcome)

	page := admin.Get("/api/runs/r1/exports?limit=1")
	assert.Equal(t, record.ExportID, page.Text("exports.0.export_id"))
	assert.True(t, strings.HasSuffix(first, admin.Get("/api/exports?cursor="+page.Text("next_cursor")).Text("exports.0.export_id")))
	admin.Do(http.MethodDelete, second, nil).Expect(http.StatusNoContent)
	events.Until("export", `"state":"deleted"`)
	admin.Get(second+"/download").Refused(http.StatusNotFound, "not_found")
	assert.NoDirExists(t, app.Path("exports/r1", record.ExportID))
	assert.Len(t, admin.Get("/api/exports").Value("exports"), 1)
}

func TestAnInclusionNeedsItsFlagAConfirmationThePolicyAndTheGate(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "")
	copyInEvidence(app, "r1", "default")
	admin := app.Login(apptest.Admin)
	set := func(section, key string, on bool) {
		admin.Do(http.MethodPut, "/api/settings", apptest.JSON{"ui": apptest.JSON{section: apptest.JSON{key: on}}}).Expect(http.StatusOK)
	}
	refused := func(flag string, confirm bool, reason string) {
		t.Helper()
		admin.Post("/api/runs/r1/exports", apptest.JSON{flag: true, "confirm": confirm}).Refused(http.StatusForbidden, reason)
		rows := app.Audit("export.create")
		last := rows[len(rows)-1]
		assert.Equal(t, []any{audit.Denied, reason, true}, []any{last.Outcome, last.ReasonCode, last.Target[flag]})
		if confirm {
			admin.Get("/api/runs/r1/exports/preview?"+flag+"=true").Refused(http.StatusForbidden, reason)
		}
	}

	refused("include_binary_evidence", true, "export_policy_denied")
	set("exports", "allow_binary_evidence", true)
	refused("include_binary_evidence", false, "export_policy_denied")
	url := readyExport(t, admin, "r1", apptest.JSON{"include_binary_evidence": true, "confirm": true})
	assert.Equal(t, []string{"logs/run.txt", "manifest.json", "raw/capture.pcap"}, verifiedManifest(t, app, admin.Get(url+"/download").Body).IncludedPaths)

	refused("include_quarantine", true, "export_policy_denied")
	set("exports", "allow_quarantine", true)
	refused("include_quarantine", true, "quarantine_access_disabled")
	set("security", "allow_quarantine_access", true)
	refused("include_quarantine", true, "quarantine_access_disabled")
	openQuarantine(admin).Expect(http.StatusOK)
	refused("include_quarantine", false, "export_policy_denied")
	url = readyExport(t, admin, "r1", apptest.JSON{"include_quarantine": true, "confirm": true})
	assert.Equal(t, []string{"logs/run.txt", "manifest.json", "unredacted/private-name.txt"}, verifiedManifest(t, app, admin.Get(url+"/download").Body).IncludedPaths)

	app.Login(apptest.Admin).Get(url+"/download").Refused(http.StatusForbidden, "quarantine_access_disabled")
	set("security", "allow_quarantine_access", false)
	admin.Get(url+"/download").Refused(http.StatusForbidden, "quarantine_access_disabled")
}

func TestExportsStayWithinSightAndAreRefusedWhenBusyOrPaused(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "ui: {limits: {max_concurrent_exports: 1}}")
	copyInEvidence(app, "east-1", "east")
	copyInEvidence(app, "west-1", "west")
	app.CreateUser("east", "--role", "operator", "--labs", "east")
	admin, east := app.Login(apptest.Admin), app.Login("east")

	west := readyExport(t, admin, "west-1", nil)
	readyExport(t, east, "east-1", nil)
	for _, path := range []string{west, west + "/download", "/api/runs/west-1/exports", "/api/runs/west-1/exports/preview"} {
		east.Get(path).Refused(http.StatusNotFound, "not_found")
	}
	east.Do(http.MethodDelete, west, nil).Refused(http.StatusNotFound, "not_found")
	assert.Len(t, east.Get("/api/exports").Value("exports"), 1)
	east.Post("/api/runs/east-1/exports", apptest.JSON{"format": "rar"}).Refused(http.StatusBadRequest, "invalid_request")

	for _, held := range []struct{ runID, verb, reason string }{
		{"east-1", runbundle.VerbSimulate, "run_busy"}, {"west-1", runbundle.VerbExport, "concurrency_limit"},
	} {
		lock, err := app.Bundle(held.runID).Lock(held.verb)
		require.NoError(t, err)
		east.Post("/api/runs/east-1/exports", nil).Refused(http.StatusConflict, held.reason)
		lock.Release()
	}

	_, err := pause.Open(app.Path("state"), nil).Add(pause.Pause{Control: pause.ExportsCreate, Plan: "evidence", Reason: "legal hold", Owner: "counsel"})
	require.NoError(t, err)
	east.Post("/api/runs/east-1/exports", nil).Refused(http.StatusLocked, "operation_paused")
	out, err := app.Command("runtower", "orchestrate", "export", "--run-id", "east-1").CombinedOutput()
	require.Error(t, err)
	assert.Contains(t, string(out), "legal hold")
	rows := app.Audit("export.create")
	assert.Equal(t, "operation_paused", rows[len(rows)-1].ReasonCode)
	assert.Len(t, admin.Get("/api/exports").Value("exports"), 2)
}
