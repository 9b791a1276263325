package webui_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/browsertest"
	"github.com/runtower/runtower/internal/pastruns"
)

// heldPlan waits in its first step until the workspace has a file named "go".
func heldPlan(app *apptest.App, name string) string {
	return "name: " + name + "\nsteps:\n  - {id: wait, run: 'until [ -e " + app.Path("go") + " ]; do sleep 0.1; done'}\n" +
		"  - {id: after, needs: [wait], run: 'true'}\n"
}

func withHistory(t *testing.T) *apptest.App {
	app := apptest.New(t, "")
	require.NoError(t, pastruns.Fill(app.Dir, 240, time.Now(), 36*time.Hour))
	app.WriteFile("labs/legacy.ini", "web[3:1]\n")
	app.Start()
	return app
}

// follow clicks a link and waits for the page that has the selector.
func follow(page *browsertest.Page, link, arrived string) {
	page.Click(link)
	page.WaitFor(arrived)
	page.WaitUntil(`document.readyState === "complete"`)
}

func TestTheTowerIsLiveAndLeadsToTheFailingRun(t *testing.T) {
	app := withHistory(t)
	admin, page := app.Login(apptest.Admin), signedIn(t, app, apptest.Admin)
	page.Visit("/")
	run := admin.StartPlan(heldPlan(app, "nightly-sweep"), "")
	page.WaitFor(`#active [data-key="` + run + `"] .ribbon .is-running[data-key="runner"]`)
	page.Review("tower")
	app.WriteFile("go", "")
	page.WaitGone("#active")

	page.Press("7d")
	page.WaitText("#count-all", "241")
	worst := admin.Get("/api/tower?window=7d")
	assert.Equal(t, worst.Text("worst_assets.0.asset_id"), page.Text("#worst-assets .strong"))
	follow(page, "#worst-assets .strong", "#failures")
	follow(page, "#failures [data-run] a", "#triage")
	page.WaitText("#triage", worst.Text("worst_assets.0.asset_id"))
	page.Review("run-similar")

	for name, path := range map[string]string{"failures": "/failures", "catalogue": "/catalogue", "campaigns": "/campaigns"} {
		page.Visit(path)
		page.Review(name)
	}
}

func TestTheDirectorySortsFiltersAndLinks(t *testing.T) {
	app := withHistory(t)
	page := signedIn(t, app, apptest.Admin)
	page.Visit("/labs")
	page.WaitText(`[data-key="legacy"]`, "Critical")
	page.WaitText(`[data-key="default"]`, "Unknown")
	page.Review("labs")
	follow(page, `thead a[href$="sort=name"]`, `th:first-child[aria-sort="ascending"]`)
	follow(page, `thead a[href$="sort=-name"]`, `th[aria-sort="descending"]`)
	assert.Equal(t, "west", page.Text("tbody th"))

	follow(page, `a[href="/labs/east"]`, "#assets")
	page.Review("lab")
	page.Fill(`[name="q"]`, "DB")
	page.Press("Filter")
	page.WaitGone(`[data-key="web-01"]`)
	follow(page, `[data-key="db-01"] .strong`, "#signals")
	page.WaitFor(`a[href="/plans?lab=east"]`)
	page.Review("asset")
	follow(page, `a[href="/runs?asset=db-01&lab=east"]`, "#runs tbody tr")

	page.Visit("/labs/legacy")
	page.WaitText("#problem", "labs/legacy.ini:1")
	assert.NotContains(t, page.Text("#lab-head"), "Run a plan here")
}

func TestTheAuditPageSearchesAndShowsTheChain(t *testing.T) {
	app := apptest.Start(t, "")
	admin := app.Login(apptest.Admin)
	admin.WaitEnd(admin.StartPlan("name: x\nsteps: [{id: a, run: 'false'}]", ""), "failed")
	app.Stranger().Post("/api/auth/login", apptest.JSON{"username": apptest.Admin, "password": "wrong"})
	apptest.Eventually(t, "the chain is checked", func() bool { return admin.Get("/api/audit").Value("chain.checked") == true })
	page := signedIn(t, app, apptest.Admin)
	page.Visit("/audit")
	page.WaitFor(`[data-chain="whole"]`)
	page.Click(`[data-action="runs.start"] summary`)
	page.Review("audit")

	follow(page, `a[href="/audit?preset=access"]`, `a[href="/api/audit.csv?preset=access"]`)
	assert.Zero(t, page.Count(`[data-action="runs.start"]`))
	page.Fill(`[name="reason_code"]`, "auth_invalid_credentials")
	page.Press("Filter")
	page.WaitUntil(`document.querySelectorAll("[data-action]").length === 1 && location.search.includes("preset=access")`)
}

func TestTheTowersPagesKeepMarkupAsText(t *testing.T) {
	const markup = `<img src=x>`
	app := apptest.New(t, "")
	for id, assets := range map[string]map[string]string{"failed": {markup: markup, "local": markup}, "built": nil} {
		run := pastruns.Run{ID: id, Lab: "default", Plan: markup, Campaign: markup, User: markup, StartedAt: time.Now().Add(-2 * time.Hour), Assets: assets}
		require.NoError(t, run.Write(app.Dir))
	}
	app.Start()
	admin := app.Login(apptest.Admin)
	admin.Post("/api/pauses", apptest.JSON{"control": "runs.execute", "plan": markup, "reason": markup}).Expect(http.StatusCreated)
	admin.Post("/api/runs/failed/investigated", apptest.JSON{"note": markup}).Expect(http.StatusOK)
	for _, path := range []string{
		"/", "/failures?investigated=true", "/stuck", "/labs/default", "/labs/default/assets/local", "/catalogue", "/campaigns", "/pauses", "/audit", "/runs/failed",
	} {
		body := string(admin.Get(path).Expect(http.StatusOK).Body)
		assert.NotContains(t, body, markup, path)
		assert.Contains(t, body, "&lt;img src=x&gt;", path)
	}
}

func TestTheAuditPageSaysWhatNarrowsIt(t *testing.T) {
	app := apptest.Start(t, "")
	app.CreateUser("ops", "--role", "operator", "--labs", "default")
	app.CreateUser("auditor", "--role", "viewer")
	app.CreateUser("boss", "--role", "admin", "--labs", "default")
	for user, narrowed := range map[string]bool{"ops": true, "auditor": false, "boss": false} {
		body := string(app.Login(user).Get("/audit?preset=access").Expect(http.StatusOK).Body)
		assert.Equal(t, narrowed, strings.Contains(body, `id="narrowed"`), user)
		assert.Equal(t, !narrowed, strings.Contains(body, `data-action="auth.login"`), user)
		assert.NotContains(t, body, `type="checkbox" checked`)
	}
	assert.Contains(t, string(app.Login("boss").Get("/audit?actor=ops").Body), `type="checkbox" checked`, "a phone shows the filters in force")
}
