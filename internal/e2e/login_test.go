package e2e

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/audit"
	"github.com/runtower/runtower/internal/apptest"
)

func tryLogin(c *apptest.Client, username, password string) *apptest.Response {
	return c.Post("/api/auth/login", apptest.JSON{"username": username, "password": password})
}

func cookieOf(t *testing.T, answer *apptest.Response) *http.Cookie {
	t.Helper()
	cookie, err := http.ParseSetCookie(answer.Header.Get("Set-Cookie"))
	require.NoError(t, err)
	return cookie
}

// bearer returns a client that sends the token.
func bearer(c *apptest.Client, token string) *apptest.Client {
	c.Header.Set("Authorization", "Bearer "+strings.TrimSpace(token))
	return c
}

// requireSignedOut waits for a stream to end, and to say why.
func requireSignedOut(t *testing.T, stream *apptest.Stream) {
	t.Helper()
	stream.Until("signed_out", "")
	_, open := stream.Next()
	require.False(t, open)
}

func TestLoginCookieAndAuditRows(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "")
	client := app.Stranger()
	answer := tryLogin(client, apptest.Admin, apptest.Password).Expect(http.StatusOK)
	cookie := cookieOf(t, answer)
	assert.Equal(t, "pa_session", cookie.Name)
	assert.True(t, cookie.HttpOnly && cookie.Secure)
	assert.Equal(t, http.SameSiteStrictMode, cookie.SameSite)
	assert.Equal(t, "admin", client.Get("/api/auth/session").Expect(http.StatusOK).Text("role"))

	client.Post("/api/auth/logout", nil).Expect(http.StatusNoContent)
	kept := []string{"Cookie", "pa_session=" + cookie.Value}
	app.Stranger().Get("/api/auth/session", kept...).Refused(http.StatusUnauthorized, "auth_required")

	rows := app.Audit("auth.login", "auth.logout")
	require.Len(t, rows, 2)
	assert.Equal(t, audit.Succeeded, rows[0].Outcome)
	for _, row := range rows {
		assert.Equal(t, audit.Actor{Username: apptest.Admin, AuthProvider: "local"}, row.Actor)
		assert.Equal(t, answer.Text("session_id"), *row.SessionID)
		assert.Equal(t, "127.0.0.1", *row.ClientIP)
	}
	assert.NotContains(t, app.ReadFile("logs/ui_audit.jsonl")+app.Log()+string(answer.Body), cookie.Value)

	// Signing in again ends the login whose cookie it replaces.
	cookie = cookieOf(t, tryLogin(client, apptest.Admin, apptest.Password))
	client.Login(apptest.Admin)
	app.Stranger().Get("/api/auth/session", "Cookie", "pa_session="+cookie.Value).Expect(http.StatusUnauthorized)
}

func TestLaxCookieOnlyByConfiguration(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "ui: {sessions: {same_site: lax}}")
	assert.Equal(t, http.SameSiteLaxMode, cookieOf(t, tryLogin(app.Stranger(), apptest.Admin, apptest.Password)).SameSite)
}

func TestFailedLoginsLookAlike(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "")
	app.CreateUser("gone")
	app.Ctl("user", "disable", "gone")
	client := app.Stranger()

	wrong := tryLogin(client, apptest.Admin, "not the password").Refused(http.StatusUnauthorized, "auth_invalid_credentials")
	for _, username := range []string{"nobody", "gone", apptest.Password, strings.Repeat("x", 1<<20)} {
		answer := tryLogin(client, username, apptest.Password).Expect(http.StatusUnauthorized)
		assert.Equal(t, wrong.Body, answer.Body)
		assert.Empty(t, answer.Header.Values("Set-Cookie"))
	}
	rows := app.Audit("auth.login")
	require.Len(t, rows, 5)
	assert.Equal(t, audit.Failed, rows[0].Outcome)
	assert.Equal(t, "nobody", rows[1].Actor.Username)
	assert.NotContains(t, app.ReadFile("logs/ui_audit.jsonl")+app.Log(), apptest.Password, "not even from the wrong field")
}

func TestLoginFloodIsThrottledAndSummarised(t *testing.T) {
	t.Parallel()
	const tries = 400
	app := apptest.Start(t, "")
	admin, guesser := app.Login(apptest.Admin), app.Stranger()

	for range 10 {
		tryLogin(guesser, apptest.Admin, "wrong").Expect(http.StatusUnauthorized)
	}
	throttled := tryLogin(guesser, apptest.Admin, apptest.Password).Refused(http.StatusTooManyRequests, "auth_throttled")
	seconds, err := strconv.Atoi(throttled.Header.Get("Retry-After"))
	require.NoError(t, err)
	assert.True(t, seconds >= 1 && seconds <= 60, seconds)
	rows := app.Audit("auth.login")
	assert.Equal(t, "auth_throttled", rows[len(rows)-1].ReasonCode)

	for i := 11; i < tries; i++ {
		require.NotEqual(t, http.StatusOK, tryLogin(guesser, fmt.Sprint("user", i), "wrong").Status)
		guesser.Get("/api/runs").Expect(http.StatusUnauthorized)
	}
	admin.Get("/api/runs").Expect(http.StatusOK)
	app.Stop()

	counted := 0
	for _, row := range app.Audit("auth.login")[1:] {
		count, _ := row.Target["count"].(float64)
		counted += max(int(count), 1)
	}
	assert.Equal(t, tries, counted, "each try is in a row or in a summary")
	assert.Less(t, len(app.Audit()), tries/2)
	app.Ctl("audit", "verify")
}

