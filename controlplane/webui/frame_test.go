package webui_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/chromedp/chromedp/kb"
	"github.com/stretchr/testify/assert"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/browsertest"
)

func TestAViewerIsOfferedNothingThatItMayNotDo(t *testing.T) {
	app := apptest.Start(t, "")
	app.CreateUser("reader", "--role", "viewer")
	admin := app.Login(apptest.Admin)
	draft, run := admin.SaveDraft(helloPlan), finishedRun(admin, "name: bad\nsteps: [{id: a, run: 'false'}]", "failed")
	page := signedIn(t, app, "reader")

	var routes []string
	for _, item := range app.Login("reader").Get("/api/ui-manifest").Value("navigation").([]any) {
		routes = append(routes, item.(map[string]any)["route"].(string))
	}
	assert.Equal(t, routes, browsertest.Eval[[]string](page, `[...document.querySelectorAll("#nav a")].map((a) => a.pathname)`))
	assert.NotContains(t, routes, "/settings")
	for _, path := range []string{"/plans", "/plans/" + draft, "/runs/" + run, "/runs/" + run + "/files", "/runs/" + run + "/exports"} {
		page.Visit(path)
		assert.Zero(t, page.Count("main :is([data-api], [data-dialog], [data-verb], [data-duplicate], #save, #new-export)"), path)
	}

	page.AllowStatus(http.StatusForbidden)
	page.Visit("/settings")
	assert.Regexp(t, `403 forbidden · request [0-9a-f-]{36}`, page.Text("[data-failure]"))
	page.Review("error")
}

func TestAnErrorPageCarriesItsRequestIDAndHidesOtherLabs(t *testing.T) {
	app := apptest.Start(t, "")
	app.CreateUser("outsider", "--role", "operator", "--labs", "other")
	run, outsider := finishedRun(app.Login(apptest.Admin), helloPlan, "success"), app.Login("outsider")
	withoutID := func(path string) string {
		answer := outsider.Get(path).Expect(http.StatusNotFound)
		assert.Contains(t, string(answer.Body), answer.Header.Get("X-Request-ID"), path)
		return strings.ReplaceAll(string(answer.Body), answer.Header.Get("X-Request-ID"), "")
	}
	for _, tab := range []string{"", "/log", "/files/manifest.json", "/exports"} {
		assert.Equal(t, withoutID("/runs/no-such-run"+tab), withoutID("/runs/"+run+tab))
	}
	withoutID("/no/such/page")
	outsider.Get("/runs?since=yesterday").Expect(http.StatusBadRequest)
}

func TestAPlanIsMadeAndRunByKeyboardAlone(t *testing.T) {
	app := apptest.Start(t, "")
	page := signedIn(t, app, apptest.Admin)
	tabTo := func(label string) {
		page.WaitFor("html[data-ready]")
		for range 40 {
			page.Keys(kb.Tab)
			if browsertest.Eval[string](page, `document.activeElement.innerText.trim().split("\n")[0]`) == label {
				page.Keys(kb.Enter)
				return
			}
		}
		t.Fatalf("the keyboard does not reach %q", label)
	}
	tabTo("Plans")
	page.WaitText("h1", "Plans")
	tabTo("Skip to the content")
	tabTo("New plan")
	page.Keys(kb.Escape)
	assert.Equal(t, "New plan", browsertest.Eval[string](page, "document.activeElement.innerText"), "the focus comes back")
	page.Keys(kb.Enter)
	tabTo("Blank plan")
	page.WaitText("#verdict", "Ready to run")
	tabTo("Run")
	waitState(page, "success")
	tabTo("Summary")
	page.WaitFor(".graph-action")
	tabTo("local")
	page.WaitText(".terminal", "hello from local")
}

func TestTheThemeIsKeptAndAPhoneHasAMenu(t *testing.T) {
	app := apptest.Start(t, "")
	page := signedIn(t, app, apptest.Admin)
	background := func() string {
		return browsertest.Eval[string](page, "getComputedStyle(document.body).backgroundColor")
	}
	page.Prefer("dark")
	dark := background()
	page.Press("Theme: system")
	page.Reload()
	assert.NotEqual(t, dark, background())
	page.Prefer("light")
	page.Press("Theme: light")
	assert.Equal(t, dark, background())

	page.Resize(390, 800)
	page.WaitGone("#nav")
	page.Press("Menu")
	page.Press("Runs")
	page.WaitText("h2", "No runs yet")
}

func TestAButtonActsOrIsDisabledWhileThePageLoads(t *testing.T) {
	app := apptest.Start(t, "")
	draft := app.Login(apptest.Admin).SaveDraft(helloPlan)
	page := signedIn(t, app, apptest.Admin)
	// At this event the page's one script has begun, and none of its modules can have arrived.
	page.BeforeScripts(`addEventListener("DOMContentLoaded", () => {
		document.querySelector('[data-dialog="pause-dialog"]')?.click();
		window.disabledAtFirst = document.querySelectorAll(":is(#save, [data-verb]):disabled").length;
	})`)
	page.Visit("/pauses")
	page.WaitText("#pause-preview", "No run will start anywhere")

	page.Visit("/plans/" + draft)
	assert.Equal(t, 3, browsertest.Eval[int](page, "window.disabledAtFirst"), "no plan runs before it is on screen")
	assert.Equal(t, 3, page.Count(":is(#save, [data-verb]):enabled"))
}
