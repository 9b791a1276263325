package e2e

import (
	"archive/zip"
	"flag"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/otlpgw"
	"github.com/runtower/runtower/runbundle"
)

// When a stored format changes, add a golden workspace and keep the old ones as they are:
//
//	go test ./internal/e2e -run CopiedElsewhere -golden testdata/golden/NAME.zip
//
// The keys and passwords in them were made for this and protect nothing.
var goldenPath = flag.String("golden", "", "write the copied workspace to this zip file")

const (
	// keptForEver keeps retention from emptying the spool of an old golden workspace.
	keptForEver = "otel_gateway: {retention: {max_age_seconds: 2000000000}}\n"
	keptSecret  = "a named secret's value"
	keptPlan    = `# kept as typed
name: kept
labels: {campaign: golden}
steps:
  - {id: print, secrets: [KEPT], run: 'echo "$KEPT" ${#KEPT}; printf "pass%s=hunter22\n" word'}
  - {id: expect, needs: [print], run: "true", expect: [{marker: true, within: 100ms}]}
`
)

func TestAStoppedWorkspaceCopiedElsewhereStartsThere(t *testing.T) {
	t.Parallel()
	first := apptest.Start(t, keptForEver)
	token, sender := useEveryStore(t, first)
	first.Stop()
	if *goldenPath != "" {
		writeGolden(t, first.Dir)
	}
	trusted := filepath.Join(t.TempDir(), "ca.pem")
	second := apptest.At(t, filepath.Join(t.TempDir(), "restored here"))
	require.NoError(t, exec.Command("cp", "-a", first.CAPath, trusted).Run())
	require.NoError(t, exec.Command("cp", "-a", first.Dir, second.Dir).Run())
	require.NoError(t, os.RemoveAll(first.Dir))

	second.Start()
	checkEveryStore(t, second)
	apptest.NewClient(t, second.URL, trusted).Get("/api/runs", "Authorization", "Bearer "+token).Expect(http.StatusOK)
	assert.NoError(t, sendLog(second, sender, "with a certificate from before the move"))
	assert.NoDirExists(t, first.Dir)
}

func TestGoldenWorkspacesOpenWhole(t *testing.T) {
	t.Parallel()
	paths, err := filepath.Glob("testdata/golden/*.zip")
	require.NoError(t, err)
	require.NotEmpty(t, paths)
	for _, path := range paths {
		golden, err := zip.OpenReader(path)
		require.NoError(t, err)
		app := apptest.At(t, filepath.Join(t.TempDir(), "workspace"))
		require.NoError(t, os.CopyFS(app.Dir, golden))
		require.NoError(t, golden.Close())
		require.NoError(t, exec.Command("chmod", "-R", "go=", app.Dir).Run())
		app.Start()
		checkEveryStore(t, app)
	}
}

// useEveryStore returns an API token, and the directory of a sender's certificate.
func useEveryStore(t *testing.T, app *apptest.App) (token, sender string) {
	app.CreateUser("reader", "--role", "viewer", "--labs", "default")
	app.Run(keptSecret, "runtowerctl", "secret", "set", "KEPT")
	sender = filepath.Join(senderCerts(t, app, "local", "retired"), "local")
	app.Run("", "runtower-cert", "revoke", "retired")
	require.NoError(t, sendLog(app, sender, "kept in the spool"))

	admin := app.Login(apptest.Admin)
	admin.Do(http.MethodPut, "/api/settings", `{"ui": {"sessions": {"idle_timeout_seconds": 1500}}}`).Expect(http.StatusOK)
	admin.Post("/api/pauses", apptest.JSON{"control": "runs.execute", "plan": "frozen", "reason": "kept on hold"}).Expect(http.StatusCreated)
	draft := admin.SaveDraft(keptPlan)
	start := func(verb, state string) string {
		id := admin.Post("/api/runs", apptest.JSON{"draft_id": draft, "verb": verb}).Expect(http.StatusCreated).Text("run_id")
		admin.WaitEnd(id, state)
		return id
	}
	partial := start("simulate", "partial")
	admin.Post("/api/runs/"+partial+"/retry", apptest.JSON{"scope": "stage", "target": apptest.JSON{"stage": "runner"}}).Expect(http.StatusOK)
	admin.WaitEnd(partial, "partial")
	admin.Post("/api/runs/"+partial+"/investigated", apptest.JSON{"note": "nothing ships its logs"}).Expect(http.StatusOK)
	readyExport(t, admin, partial, apptest.JSON{"format": "zip"})
	readyExport(t, admin, partial, apptest.JSON{"format": "tar.zst"})
	admin.Post("/api/runs/"+start("build", "built")+"/cancel", nil).Expect(http.StatusAccepted)
	return admin.Post("/api/tokens", apptest.JSON{"name": "kept-token"}).Expect(http.StatusCreated).Text("token"), sender
}

