package e2e

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/apptest"
)

// conformanceFixture makes one fixed sequence of calls, with a restart in the middle. It returns the
// audit log, and every secret that the appliance made on the way.
func conformanceFixture(t *testing.T) (log string, secrets []string) {
	app := apptest.Start(t, evidenceAllowed+"test_mode: {seed: fixture}\n")
	app.Stranger().Post("/api/auth/login", apptest.JSON{"username": "nobody", "password": "not a password"}).Expect(http.StatusUnauthorized)
	admin := app.Stranger()
	login := admin.Post("/api/auth/login", apptest.JSON{"username": apptest.Admin, "password": apptest.Password}).Expect(http.StatusOK)
	token := admin.Post("/api/tokens", apptest.JSON{"name": "ci"}).Expect(http.StatusCreated).Text("token")

	run := admin.StartPlan(quickPlan, "")
	admin.WaitEnd(run, "success")
	admin.Get("/api/runs/" + run + "/artifacts/report/report.json").Expect(http.StatusOK)
	admin.Get("/api/runs/" + run + "/artifacts/unredacted/").Expect(http.StatusForbidden)
	openQuarantine(admin).Expect(http.StatusOK)
	admin.Get(readyExport(t, admin, run, nil) + "/download").Expect(http.StatusOK)
	admin.Post("/api/auth/logout", nil).Expect(http.StatusNoContent)

	app.Stop()
	app.CreateUser("second")
	app.Start()
	second := app.Login("second")
	built := second.Post("/api/runs", apptest.JSON{"draft_id": second.SaveDraft(quickPlan), "verb": "build"}).Expect(http.StatusCreated).Text("run_id")
	second.WaitEnd(built, "built")
	second.Post("/api/runs/"+built+"/cancel", nil).Expect(http.StatusAccepted)
	second.Post("/api/runs/"+built+"/resume", nil).Expect(http.StatusOK)
	second.WaitEnd(built, "success")
	app.Stop()

	seen := map[string]bool{}
	for _, row := range app.Audit() {
		require.False(t, seen[row.EventID], "event id %s stands twice", row.EventID)
		seen[row.EventID] = true
	}
	secrets = []string{login.Header.Get("Set-Cookie"), token}
	for _, name := range []string{"audit_signing.key", "export_signing.key", "ui_ca.key"} {
		secrets = append(secrets, app.ReadFile("state", name))
	}
	return app.ReadFile("logs/ui_audit.jsonl"), secrets
}

func TestTestModeGivesTheSameLogAndNeverTheSameSecret(t *testing.T) {
	t.Parallel()
	first, firstSecrets := conformanceFixture(t)
	second, secondSecrets := conformanceFixture(t)
	assert.Equal(t, first, second)
	assert.Contains(t, first, `"action":"export.download"`)
	for _, secret := range firstSecrets {
		assert.NotContains(t, secondSecrets, secret)
	}
}
