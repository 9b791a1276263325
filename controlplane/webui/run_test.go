package webui_test

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/browsertest"
)

func waitState(page *browsertest.Page, state string) {
	page.WaitFor(`#run-head[data-state="` + state + `"]`)
}

// waitStep waits for the graph to show a step's status, which it must say in words too.
func waitStep(page *browsertest.Page, step, status string) {
	page.WaitFor(fmt.Sprintf(`.graph-step[data-key=%q] .graph-head [aria-label=%q]`, step, status))
}

func TestTheGraphFollowsARunAndANodeOpensItsAttempts(t *testing.T) {
	app := apptest.Start(t, "")
	app.WriteFile("labs/default.yaml", localLab("web-01", "web-02"))
	admin, page := app.Login(apptest.Admin), signedIn(t, app, apptest.Admin)
	ready, mended := newLatch(t), newLatch(t)
	run := admin.StartPlan(`name: `+strconv.Quote(markup)+`
labels: {campaign: q1}
steps:
  - {id: prepare, run: "`+ready.wait()+`"}
  - id: watched
    needs: [prepare]
    technique: T1078
    run: 'true'
    expect: [{name: the line arrives, marker: true, within: 1s}]
  - id: flaky
    needs: [prepare]
    targets: {assets: [web-01]}
    run: test -e `+mended.path+` || { printf '\033[31mno luck\033[0m <b>here</b>\n' >&2; exit 3; }; echo mended
  - {id: report, needs: [flaky, prepare], run: 'true'}
`, "")
	page.Visit("/runs/" + run)
	page.WaitText("h1", markup)
	waitStep(page, "prepare", "running")
	waitStep(page, "flaky", "pending")
	page.WaitText(".ribbon .is-running", "Runner")
	page.WaitText("#progress", "0 of 7 actions")
	page.Review("run-running")

	ready.open()
	waitState(page, "failed")
	waitStep(page, "prepare", "success")
	waitStep(page, "flaky", "failed")
	waitStep(page, "report", "skipped")
	waitStep(page, "watched", "telemetry missed")
	page.WaitText("#troubles", "flaky on web-01")
	page.WaitText("#troubles", "the asset sent nothing")
	page.Review("run-failed")

	page.Click(`.graph-step[data-key="watched"] a.graph-action`)
	page.WaitText("#verdicts", "No telemetry")
	page.Review("run-action-missed")
	page.Press("Actions")
	page.WaitFor("#actions")
	page.Review("run-actions")
	page.Choose("[name=status]", "failed")
	page.WaitUntil(`location.search === "?status=failed"`)
	page.Press("flaky")
	page.WaitText(".terminal", "no luck <b>here</b>")
	page.WaitText(".terminal span[style]", "no luck")
	page.Review("run-action")

	mended.open()
	page.Press("Retry this action")
	page.WaitFor(`[data-decision="same_run"]`)
	page.WaitText("#decision", "3 actions to run")
	page.Review("run-retry")
	page.Press("Start")
	waitStep(page, "report", "success")
	waitState(page, "partial")
	page.Click(`.graph-step[data-key="flaky"] a.graph-action`)
	page.WaitText(".terminal", "mended")
	page.Press("Attempt 1")
	page.WaitText(".terminal", "no luck")
	page.Reload()
	page.WaitText("#attempts [aria-current]", "Attempt 1")
}

func TestEveryVerbIsAButton(t *testing.T) {
	app, admin, page, _ := editing(t, helloPlan)
	page.Press("Build")
	waitState(page, "built")
	run := strings.TrimPrefix(page.Path(), "/runs/")
	waitStep(page, "greet", "pending")
	page.Review("run-built")
	page.DoubleClick(`[data-api$="/simulate"]`)
	page.WaitText(".terminal", "hello")
	waitState(page, "success")

	completed := func(n int) {
		apptest.Eventually(t, "the verb's end", func() bool { return len(app.Audit("runs.complete")) == n })
		admin.WaitEnd(run, "success")
		page.Reload()
	}
	page.Press("More")
	page.Review("run-menu")
	page.Press("Replay")
	completed(3)
	page.Press("More")
	page.Press("Destroy")
	page.Review("run-confirm")
	page.Press("Run the cleanups")
	completed(4)
	page.Press("More")
	page.Press("Export")
	page.Press("Create the export")
	page.WaitFor(`#exports [data-state="ready"]`)

	var verbs []any
	for _, row := range app.Audit("runs.start") {
		verbs = append(verbs, row.Target["verb"])
	}
	assert.Equal(t, []any{"build", "simulate", "replay", "destroy"}, verbs)
}