// checkEveryStore reads back what useEveryStore left, and then carries on the work.
func checkEveryStore(t *testing.T, app *apptest.App) {
	admin := app.Login(apptest.Admin)
	get := func(path string) *apptest.Response { return admin.Get(path).Expect(http.StatusOK) }
	assert.Equal(t, []any{"default"}, app.Login("reader").Get("/api/auth/session").Value("labs"))
	assert.Contains(t, app.Ctl("token", "list", apptest.Admin), "kept-token")
	assert.Regexp(t, `(?m)^retired .*revoked`, app.Run("", "runtower-cert", "list"))
	assert.EqualValues(t, 1500, get("/api/settings").Value("ui.sessions.idle_timeout_seconds"))
	assert.Equal(t, "kept on hold", get("/api/pauses").Text("pauses.0.reason"))
	assert.Equal(t, keptPlan, get("/api/plans/drafts/"+get("/api/plans/drafts").Text("drafts.0.draft_id")).Text("yaml"))

	spool := otlpgw.NewReader(app.Path("telemetry"), otlpgw.Filter{})
	defer spool.Close()
	batch, err := spool.Next()
	require.NoError(t, err)
	assert.Contains(t, string(batch.Request), "kept in the spool")

	runs := get("/api/runs")
	require.Equal(t, []string{"cancelled", "partial"}, []string{runs.Text("runs.0.state"), runs.Text("runs.1.state")})
	cancelled, partial := runs.Text("runs.0.run_id"), runs.Text("runs.1.run_id")
	assert.Equal(t, "terminal_observed", get("/api/runs/"+cancelled).Text("cancel_state"))
	run := get("/api/runs/" + partial)
	assert.Nil(t, run.Value("problems"))
	assert.Equal(t, "nothing ships its logs", run.Text("investigation.note"))
	assert.EqualValues(t, 2, run.Value("progress.success"))
	assert.Equal(t, keptPlan, string(get("/api/runs/"+partial+"/plan").Body))
	assert.Equal(t, map[string]runbundle.Result{"local": "no_telemetry"}, verdictsOf(t, app, partial))

	for _, n := range []string{"0", "1"} {
		archive := get("/api/exports/" + get("/api/exports").Text("exports."+n+".export_id") + "/download").Body
		assert.Contains(t, verifiedManifest(t, app, archive).IncludedPaths, runbundle.ReportHTMLPath)
		app.WriteFile("downloaded", string(archive))
		app.Ctl("audit", "verify", "--export", app.Path("downloaded"))
	}
	assert.Len(t, searchAudit(admin, "action=export.create").Events, 2)

	admin.Post("/api/runs/"+partial+"/verbs/replay", nil).Expect(http.StatusAccepted)
	admin.WaitEnd(partial, "partial")
	assert.Equal(t, "same_run", admin.Post("/api/runs/"+cancelled+"/resume", nil).Expect(http.StatusOK).Text("decision"))
	admin.WaitEnd(cancelled, "partial")
	printed, err := filepath.Glob(app.Bundle(cancelled).Path(runbundle.ActionsDir, "print-*", "stdout.txt"))
	require.NoError(t, err)
	require.Len(t, printed, 1)
	assert.Contains(t, app.ReadFile(strings.TrimPrefix(printed[0], app.Dir)), " 22\n", "the secret's length")
}

func writeGolden(t *testing.T, dir string) {
	file, err := os.OpenFile(*goldenPath, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	require.NoError(t, err)
	out := zip.NewWriter(file)
	require.NoError(t, out.AddFS(os.DirFS(dir)))
	require.NoError(t, out.Close())
	require.NoError(t, file.Close())
}
