package e2e

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/ssotest"
)

// TestEveryRouteAnswersAsDescribed calls each route on an appliance that has something to show on all of them.
func TestEveryRouteAnswersAsDescribed(t *testing.T) {
	t.Parallel()
	provider := ssotest.StartOIDC(t)
	app := startWithSignOn(t, &provider.Server, provider.Config("client_secret")+"\n  mfa: {enabled: true, method: totp}")
	app.CreateUser("red-admin", "--labs", "red")
	app.WriteFile("labs/red.ini", "[web]\nweb-01 ansible_host=192.0.2.1 ansible_user=lab ansible_private_key_file=key runtower_role=server runtower_sender=w")
	app.WriteFile("labs/broken.ini", "web[3:1]")
	contract := newContract(t, app.Login(apptest.Admin).Get("/api/openapi.yaml").Expect(http.StatusOK).Body)
	stranger := contract.watch(app.Stranger())
	stranger.Get("/api/runs").Expect(http.StatusUnauthorized)
	stranger.Get(approve(t, stranger, &provider.Server, ssotest.Person{ID: "7", Login: "ann", Groups: []string{"lab/soc"}})).Expect(http.StatusOK)

	narrow := enrolled(t, contract.watch(app.Stranger()).Login("red-admin"))
	narrow.Post("/api/session/break-glass", apptest.JSON{"reason": "incident", "duration_seconds": 60}).Expect(http.StatusOK)
	narrow.Get("/api/auth/session").Expect(http.StatusOK)
	narrow.Do(http.MethodDelete, "/api/session/break-glass", nil).Expect(http.StatusNoContent)
	narrow.Post("/api/auth/logout", nil).Expect(http.StatusNoContent)

	admin := enrolled(t, contract.watch(app.Stranger()).Login(apptest.Admin))
	tourAccount(admin)
	runID := tourRuns(t, app, admin)
	tourEvidence(t, admin, runID)
	admin.Stream("/api/events").Close()
	admin.Stream("/api/runs/" + runID + "/log?tail=100").Close()
	action := admin.Get("/api/runs/" + runID + "/graph").Text("nodes.0.action_id")
	getEach(admin, strings.NewReplacer("RUN", runID, "ACTION", action).Replace(`
		/healthz /api/status /api/ca.pem /api/metrics /api/ui-manifest /api/openapi.yaml /api/auth/methods /api/plans/samples /api/plans/schema
		/api/plans/drafts?limit=1 /api/runs?state=failed,built&lab=default&since=2020-01-01 /api/runs.csv?user=admin
		/api/runs/RUN/actions/ACTION /api/runs/RUN/plan /api/runs/RUN/similar /api/tower?window=1h /api/failures?investigated=true
		/api/stuck /api/catalogue /api/campaigns /api/labs?sort=-health /api/labs/default /api/labs/broken /api/labs/red/assets/web-01
		/api/labs/default/assets/local /api/pauses?ended=true /api/audit?limit=1000 /api/audit.csv?preset=access`))
	assert.Empty(t, contract.unseen, "each described route must be called here")
}

func getEach(client *apptest.Client, paths string) {
	for path := range strings.FieldsSeq(paths) {
		client.Get(path).Expect(http.StatusOK)
	}
}

// enrolled gives the client's account a second factor, and the client a fresh code.
func enrolled(t *testing.T, client *apptest.Client) *apptest.Client {
	code, err := totp.GenerateCode(client.Post("/api/auth/mfa/enrolment", nil).Expect(http.StatusOK).Text("secret"), time.Now())
	require.NoError(t, err)
	recovery := client.Post("/api/auth/mfa", apptest.JSON{"code": code}).Expect(http.StatusOK).Text("recovery_codes.0")
	client.Post("/api/auth/step-up", apptest.JSON{"code": recovery}).Expect(http.StatusOK)
	return client
}

func tourAccount(admin *apptest.Client) {
	admin.Post("/api/auth/mfa/recovery-codes", nil).Expect(http.StatusOK)
	token := admin.Post("/api/tokens", apptest.JSON{"name": "ci", "ttl_seconds": 60}).Expect(http.StatusCreated)
	admin.Get("/api/auth/session", "Authorization", "Bearer "+token.Text("token")).Expect(http.StatusOK)
	getEach(admin, "/api/tokens /api/settings")
	admin.Do(http.MethodDelete, "/api/tokens/"+token.Text("token_id"), nil).Expect(http.StatusNoContent)
	admin.Do(http.MethodPut, "/api/settings", `{"ui": {"security": {"allow_quarantine_access": true}}, "confirm": true}`).Expect(http.StatusOK)
	admin.Post("/api/session/quarantine-access", apptest.JSON{"enabled": true, "reason": "review"}).Expect(http.StatusOK)
}

