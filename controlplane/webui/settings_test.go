package webui_test

import (
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/browsertest"
	"github.com/runtower/runtower/internal/testtool"
	"github.com/runtower/runtower/runbundle"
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

// fromAnotherAddress returns a URL through which the appliance sees its client as 127.0.0.2, which,
// unlike 127.0.0.1, needs the allowlist.
func fromAnotherAddress(t *testing.T, app *apptest.App) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.2:0")
	if err != nil {
		testtool.Missing(t, "the loopback address 127.0.0.2")
	}
	require.NoError(t, listener.Close())
	target, err := url.Parse(app.URL)
	require.NoError(t, err)
	transport := app.Stranger().HTTP.Transport.(*http.Transport).Clone()
	transport.DialContext = (&net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 0, 0, 2)}}).DialContext
	proxy := httputil.NewSingleHostReverseProxy(target)
	proxy.Transport, proxy.ErrorLog = transport, log.New(io.Discard, "", 0)
	server := httptest.NewTLSServer(proxy)
	t.Cleanup(server.Close)
	return server.URL
}

func TestAnAllowlistThatShutsOneOutAsksFirst(t *testing.T) {
	app := apptest.Start(t, "ui: {network: {allowlist: [127.0.0.2]}}")
	admin, page := app.Login(apptest.Admin), browsertest.Open(t, fromAnotherAddress(t, app))
	page.SignIn(apptest.Admin, apptest.Password)
	page.AllowStatus(http.StatusConflict)
	page.Visit("/settings")
	page.Fill("textarea", "192.0.2.0/24")
	page.Press("Save settings")
	page.WaitText("#confirm", "127.0.0.2")
	// The second save comes before the next frame, sooner than the dialog's "close" event.
	assert.True(t, browsertest.Eval[bool](page, `(async () => {
		document.querySelector("#confirm [value=no]").click();
		for (let turn = 0; turn < 100; turn++) await null;
		document.querySelector("main form").requestSubmit();
		return !document.querySelector("#confirm");
	})()`))
	page.WaitFor("#confirm")
	assert.Equal(t, []any{"127.0.0.2"}, admin.Get("/api/settings").Value("ui.network.allowlist"))

	page.AllowStatus(http.StatusForbidden)
	page.AllowError("net::ERR_")
	page.Press("Save anyway")
	page.WaitText("#toasts", "Settings saved")
	assert.Equal(t, []any{"192.0.2.0/24"}, admin.Get("/api/settings").Value("ui.network.allowlist"))
}

func TestWatchingALivePageDoesNotKeepALoginAlive(t *testing.T) {
	app := apptest.Start(t, "")
	page := signedIn(t, app, apptest.Admin)
	page.AllowStatus(http.StatusUnauthorized)
	page.Visit("/runs")
	app.Login(apptest.Admin).Do(http.MethodPut, "/api/settings", `{"ui": {"sessions": {"idle_timeout_seconds": 3}}}`).Expect(http.StatusOK)
	copied := 0
	apptest.Eventually(t, "the login's end, while runs keep arriving", func() bool {
		copied++
		copyIn(t, app, runbundle.Manifest{RunID: fmt.Sprint("run-", copied)}, nil)
		return page.Count("#signed-out") == 1
	})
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
