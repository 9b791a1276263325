package webui_test

import (
	"net/http"
	"net/url"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/runtower/runtower/internal/apptest"
)

func TestPagesNeedALoginAndLeadBackAfterIt(t *testing.T) {
	app := apptest.Start(t, "")
	stranger, admin := app.Stranger(), app.Login(apptest.Admin)
	draft := admin.SaveDraft(helloPlan)
	run := "/runs/" + finishedRun(admin, helloPlan, "success")
	action := admin.Get("/api" + run + "/graph").Text("nodes.0.action_id")

	for _, path := range []string{
		"/status", "/settings", "/plans", "/plans/" + draft, "/runs?state=success", run, run + "/actions", run + "/actions/" + action,
		run + "/log", run + "/report", run + "/report?view=tables", run + "/files", run + "/files/ground_truth.jsonl",
		run + "/plan", run + "/manifest", run + "/exports",
	} {
		login := stranger.Get(path).Expect(http.StatusSeeOther).Header.Get("Location")
		assert.Equal(t, "/login?next="+url.QueryEscape(path), login)
		assert.Equal(t, path, admin.Get(login).Expect(http.StatusSeeOther).Header.Get("Location"))
		stranger.Get(path, "X-Runtower-Background", "1").Expect(http.StatusUnauthorized)

		page := admin.Get(path).Expect(http.StatusOK)
		assert.Equal(t, "no-store", page.Header.Get("Cache-Control"), path)
		assert.Contains(t, page.Header.Get("Content-Security-Policy"), "default-src 'none'; script-src 'self';", path)
	}
	report := "/api" + run + "/artifacts/report/report.html"
	assert.Equal(t, "gzip", admin.Get(report, "Accept-Encoding", "gzip", "Sec-Fetch-Dest", "iframe").Header.Get("Content-Encoding"))
	assert.Empty(t, admin.Get(report, "Accept-Encoding", "gzip").Header.Get("Content-Encoding"))

	for _, elsewhere := range []string{"//example.org", "https://example.org", `/\example.org`, "/\t/example.org", "runs", "/runs/../api/runs.csv"} {
		assert.Equal(t, "/", admin.Get("/login?next="+url.QueryEscape(elsewhere)).Header.Get("Location"), elsewhere)
	}
}

func TestALabThatIsHiddenOrMissingIsExplainedAlike(t *testing.T) {
	app := apptest.Start(t, "")
	app.CreateUser("ops", "--role", "operator", "--labs", "gone")
	ops := app.Login("ops")
	hidden := ops.Get("/api/labs/default").Expect(http.StatusNotFound).Text("error.message")
	assert.Contains(t, hidden, "GET /api/labs")
	for _, path := range []string{"/labs/default", "/labs/gone", "/labs/gone/assets/local"} {
		assert.Equal(t, hidden, ops.Get("/api"+path).Expect(http.StatusNotFound).Text("error.message"), path)
		assert.Contains(t, string(ops.Get(path).Expect(http.StatusNotFound).Body), "<h1>No such lab</h1>", path)
	}

	pause := app.Login(apptest.Admin).Post("/api/pauses", apptest.JSON{"control": "runs.execute", "lab": "default", "reason": "patching"})
	for _, id := range []string{"none", pause.Text("pause_id")} {
		assert.Equal(t, "no such pause", ops.Do(http.MethodDelete, "/api/pauses/"+id, nil).Text("error.message"))
	}
}
