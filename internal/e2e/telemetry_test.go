package e2e

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/otlptest"
	"github.com/runtower/runtower/otlpgw"
	"github.com/runtower/runtower/runbundle"
	"github.com/runtower/runtower/tlsca"
)

// senderCerts issues certificates, each in a directory of its name below the one returned.
func senderCerts(t *testing.T, app *apptest.App, names ...string) string {
	dir := t.TempDir()
	for _, name := range names {
		app.Run("", "runtower-cert", "issue", name, "--out", filepath.Join(dir, name), "--endpoint", "localhost")
	}
	return dir
}

func sendLog(app *apptest.App, certDir, text string) error {
	return app.Command("runtowerctl", "otlp", "send", "--cert-dir", certDir, "--endpoint", app.GRPCAddr, text).Run()
}

// sendingPlan has one step, whose script may call "send CERTIFICATE TEXT".
func sendingPlan(t *testing.T, app *apptest.App, certs, script, more string) string {
	send := fmt.Sprintf(`send() { %q otlp send --cert-dir %q/$1 --endpoint %s "$2"; }; `, apptest.Binary(t, "runtowerctl"), certs, app.GRPCAddr)
	return fmt.Sprintf("{name: sends, steps: [{id: act, technique: T1078, run: %q, %s}]}", send+script, more)
}

func verdictsOf(t *testing.T, app *apptest.App, runID string) map[string]runbundle.Result {
	verdicts, err := app.Bundle(runID).Verdicts()
	require.NoError(t, err)
	byAsset := map[string]runbundle.Result{}
	for _, v := range verdicts {
		byAsset[v.TargetAssetID] = v.Verdict
	}
	return byAsset
}

func TestARunChecksWhatArrivedAndAReplayAgrees(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "")
	app.WriteFile("labs/default.yaml", `assets: [{asset_id: good, connection: local, sender: shipper-1}, {asset_id: mute, connection: local}, {asset_id: noisy, connection: local}]`)
	app.Run("tops3cret-value", "runtowerctl", "secret", "set", "API_KEY")
	admin := app.Login(apptest.Admin)
	id := admin.StartPlan(sendingPlan(t, app, senderCerts(t, app, "shipper-1", "noisy"), `case $RUNTOWER_ASSET_ID in
		good) send shipper-1 "key $API_KEY $RUNTOWER_MARKER";;
		mute) send noisy "in another's name $RUNTOWER_MARKER";;
		noisy) send noisy unrelated;;
		esac`, "secrets: [API_KEY], expect: [{marker: true, within: 200ms}]"), "")

	assert.Equal(t, runbundle.ReasonExpectationMissed, admin.WaitEnd(id, "partial").Text("manifest.reason_code"))
	assert.Equal(t, map[string]runbundle.Result{"good": "met", "mute": "no_telemetry", "noisy": "no_match"}, verdictsOf(t, app, id))
	raw := string(admin.Get("/api/runs/" + id + "/artifacts/raw/otlp/logs.jsonl").Expect(http.StatusOK).Body)
	assert.Equal(t, 3, strings.Count(raw, "\n"))
	assert.NotContains(t, raw, "tops3cret")
	assert.Equal(t, "partial", admin.Get("/api/runs/"+id+"/artifacts/report/report.json").Text("techniques.0.coverage"))
	assert.Contains(t, app.ReadFile("runs", id, runbundle.ReportJUnitPath), `tests="6" failures="2"`)

	status := admin.Get("/api/status")
	assert.Equal(t, true, status.Value("otlp_gateway.up"))
	assert.Equal(t, "noisy", status.Text("otlp_gateway.senders.0.name"))
	assert.EqualValues(t, 2, status.Value("otlp_gateway.senders.0.log_records"))
	assert.NotEmpty(t, status.Text("otlp_gateway.senders.0.last_seen"))

	elsewhere := apptest.At(t, t.TempDir())
	require.NoError(t, os.CopyFS(elsewhere.Bundle(id).Dir(), os.DirFS(app.Bundle(id).Dir())))
	require.NoError(t, os.Remove(elsewhere.Bundle(id).Path(runbundle.CriteriaPath)))
	replay := elsewhere.Command("runtower", "orchestrate", "replay", "--run-id", id)
	output, _ := replay.CombinedOutput()
	require.Equal(t, 10, replay.ProcessState.ExitCode(), string(output))
	assert.Equal(t, app.ReadFile("runs", id, runbundle.CriteriaPath), elsewhere.ReadFile("runs", id, runbundle.CriteriaPath))
}

func TestARunWithTheGatewayOffSaysSoAtOnce(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "otel_gateway: {enabled: false}")
	admin := app.Login(apptest.Admin)
	assert.Equal(t, false, admin.Get("/api/status").Value("otlp_gateway.up"))
	id := admin.StartPlan("{name: p, steps: [{id: a, run: 'true', expect: [{marker: true, within: 1h}]}]}", "")
	admin.WaitEnd(id, "partial")
	assert.Equal(t, runbundle.ResultGatewayOff, verdictsOf(t, app, id)["local"])
}