func TestEndedRightsCutOpenStreams(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "")
	plan, release := gatedPlan(t)
	defer release()
	run := app.Login(apptest.Admin).StartPlan(plan, "")
	app.WriteFile("runs/"+run+"/raw/large.txt", "")
	const size = 4 << 30
	require.NoError(t, os.Truncate(app.Path("runs", run, "raw/large.txt"), size))

	for name, end := range map[string]func(name string, c *apptest.Client){
		"logout":  func(_ string, c *apptest.Client) { c.Post("/api/auth/logout", nil).Expect(http.StatusNoContent) },
		"disable": func(name string, _ *apptest.Client) { app.Ctl("user", "disable", name) },
		"reset": func(name string, _ *apptest.Client) {
			app.Run("another password\n", "runtowerctl", "user", "reset-password", name, "--password-stdin")
		},
		"revoke": func(name string, _ *apptest.Client) { app.Ctl("token", "revoke", name, "ci") },
		"narrow": func(name string, _ *apptest.Client) { app.Ctl("user", "set", name, "--labs", "elsewhere") },
	} {
		app.CreateUser(name, "--role", "viewer")
		client := app.Login(name)
		if name == "revoke" {
			client = bearer(app.Stranger(), app.Ctl("token", "create", name, "--name", "ci"))
		}
		events, log := client.Stream("/api/events"), client.Stream("/api/runs/"+run+"/log")
		download := client.Open(http.MethodGet, "/api/runs/"+run+"/artifacts/raw/large.txt", nil)
		require.Equal(t, http.StatusOK, download.StatusCode)

		end(name, client)
		assert.NotEqual(t, http.StatusOK, client.Get("/api/runs/"+run).Status, name)
		requireSignedOut(t, events)
		requireSignedOut(t, log)
		received, err := io.Copy(io.Discard, download.Body)
		assert.Error(t, err, name)
		assert.Less(t, received, int64(size), name)
		_ = download.Body.Close()
	}
}

func TestIdleLoginEndsDespiteBackgroundRequests(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "")
	app.CreateUser("away")
	watcher, away := app.Login(apptest.Admin), app.Login("away")
	script := bearer(app.Stranger(), app.Ctl("token", "create", apptest.Admin, "--name", "ci"))
	events := watcher.Stream("/api/events")
	script.Do(http.MethodPut, "/api/settings", `{"ui": {"sessions": {"idle_timeout_seconds": 1}}}`).Expect(http.StatusOK)

	apptest.Eventually(t, "the watcher's login ends", func() bool {
		return watcher.Get("/api/runs", "X-Runtower-Background", "1").Status == http.StatusUnauthorized
	})
	requireSignedOut(t, events)
	apptest.Eventually(t, "both expiries are audited, though one user never came back", func() bool {
		return len(app.Audit("auth.session_expired")) == 2
	})
	away.Get("/api/runs").Expect(http.StatusUnauthorized)
	script.Get("/api/runs").Expect(http.StatusOK)

	var expired []string
	for _, row := range app.Audit("auth.session_expired") {
		expired = append(expired, row.Actor.Username)
	}
	assert.ElementsMatch(t, []string{apptest.Admin, "away"}, expired)
}

func TestLoginsSurviveACleanStopWithoutWhatTheyGained(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "ui: {security: {allow_quarantine_access: true}}")
	admin := app.Login(apptest.Admin)
	admin.Post("/api/session/quarantine-access", apptest.JSON{"enabled": true}).Expect(http.StatusOK)
	admin.Post("/api/session/break-glass", apptest.JSON{"reason": "drill"}).Expect(http.StatusOK)

	app.Stop()
	app.Start()
	session := admin.Get("/api/auth/session").Expect(http.StatusOK)
	assert.Equal(t, false, session.Value("quarantine_access"))
	assert.Nil(t, session.Value("break_glass"))

	app.Kill()
	app.Start()
	admin.HTTP.CloseIdleConnections()
	admin.Get("/api/auth/session").Expect(http.StatusUnauthorized)
}

func TestWithoutAnAuditLogNobodyGetsInAndAnyoneCanLeave(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "")
	admin := app.Login(apptest.Admin)
	made := admin.Post("/api/tokens", apptest.JSON{"name": "ci"}).Expect(http.StatusCreated)
	log := app.Path("logs/ui_audit.jsonl")
	require.NoError(t, os.Rename(log, log+".away"))
	require.NoError(t, os.Mkdir(log, 0o700))

	for _, password := range []string{apptest.Password, "wrong"} {
		answer := tryLogin(app.Stranger(), apptest.Admin, password).Refused(http.StatusServiceUnavailable, "audit_unavailable")
		assert.Empty(t, answer.Header.Values("Set-Cookie"))
	}
	admin.Do(http.MethodDelete, "/api/tokens/"+made.Text("token_id"), nil).Expect(http.StatusServiceUnavailable)
	bearer(app.Stranger(), made.Text("token")).Get("/api/runs").Expect(http.StatusUnauthorized)
	events := admin.Stream("/api/events")
	admin.Post("/api/auth/logout", nil).Expect(http.StatusServiceUnavailable)
	requireSignedOut(t, events)

	require.NoError(t, os.Remove(log))
	require.NoError(t, os.Rename(log+".away", log))
	app.Login(apptest.Admin)
}
