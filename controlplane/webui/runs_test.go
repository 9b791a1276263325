package webui_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp/kb"
	"github.com/stretchr/testify/assert"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/browsertest"
	"github.com/runtower/runtower/runbundle"
)

func listedRuns(page *browsertest.Page) []string {
	page.WaitFor("html[data-ready] #runs")
	return browsertest.Eval[[]string](page, `[...document.querySelectorAll("#runs tbody tr")].map((row) => row.dataset.key)`)
}

func TestRunsArePagedInOrderAndFilteredByTheAddress(t *testing.T) {
	app := apptest.New(t, "")
	start := time.Date(2025, 3, 1, 0, 0, 0, 0, time.UTC)
	for i := range 60 {
		began := start.Add(time.Duration(i/2) * time.Hour)
		copyIn(t, app, runbundle.Manifest{
			RunID: fmt.Sprintf("run-%02d", i), StartedAt: began, EndedAt: began.Add(90 * time.Second),
			Status: []runbundle.Status{"success", "partial", "failed"}[i%3], StartedBy: fmt.Sprint("user", i%5),
			Lab:  runbundle.LabRef{Name: []string{"default", "other"}[i%2]},
			Plan: runbundle.PlanRef{Name: fmt.Sprint(markup, i%4), Labels: map[string]string{"wave": fmt.Sprint(i / 30)}},
		}, nil)
	}
	app.Start()
	page := signedIn(t, app, apptest.Admin)
	page.InZone("Asia/Tokyo")
	page.Visit("/runs")
	page.WaitFor("a[rel=next]")
	first := listedRuns(page)
	assert.Equal(t, []string{"run-58", "run-59", "run-56"}, first[:3])
	assert.Equal(t, "2 Mar 2025, 14:00 GMT+9", page.Text("#runs td time"))
	page.Review("runs")
	page.Press("Next page")
	page.WaitFor(`[data-key="run-00"]`)
	assert.Len(t, append(first, listedRuns(page)...), 60)

	page.Choose("[name=state]", "failed")
	page.WaitUntil(`location.search === "?state=failed"`)
	page.Choose("[name=lab]", "default")
	page.WaitUntil(`location.search === "?state=failed&lab=default"`)
	page.Fill("[name=plan]", markup+"2")
	page.Fill("[name=label]", "wave=0")
	page.Keys(kb.Enter)
	page.WaitUntil(`location.search.includes("wave")`)
	assert.Equal(t, []string{"run-26", "run-14", "run-02"}, listedRuns(page))
	page.Choose("[name=since]", "2025-03-01T16:00")
	page.Press("Filter")
	page.WaitUntil(`location.search.includes("since=2025-03-01T07")`)
	page.Reload()
	assert.Equal(t, []string{"run-26", "run-14"}, listedRuns(page))
	page.Fill("[name=user]", "user4")
	page.Press("Filter")
	page.WaitUntil(`location.search.includes("user4")`)
	assert.Equal(t, []string{"run-14"}, listedRuns(page))

	page.Visit("/runs?user=nobody")
	page.Review("runs-no-match")
	page.Press("Show all runs")
	page.WaitFor("a[rel=next]")
	run := finishedRun(app.Login(apptest.Admin), helloPlan, "success")
	page.WaitText(`#runs tr:first-child[data-key="`+run+`"]`, "Success")
}

func TestBareAndDamagedBundlesOpenOnEveryTab(t *testing.T) {
	app := apptest.New(t, "")
	app.WriteFile("runs/bare/manifest.json", `{"run_id": "bare", "started_at_utc": "2025-01-01T00:00:00Z", "status": "success"}`)
	app.WriteFile("runs/torn/manifest.json", `{"run_id": "to`)
	app.Start()
	admin := app.Login(apptest.Admin)
	for _, run := range []string{"bare", "torn"} {
		for tab := range strings.FieldsSeq("/actions /log /report /report?view=tables /files /plan /manifest /exports") {
			admin.Get("/runs/" + run + tab).Expect(http.StatusOK)
		}
	}
	page := signedIn(t, app, apptest.Admin)
	page.Visit("/runs/bare")
	page.WaitText("#summary", "no compiled plan")
	page.Review("run-bare")
	page.Press("Log")
	page.WaitFor("[data-nothing]")
	page.Visit("/runs/torn")
	waitState(page, "damaged")
	page.WaitText("#run-head .banner", "manifest.json")
	page.Review("run-damaged")
}

func TestWatchingARunThatStandsStillAuditsNothingMore(t *testing.T) {
	app := apptest.Start(t, "")
	page := signedIn(t, app, apptest.Admin)
	run := finishedRun(app.Login(apptest.Admin), helloPlan, "success")
	page.Visit("/runs/" + run)
	browsertest.Eval[any](page, `import(document.querySelector("script").src.replace("app.js", "live.js")).then((live) => live.refresh()).then(() => true)`)
	assert.Len(t, app.Audit("artifact.read"), 1)
}

func TestALongPlanNameDoesNotBreakUpTheLabsName(t *testing.T) {
	app := apptest.New(t, "")
	copyIn(t, app, runbundle.Manifest{
		RunID: "wordy", Lab: runbundle.LabRef{Name: "production"}, Plan: runbundle.PlanRef{Name: strings.Repeat("WWWWWWW ", 20)},
	}, nil)
	app.Start()
	page := signedIn(t, app, apptest.Admin)
	page.Resize(1024, 800)
	page.Visit("/runs")
	assert.Equal(t, 1, browsertest.Eval[int](page, `(() => {
		const name = new Range();
		name.selectNodeContents(document.querySelector("#runs td.break"));
		return name.getClientRects().length;
	})()`))
}