func TestWaitingForTelemetryOutlivesACancelAndAKill(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "")
	certs := senderCerts(t, app, "local")
	admin := app.Login(apptest.Admin)
	id := admin.StartPlan(sendingPlan(t, app, certs, "send local half", "expect: [{body_contains: half, min_count: 2, within: 1h}]"), "")
	admin.Stream("/api/runs/"+id+"/log").Until("log", "waiting up to")
	admin.Post("/api/runs/"+id+"/cancel", apptest.JSON{"mode": "graceful"}).Expect(http.StatusAccepted)
	admin.WaitEnd(id, "cancelled")
	admin.Post("/api/runs/"+id+"/resume", apptest.JSON{}).Expect(http.StatusOK)

	app.Kill()
	app.Start()
	require.NoError(t, sendLog(app, filepath.Join(certs, "local"), "the other half"))
	app.Login(apptest.Admin).WaitEnd(id, "success")
	assert.Equal(t, 2, strings.Count(app.ReadFile("runs", id, runbundle.RawLogsPath), "\n"))
}

func TestRetentionWaitsForAnActiveRun(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "otel_gateway: {retention: {max_age_seconds: 1}}")
	certs, gate := senderCerts(t, app, "local"), filepath.Join(t.TempDir(), "gate")
	require.NoError(t, sendLog(app, filepath.Join(certs, "local"), "before the run"))
	spool := func() []string { return otlptest.Bodies(t, app.Path("telemetry")) }
	apptest.Eventually(t, "old telemetry is removed", func() bool { return len(spool()) == 0 })

	admin := app.Login(apptest.Admin)
	script := fmt.Sprintf("send local needed; until [ -e %q ]; do sleep 0.05; done", gate)
	id := admin.StartPlan(sendingPlan(t, app, certs, script, "expect: [{body_contains: needed, within: 1ms}]"), "")
	apptest.Eventually(t, "the run has sent", func() bool { return len(spool()) == 1 })
	// Each pass of retention seals a segment, so their number says that the record is overdue.
	apptest.Eventually(t, "retention has had its chances", func() bool {
		require.NoError(t, sendLog(app, filepath.Join(certs, "local"), "filler"))
		segments, _ := filepath.Glob(app.Path("telemetry", "*.spool"))
		return len(segments) > 5
	})
	require.NoError(t, os.WriteFile(gate, nil, 0o600))
	admin.WaitEnd(id, "success")
	apptest.Eventually(t, "the spool empties after the run", func() bool { return len(spool()) == 0 })
}

func TestTheOperatorsOwnCAAndForwarding(t *testing.T) {
	t.Parallel()
	theirs := t.TempDir()
	upstream := otlptest.OpenCA(t, theirs).Start(t, otlpgw.Options{})
	_, err := upstream.CA.Server(tlsca.ServerOptions{Names: []string{"localhost"}, Keep: true})
	require.NoError(t, err)
	issued, err := upstream.CA.Sign(tlsca.Request{Name: "their-host"})
	require.NoError(t, err)
	require.NoError(t, upstream.CA.Admit(issued))

	app := apptest.New(t, "")
	ours := filepath.Join(senderCerts(t, app, "our-host"), "our-host")
	both := string(upstream.CA.PEM()) + app.ReadFile("state/otlp_ca.pem")
	require.NoError(t, os.WriteFile(filepath.Join(ours, "ca.pem"), []byte(both), 0o600))
	app.WriteFile("their-host/ca.pem", both)
	app.WriteFile("their-host/client.pem", issued.Certificate)
	app.WriteFile("their-host/client.key", issued.Key)
	app.WriteFile("runtower.yaml", fmt.Sprintf(`otel_gateway:
  mtls: {ca_path: their-host/ca.pem, server_cert_path: %[1]q, server_key_path: %[1]q}
  forward: {endpoint: %[2]q, ca_path: their-host/ca.pem, cert_path: their-host/client.pem, key_path: their-host/client.key}
`, filepath.Join(theirs, "otlp_leaf.key"), upstream.Address))
	app.Start()

	require.NoError(t, sendLog(app, app.Path("their-host"), "theirs"))
	require.NoError(t, sendLog(app, ours, "ours"))
	app.Run("", "runtower-cert", "revoke", "our-host")
	require.Error(t, sendLog(app, ours, "revoked"))

	admin := app.Login(apptest.Admin)
	apptest.Eventually(t, "both records are forwarded", func() bool {
		return admin.Get("/api/status").Value("otlp_gateway.forward.sent_records") == 2.0
	})
	assert.Equal(t, []string{"theirs", "ours"}, otlptest.Bodies(t, upstream.Dir))
	assert.Equal(t, "their-host", admin.Get("/api/status").Text("otlp_gateway.senders.1.name"))
}
