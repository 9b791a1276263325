package webui_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/chromedp/chromedp/kb"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/browsertest"
	"github.com/runtower/runtower/plans"
)

func TestFromSignInToReportInABrowserThatTrustsTheCA(t *testing.T) {
	app := apptest.Start(t, "")
	page := browsertest.OpenTrusting(t, app.URL, app.CAPath)

	page.Visit("/plans")
	page.Fill("[name=username]", apptest.Admin)
	page.Fill("[name=password]", apptest.Password)
	page.Keys(kb.Enter)
	page.WaitText("h2", "No plans yet")
	page.Review("plans-empty")

	page.Press("New plan")
	page.Review("plans-new")
	page.Press("Blank plan")
	second := newLatch(t)
	plan := "name: spine\nsteps:\n  - id: talk\n    run: printf 'half\\r'; echo first-$((1+1)); " + second.wait() + "; echo second-$((2+2))\n"
	page.Fill(editorField, plan)
	hash, err := plans.Hash([]byte(plan))
	require.NoError(t, err)
	page.WaitText("#hash", hash)
	page.WaitText(".graph-step", "talk")

	page.DoubleClick("[data-verb=simulate]")
	page.WaitText(".terminal", "first-2")
	page.WaitText("h1 .badge", "Running")
	assert.Regexp(t, `\n\S+Z talk@local \| first-2\n$`, shownLog(page), "the progress line is overwritten, and the rest is still to come")
	page.Review("run-log")
	second.open()
	page.WaitText(".terminal", "second-4")
	page.WaitText("h1 .badge", "Success")
	page.WaitText("[data-status]", "End of log")

	admin := app.Login(apptest.Admin)
	runs := admin.Get("/api/runs").Expect(http.StatusOK)
	require.Len(t, runs.Value("runs"), 1, "a double click starts one run")
	run := runs.Text("runs.0.run_id")
	assert.Equal(t, plan, app.ReadFile("runs", run, "inputs/plan_draft.yaml"))

	page.Press("Report")
	page.WaitFor(`iframe[sandbox=""][src$="report/report.html"]`)
	page.WaitFrame("spine")
	page.Review("run-report")
	page.Press("Tables")
	page.WaitText("#report td", "talk")
	page.Review("run-report-tables")
	page.Press("Plan")
	page.WaitText("#file", hash)
	assert.Equal(t, strings.TrimSpace(plan), strings.TrimSpace(page.Text("#file pre")))
	page.Review("run-plan")
	page.Press("Manifest")
	page.WaitText("#file pre", `"status": "success"`)

	page.AllowStatusFromNow(http.StatusUnauthorized) // for a refresh that the sign-out overtakes
	page.Press("Sign out")
	page.WaitFor("[name=password]")
}
