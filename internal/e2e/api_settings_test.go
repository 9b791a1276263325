package e2e

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/runtower/runtower/internal/apptest"
)

func TestSettingsAreAuditedAndKept(t *testing.T) {
	t.Parallel()
	app := apptest.New(t, "ui:\n  sessions: {idle_timeout_seconds: 900}\n")
	app.Env = []string{"RUNTOWER_UI_EXPORTS_ALLOW_QUARANTINE=false"}
	app.Start()
	admin := app.Login(apptest.Admin)
	put := func(body string) *apptest.Response { return admin.Do(http.MethodPut, "/api/settings", body) }
	const idle = "ui.sessions.idle_timeout_seconds"

	put(string(admin.Get("/api/settings").Body)).Expect(http.StatusOK)
	put(`{"ui": {"sessions": {"idle_timeout_seconds": 600}}}`).Expect(http.StatusOK)
	rows := app.Audit("settings.update")
	assert.Equal(t, map[string]any{"old": map[string]any{idle: 900.0}, "new": map[string]any{idle: 600.0}}, rows[len(rows)-1].Target)

	put(`{"ui": {"network": {"allowlist": ["everyone"]}}}`).Refused(http.StatusBadRequest, "settings_invalid")
	put(`{"orchestrator": {"command": "/bin/sh"}}`).Refused(http.StatusBadRequest, "settings_invalid")
	put(`{"ui": {"exports": {"allow_quarantine": true}}}`).Refused(http.StatusConflict, "setting_locked")

	app.Stop()
	app.Start()
	assert.InDelta(t, 600, admin.Get("/api/settings").Value(idle), 0)
	assert.Contains(t, app.Log(), idle, "start-up warns that the file's key is shadowed")
	app.Ctl("settings", "reset")
	assert.InDelta(t, 900, admin.Get("/api/settings").Value(idle), 0)
}
