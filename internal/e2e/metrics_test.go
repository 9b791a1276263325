package e2e

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/apptest"
)

func TestMetricsNeedATokenAndKeepToItsLabs(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "")
	admin := app.Login(apptest.Admin)
	admin.WaitEnd(admin.StartPlan(quickPlan, ""), "success")
	certs := t.TempDir()
	app.Run("", "runtower-cert", "issue", "local", "--out", certs)
	app.Ctl("otlp", "send", "--cert-dir", certs, "--endpoint", app.GRPCAddr, "hello")
	app.Run("", "runtower-cert", "issue", "edge-1", "--ingress", "--out", t.TempDir())
	scrape := func(username string, flags ...string) string {
		app.CreateUser(username, append(flags, "--role", "viewer")...)
		token := strings.TrimSpace(app.Ctl("token", "create", username, "--name", "prometheus"))
		answer := app.Stranger().Get("/api/metrics", "Authorization", "Bearer "+token).Expect(http.StatusOK)
		assert.Contains(t, answer.Header.Get("Content-Type"), "text/plain; version=0.0.4")
		return string(answer.Body)
	}

	app.Stranger().Get("/api/metrics").Refused(http.StatusUnauthorized, "auth_required")
	whole := scrape("monitor")
	problems, err := promlint.New(strings.NewReader(whole)).Lint()
	require.NoError(t, err)
	assert.Empty(t, problems)
	for _, sample := range []string{
		`runtower_runs{lab="default",state="success"} 1`, `runtower_runs{lab="default",state="failed"} 0`, "runtower_gateway_up 1",
		`runtower_gateway_records_total{lab="",sender="local",signal="logs"} 1`, `runtower_ingress_state{ingress="edge-1",state="blocked"} 1`,
		"runtower_disk_free_bytes ", "runtower_certificate_expiry_timestamp_seconds ", "go_goroutines ",
	} {
		assert.Contains(t, whole, "\n"+sample)
	}
	assert.NotRegexp(t, "default|local|edge-1|go_", scrape("red-monitor", "--labs", "red"))
}

func TestTheLogIsStructured(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "log: {format: json, level: debug}")
	admin := app.Login(apptest.Admin)
	admin.WaitEnd(admin.StartPlan(quickPlan, ""), "success")
	app.Stop()
	require.NotEmpty(t, app.Log())
	for line := range strings.Lines(app.Log()) {
		var entry struct{ Time, Level, Msg string }
		require.NoError(t, json.Unmarshal([]byte(line), &entry), line)
		assert.NotContains(t, []string{entry.Time, entry.Level, entry.Msg}, "", line)
	}
}