func TestACancelEscalatesAndAResumePreviewsTheDrift(t *testing.T) {
	app := apptest.Start(t, "runs: {allow_drift_override: true}\norchestrator: {grace_seconds: 600}\n")
	app.WriteFile("labs/default.yaml", localLab("kept", "gone"))
	admin, page := app.Login(apptest.Admin), signedIn(t, app, apptest.Admin)
	finish := newLatch(t)
	run := admin.StartPlan(`name: stubborn
steps:
  - {id: first, run: 'true'}
  - {id: hold, needs: [first], idempotent: true, run: "trap '' TERM; echo deaf-$((1+1)); `+finish.wait()+`"}
`, "")
	page.Visit("/runs/" + run + "/log")
	page.WaitText(".terminal", "deaf-2")
	page.Press("Cancel run")
	page.Fill("#cancel [name=reason]", markup)
	page.Review("run-cancel")
	page.Press("Cancel it")
	page.WaitText("#cancel-notice", markup)
	assert.Equal(t, "requested_graceful", admin.Get("/api/runs/"+run).Text("cancel_state"))
	page.Press("Force stop")
	page.Press("Kill it now")
	waitState(page, "cancelled")
	assert.Len(t, app.Audit("runs.cancel_escalated"), 1)
	page.Review("run-cancelled")

	finish.open()
	app.WriteFile("labs/default.yaml", localLab("kept", "new"))
	page.Press("Resume")
	page.WaitFor(`[data-decision="continuation_run"]`)
	assert.Regexp(t, `(?s)added\s+new.*removed\s+gone.*3 actions to run`, page.Text("#decision"))
	page.Review("run-resume")
	page.Click("[name=override_drift]")
	page.WaitFor(`[data-decision="same_run"]`)
	page.Click("[name=override_drift]")
	assert.Len(t, admin.Get("/api/runs").Value("runs"), 1, "a preview starts nothing")
	page.Press("Start a continuation")
	waitState(page, "success")
	page.Click("#lineage [rel=prev]")
	waitState(page, "cancelled")
	assert.Equal(t, "/runs/"+run, page.Path())
	page.Click("#lineage [rel=next]")
	waitState(page, "success")
}

func TestOneActionIsCancelledFromItsPage(t *testing.T) {
	app := apptest.Start(t, "")
	admin, page := app.Login(apptest.Admin), signedIn(t, app, apptest.Admin)
	run := admin.StartPlan("name: one\nsteps:\n  - {id: hold, run: '"+newLatch(t).wait()+"'}\n  - {id: other, run: 'true'}\n", "")
	page.Visit("/runs/" + run)
	waitStep(page, "hold", "running")
	page.Click(`.graph-step[data-key="hold"] a.graph-action`)
	page.Press("Cancel this action")
	page.Press("Cancel it")
	page.WaitText("#action h2", "Cancelled")
	page.Press("Summary")
	waitStep(page, "other", "success")
}

func TestAGraphOfTenThousandNodesStaysReadableAndSmall(t *testing.T) {
	app := apptest.Start(t, "")
	var assets []string
	for i := range 500 {
		assets = append(assets, fmt.Sprintf("host-%03d", i))
	}
	app.WriteFile("labs/wide.yaml", localLab(assets...))
	admin, page := app.Login(apptest.Admin), signedIn(t, app, apptest.Admin)
	chain := func(steps int) (draft string) {
		var plan strings.Builder
		plan.WriteString("name: large\nsteps:\n  - {id: step-0, run: 'true'}\n")
		for i := 1; i < steps; i++ {
			fmt.Fprintf(&plan, "  - {id: step-%d, needs: [step-%d], run: 'true'}\n", i, (i-1)/3)
		}
		return admin.SaveDraft(plan.String())
	}
	for lab, draft := range map[string]string{"wide": chain(20), "default": chain(10000)} {
		page.Visit("/plans/" + draft + "?lab=" + lab)
		page.WaitText("#size", "10,000 actions")
		assert.Less(t, page.Count(".graph *"), 3000)
		drawn := page.Count(".graph-action")
		page.Click(".graph-more")
		assert.Greater(t, page.Count(".graph-action"), drawn)

		page.Press("Build")
		waitState(page, "built")
		page.WaitText("#progress", "0 of 10,000")
		waitStep(page, "step-3", "pending")
		page.Review("run-large-" + lab)
		assert.Less(t, transferred(t, admin, page.Path()), 30_000)
	}
	page.Press("Actions")
	page.Press("Next")
	page.WaitText("#actions", "Actions 51 to 100 of 10,000")
}

// transferred returns the size of a page as a browser is sent it.
func transferred(t *testing.T, client *apptest.Client, path string) int {
	t.Helper()
	return len(client.Get(path, "Accept-Encoding", "gzip").Expect(http.StatusOK).Body)
}