// tourRuns makes a run that meets one expectation, misses another and fails, and returns its id.
func tourRuns(t *testing.T, app *apptest.App, admin *apptest.Client) string {
	plan := sendingPlan(t, app, senderCerts(t, app, "local"), `send local "$RUNTOWER_MARKER"; echo password=hunter2`,
		`matrix: {V: [a]}, env: {W: b}, cleanup: "true", targets: {os: linux}, expect: [{marker: true}, {body_contains: never, within: 1ms}]}, {id: fail, needs: act, run: "false"`)
	plan = strings.Replace(plan, "{name:", "{labels: {campaign: spring}, name:", 1)
	draft := "/api/plans/drafts/" + admin.SaveDraft("a: &broken")
	admin.Post(draft+"/compile", nil).Expect(http.StatusOK)
	admin.Do(http.MethodPut, draft, apptest.JSON{"yaml": plan}, "If-Match", admin.Get(draft).Header.Get("ETag")).Expect(http.StatusOK)
	admin.Do(http.MethodDelete, draft, nil, "If-Match", `"stale"`).Expect(http.StatusPreconditionFailed)
	admin.Do(http.MethodDelete, draft, nil).Expect(http.StatusNoContent)
	admin.Post("/api/plans/preview", apptest.JSON{"yaml": plan, "lab": "red"}).Expect(http.StatusOK)

	runID := admin.StartPlan(plan, "default")
	run := "/api/runs/" + runID
	admin.WaitEnd(runID, "failed")
	admin.WaitEnd(admin.StartPlan("{name: sends, steps: [{id: fail, run: 'false'}]}", "default"), "failed")
	admin.Post(run+"/resume", apptest.JSON{"dry_run": true}).Expect(http.StatusOK)
	admin.Post(run+"/retry", apptest.JSON{"scope": "stage", "target": apptest.JSON{"stage": "runner"}, "dry_run": true}).Expect(http.StatusOK)
	admin.Post(run+"/verbs/replay", nil).Expect(http.StatusAccepted)
	admin.WaitEnd(runID, "failed")
	admin.Post(run+"/investigated", apptest.JSON{"note": "meant to fail"}).Expect(http.StatusOK)
	getEach(admin, run)

	slowID := admin.StartPlan("{name: slow, steps: [{id: wait, run: sleep 600}]}", "default")
	slow := "/api/runs/" + slowID
	apptest.Eventually(t, "the action runs", func() bool { return admin.Get(slow+"/graph").Text("nodes.0.status") == "running" })
	pause := apptest.JSON{"control": "runs.execute", "lab": "default", "plan": "slow", "reason": "freeze", "stop_running": true, "expires_at": time.Now().Add(time.Hour)}
	admin.Post("/api/pauses/preview", pause).Expect(http.StatusOK)
	pauseID := admin.Post("/api/pauses", pause).Expect(http.StatusCreated).Text("pause_id")
	getEach(admin, "/api/runs /api/tower /api/catalogue /api/pauses "+slow+" "+slow+"/actions/"+admin.Get(slow+"/graph").Text("nodes.0.action_id"))
	admin.Post(slow+"/cancel", apptest.JSON{"mode": "force", "reason": "enough"}).Expect(http.StatusAccepted)
	admin.WaitEnd(slowID, "cancelled")
	admin.Post(slow+"/resume", nil).Expect(http.StatusLocked)
	admin.Do(http.MethodDelete, "/api/pauses/"+pauseID, nil).Expect(http.StatusNoContent)
	return runID
}

func tourEvidence(t *testing.T, admin *apptest.Client, runID string) {
	run := "/api/runs/" + runID
	admin.Get(run+"/artifacts/logs/run.txt", "Range", "bytes=0-9").Expect(http.StatusPartialContent)
	admin.Get(run + "/artifacts/.staging/x.txt").Expect(http.StatusForbidden)
	for _, route := range []string{"/exports", "/verbs/export"} {
		export := "/api/exports/" + admin.Post(run+route, apptest.JSON{"format": "tar.zst"}).Expect(http.StatusAccepted).Text("export_id")
		apptest.Eventually(t, "the export is ready", func() bool { return admin.Get(export).Text("state") == "ready" })
		getEach(admin, "/api/exports "+export+"/download "+run+"/exports")
		admin.Do(http.MethodDelete, export, nil).Expect(http.StatusNoContent)
	}
	getEach(admin, run+"/artifacts "+run+"/artifacts?dir=report "+run+"/artifacts/report/report.html?download=true "+run+"/exports/preview?limit=5")
}
