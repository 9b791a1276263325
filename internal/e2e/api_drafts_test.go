package e2e

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/runtower/runtower/internal/apptest"
)

func TestDraftsKeepTheExactText(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "")
	admin := app.Login(apptest.Admin)

	first := admin.Post("/api/plans/drafts", apptest.JSON{"yaml": quickPlan}).Expect(http.StatusCreated)
	path, revision := first.Header.Get("Location"), first.Header.Get("ETag")

	commented := "\ufeff# <b>&\r\n" + strings.ReplaceAll(quickPlan, "\n", "\r\n")
	second := admin.Do(http.MethodPut, path, apptest.JSON{"yaml": commented}, "If-Match", revision).Expect(http.StatusOK)
	assert.Equal(t, first.Text("plan_sha256"), second.Text("plan_sha256"))
	admin.Do(http.MethodPut, path, apptest.JSON{"yaml": "lost"}, "If-Match", revision).Refused(http.StatusPreconditionFailed, "draft_changed")
	admin.Do(http.MethodDelete, path, nil, "If-Match", revision).Refused(http.StatusPreconditionFailed, "draft_changed")

	compiled := admin.Post(path+"/compile", nil).Expect(http.StatusOK)
	assert.Equal(t, "local", compiled.Text("graph.nodes.0.target_asset_id"))
	admin.Post(path+"/compile", apptest.JSON{"lab": "../default"}).Refused(http.StatusNotFound, "not_found")
	assert.Equal(t, second.Header.Get("ETag"), admin.Get(path).Header.Get("ETag"))
	assert.Equal(t, commented, admin.Get(path).Text("yaml"))
	assert.Equal(t, commented, app.ReadFile("plans/drafts", first.Text("draft_id"), "plan.yaml"))

	invalid := admin.Post("/api/plans/drafts", apptest.JSON{"yaml": "name: a\nname: b\n"}).Expect(http.StatusCreated)
	assert.Nil(t, invalid.Value("plan_sha256"))
	assert.InDelta(t, 2, invalid.Value("problems.0.line"), 0)
	admin.Post("/api/plans/drafts", apptest.JSON{"yaml": strings.Repeat("#", 1<<20+1)}).
		Refused(http.StatusRequestEntityTooLarge, "plan_too_large")

	page := admin.Get("/api/plans/drafts?limit=1")
	assert.Equal(t, invalid.Text("draft_id"), page.Text("drafts.0.draft_id"))
	assert.Equal(t, first.Text("draft_id"), admin.Get("/api/plans/drafts?cursor="+page.Text("next_cursor")).Text("drafts.0.draft_id"))

	admin.Do(http.MethodDelete, path, nil).Expect(http.StatusNoContent)
	admin.Get(path).Refused(http.StatusNotFound, "not_found")
}
