package webui_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/browsertest"
)

func TestSettingsAreCheckedSavedAndLockedWhenPinned(t *testing.T) {
	const allowlist = `[name="ui.network.allowlist"]`
	app := apptest.New(t, "")
	app.Env = []string{"RUNTOWER_UI_EXPORTS_ALLOW_QUARANTINE=false"}
	app.Start()
	admin, page := app.Login(apptest.Admin), signedIn(t, app, apptest.Admin)
	page.AllowStatus(http.StatusBadRequest)
	page.Press("Settings")
	page.WaitFor(`[name="ui.exports.allow_quarantine"]:disabled`)
	page.WaitText(".source", "Locked by the environment")

	page.Fill(allowlist, "10.0.0.0/8\n10.0.0.300")
	page.Press("Save settings")
	page.WaitText(`[data-error="settings_invalid"]`, "10.0.0.300")
	page.Review("settings-refused")

	admin.Do(http.MethodPut, "/api/settings", `{"ui": {"sessions": {"idle_timeout_seconds": 900}}}`).Expect(http.StatusOK)
	page.Fill(allowlist, "10.0.0.0/8\r\n 2001:db8::1 \n")
	page.Click(`[name="ui.security.allow_quarantine_access"]`)
	page.Press("Save settings")
	page.WaitText(`[id="source-ui.network.allowlist"]`, "Set here")
	settings := admin.Get("/api/settings")
	assert.Equal(t, true, settings.Value("ui.security.allow_quarantine_access"))
	assert.EqualValues(t, 900, settings.Value("ui.sessions.idle_timeout_seconds"), "another admin's change stands")
	page.Reload()
	assert.Equal(t, "10.0.0.0/8\n2001:db8::1\n", browsertest.Eval[string](page, "document.querySelector('textarea').value"))
	page.Review("settings")
}

func TestStatusShowsTheApplianceAndHandsOutTheCA(t *testing.T) {
	app := apptest.Start(t, "")
	page := signedIn(t, app, apptest.Admin)
	status := app.Login(apptest.Admin).Get("/api/status")
	page.WaitText("#version", status.Text("version"))
	page.WaitText("#user", apptest.Admin)
	page.WaitText("#disk", "iB")
	page.WaitText("#gateway .badge", "Up")
	page.WaitText("#certificate", status.Text("tls.ca_sha256"))
	page.WaitText("#senders", "No telemetry has arrived yet")
	page.Press("macOS")
	page.Review("status-new")

	certificate := t.TempDir()
	app.Run("", "runtower-cert", "issue", "web-01", "--out", certificate)
	app.Ctl("otlp", "send", "--cert-dir", certificate, "--endpoint", app.GRPCAddr, "hello")
	page.WaitText("#senders tbody", "web-01")
	assert.Equal(t, app.ReadFile("state/ui_ca.pem"), readFile(t, page.Download("Download the CA")))
}
