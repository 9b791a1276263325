package e2e

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/apptest"
)

func TestTokensAreTheirOwnersAlone(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "")
	app.CreateUser("ops", "--role", "operator")
	admin, ops := app.Login(apptest.Admin), app.Login("ops")

	made := ops.Post("/api/tokens", apptest.JSON{"name": "nightly", "ttl_seconds": 3600}).Expect(http.StatusCreated)
	secret, path := made.Text("token"), "/api/tokens/"+made.Text("token_id")
	ops.Post("/api/tokens", apptest.JSON{"name": "nightly"}).Refused(http.StatusConflict, "token_exists")
	ops.Post("/api/tokens", apptest.JSON{"name": " "}).Refused(http.StatusBadRequest, "invalid_request")
	assert.Empty(t, admin.Get("/api/tokens").Value("tokens"))
	admin.Do(http.MethodDelete, path, nil).Refused(http.StatusNotFound, "not_found")
	ops.Do(http.MethodDelete, "/api/tokens/"+secret, nil).Refused(http.StatusNotFound, "not_found")

	script := bearer(app.Stranger(), secret)
	script.SaveDraft(quickPlan)
	row := app.Audit("draft.create")[0]
	assert.Equal(t, "ops", row.Actor.Username)
	assert.Equal(t, made.Text("token_id"), *row.SessionID)
	list := ops.Get("/api/tokens")
	assert.Equal(t, "nightly", list.Text("tokens.0.name"))
	assert.NotContains(t, string(list.Body)+app.ReadFile("state/users.json")+app.ReadFile("logs/ui_audit.jsonl")+app.Log(), secret)

	ops.Do(http.MethodDelete, path, nil).Expect(http.StatusNoContent)
	script.Get("/api/runs").Refused(http.StatusUnauthorized, "auth_required")
}

func TestTokenNeverExceedsItsUser(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "ui: {security: {allow_quarantine_access: true}}")
	admin := app.Login(apptest.Admin)
	run := admin.StartPlan(quickPlan, "")
	admin.WaitEnd(run, "success")
	app.WriteFile("runs/"+run+"/unredacted/raw.txt", "raw")
	quarantined := "/api/runs/" + run + "/artifacts/unredacted/raw.txt"
	script := bearer(app.Stranger(), app.Ctl("token", "create", apptest.Admin, "--name", "ci"))

	admin.Post("/api/session/quarantine-access", apptest.JSON{"enabled": true}).Expect(http.StatusOK)
	admin.Get(quarantined).Expect(http.StatusOK)
	script.Get(quarantined).Refused(http.StatusForbidden, "quarantine_access_disabled")
	require.Equal(t, http.StatusForbidden, admin.Get(quarantined, "Authorization", script.Header.Get("Authorization")).Status,
		"a token does not borrow the cookie beside it")

	app.Ctl("user", "set", apptest.Admin, "--role", "viewer")
	script.Post("/api/plans/drafts", apptest.JSON{"yaml": quickPlan}).Refused(http.StatusForbidden, "forbidden")
	admin.Get(quarantined).Refused(http.StatusForbidden, "quarantine_access_disabled")
	script.Get("/api/runs/" + run).Expect(http.StatusOK)

	app.Ctl("user", "disable", apptest.Admin)
	app.Ctl("user", "enable", apptest.Admin)
	script.Get("/api/runs").Expect(http.StatusUnauthorized)
}

func TestLocalAssetIsForAdminsOfEveryLab(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "")
	app.CreateUser("ops", "--role", "operator")
	app.CreateUser("lab-admin", "--labs", "default")
	admin, labAdmin := app.Login(apptest.Admin), app.Login("lab-admin")
	labAdmin.Post("/api/session/break-glass", apptest.JSON{"reason": "drill"}).Expect(http.StatusOK)
	start := apptest.JSON{"draft_id": admin.SaveDraft(quickPlan), "verb": "build"}
	built := admin.Post("/api/runs", start).Expect(http.StatusCreated).Text("run_id")
	admin.WaitEnd(built, "built")

	for _, client := range []*apptest.Client{app.Login("ops"), labAdmin} {
		client.Post("/api/runs", start).Refused(http.StatusForbidden, "local_asset_forbidden")
		for _, way := range []string{"verbs/simulate", "verbs/destroy", "resume", "retry"} {
			client.Post("/api/runs/"+built+"/"+way, nil).Refused(http.StatusForbidden, "local_asset_forbidden")
		}
	}
}
