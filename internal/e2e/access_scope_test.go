package e2e

import (
	"html"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/authn"
	"github.com/runtower/runtower/controlplane"
	"github.com/runtower/runtower/internal/apptest"
)

func TestNothingOfAnotherLabShows(t *testing.T) {
	t.Parallel()
	w := startTwoLabs(t, false)
	foreign := w.labs[foreignLab]
	w.pauseIn(ownLab)
	leak := regexp.MustCompile(strings.Join([]string{
		foreignLab, foreign.run[:8], foreign.activeRun[:8], foreign.export[:8], w.pauseIn(foreignLab)[:8],
	}, "|"))
	require.Regexp(t, leak, string(w.root.Get("/api/runs").Body))

	for _, p := range []*persona{
		{name: "operator", role: authn.RoleOperator},
		{name: "admin-at-bound-edge", role: authn.RoleAdmin, allLabs: true, edge: w.bound},
	} {
		w.admit(p)
		seen := crawl(t, p.Client)
		require.Contains(t, seen, "/runs/"+w.labs[ownLab].run)
		for _, op := range controlplane.Operations() {
			if path, reads := strings.CutPrefix(op.Route, "GET "); reads && op.Name != "events.watch" && op.Name != "auth.sso_start" {
				path = w.expand(path, p, ownLab)
				seen[path] = string(p.Get(path).Body)
				// A filter narrows the sight, and never widens it.
				seen[path+" filtered"] = string(p.Get(path + "?lab=" + foreignLab + "&run_id=" + foreign.run).Body)
			}
		}
		seen["the preview of a pause"] = string(p.Post("/api/pauses/preview", apptest.JSON{"control": "runs.execute"}).Expect(http.StatusOK).Body)
		for where, text := range seen {
			assert.Empty(t, leak.FindString(text), "%s sees it at %s", p.name, where)
		}

		tower := p.Get("/api/tower")
		assert.EqualValues(t, 2, tower.Value("counts.failed"), p.name)
		assert.EqualValues(t, 0, tower.Value("counts.running"), p.name)
		assert.Empty(t, p.Get("/api/runs/"+w.labs[ownLab].run+"/similar").Value("runs.1"), p.name)
	}
}

var (
	pageLink   = regexp.MustCompile(`href="(/[^"#]*)`)
	queryValue = regexp.MustCompile(`=[^&]*`)
)

// crawl returns the console's pages by address. It follows one link for each path and set of parameters.
func crawl(t *testing.T, client *apptest.Client) map[string]string {
	pages, kinds := map[string]string{}, map[string]bool{}
	for queue := []string{"/", "/runs"}; len(queue) > 0; queue = queue[1:] {
		address, err := url.Parse(queue[0])
		require.NoError(t, err)
		kind := address.Path + queryValue.ReplaceAllString(address.RawQuery, "")
		if kinds[kind] || strings.HasPrefix(kind, "/api/") || strings.HasPrefix(kind, "/static/") {
			continue
		}
		page := client.Get(queue[0])
		if !strings.HasPrefix(kind, "/plans/") { // the runs' drafts have been deleted
			assert.Less(t, page.Status, http.StatusBadRequest, "a page links to %s", queue[0])
		}
		kinds[kind], pages[queue[0]] = true, string(page.Body)
		for _, link := range pageLink.FindAllSubmatch(page.Body, -1) {
			queue = append(queue, html.UnescapeString(string(link[1])))
		}
	}
	return pages
}

func TestEventsOfAnotherLabStayThere(t *testing.T) {
	t.Parallel()
	w := startTwoLabs(t, false)
	p := &persona{name: "operator", role: authn.RoleOperator}
	w.admit(p)
	events, all := p.Stream("/api/events"), w.root.Stream("/api/events")

	foreign := w.labs[foreignLab]
	w.root.Post("/api/runs/"+foreign.activeRun+"/cancel", apptest.JSON{"mode": "force"}).Expect(http.StatusAccepted)
	all.Until("run", "cancelled")
	readyExport(t, w.root, foreign.run, nil)
	hidden := []string{foreignLab, foreign.run, foreign.activeRun, w.pauseIn(foreignLab)}
	all.Until("pause", hidden[3])

	for last, done := w.pauseIn(ownLab), false; !done; {
		event, open := events.Next()
		require.True(t, open)
		assert.False(t, slices.ContainsFunc(hidden, func(text string) bool { return strings.Contains(event.Data, text) }), event)
		done = strings.Contains(event.Data, last)
	}
}

func TestSettingsDoNotShowThroughTheAuditLog(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "")
	app.CreateUser("auditor", "--role", "viewer")
	admin, auditor := app.Login(apptest.Admin), app.Login("auditor")
	admin.Do(http.MethodPut, "/api/settings", `{"ui": {"network": {"allowlist": ["192.0.2.0/24"]}}}`).Expect(http.StatusOK)

	for _, path := range []string{"/api/audit", "/api/audit.csv"} {
		assert.Contains(t, string(admin.Get(path).Body), "192.0.2.0")
		assert.Contains(t, string(auditor.Get(path).Body), "settings.update")
		assert.NotContains(t, string(auditor.Get(path).Body), "192.0.2.0")
	}
}

func TestBreakGlassIsMarkedAndBypassesNeitherPauseNorQuarantine(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "")
	app.CreateUser("ana", "--labs", "elsewhere")
	admin, ana := app.Login(apptest.Admin), app.Login("ana")
	run := admin.StartPlan(quickPlan, "")
	admin.WaitEnd(run, "success")
	app.WriteFile("runs/"+run+"/unredacted/raw.txt", "raw")
	runPath := "/api/runs/" + run

	ana.Post(runPath+"/exports", nil).Refused(http.StatusForbidden, "forbidden")
	ana.Post("/api/session/break-glass", apptest.JSON{"reason": "the owner is away"}).Expect(http.StatusOK)
	before := len(app.Audit())
	readyExport(t, ana, run, nil)
	ana.Get(runPath+"/artifacts/unredacted/raw.txt").Refused(http.StatusForbidden, "quarantine_access_disabled")
	openQuarantine(ana).Refused(http.StatusForbidden, "quarantine_access_disabled")
	for _, control := range []string{"runs.execute", "exports.create"} {
		admin.Post("/api/pauses", apptest.JSON{"control": control, "reason": "freeze"}).Expect(http.StatusCreated)
	}
	ana.Post(runPath+"/exports", nil).Refused(http.StatusLocked, "operation_paused")
	ana.Post(runPath+"/retry", nil).Refused(http.StatusLocked, "operation_paused")

	for _, row := range app.Audit()[before:] {
		assert.Equal(t, row.Actor.Username == "ana", row.BreakGlass, row.Action)
	}
	assert.Equal(t, "the owner is away", admin.Get("/api/audit?preset=access").Text("events.0.target.reason"))
}
