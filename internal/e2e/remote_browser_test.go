package e2e

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/browsertest"
)

func TestABrowserWorksThroughAnEdgeAcrossARestart(t *testing.T) {
	lab := newFirewalledLab(t)
	direct := lab.Login(apptest.Admin)
	direct.Do(http.MethodPut, "/api/settings", `{"ui": {"network": {"allowlist": ["127.0.0.1"]}}}`).Expect(http.StatusOK)
	edge := lab.edge("edge-1")
	lab.edge("edge-2", "--labs", "default,red")
	lab.Run("", "runtower-cert", "issue", "edge-3", "--ingress", "--out", t.TempDir())
	plan, release := gatedPlan(t)
	id := direct.StartPlan(plan, "")

	page := browsertest.OpenTrusting(t, edge.URL, edge.CAPath)
	page.SignIn(apptest.Admin, apptest.Password)
	page.Visit("/status")
	page.WaitText("#ingresses", "Degraded")
	lab.Run("", "runtower-cert", "revoke", "edge-2")
	page.WaitText("#ingresses", "Blocked")
	page.Review("status-ingresses")

	browsertest.Eval[string](page, `document.cookie = "runtower_theme=dark; Path=/"`)
	page.Visit("/runs/" + id + "/log")
	page.WaitFor("html[data-theme=dark]")
	page.WaitText(".terminal", "first-line")
	page.AllowStatus(http.StatusServiceUnavailable)
	lab.Stop()
	page.WaitFor("#offline")
	release()
	lab.Start()
	page.WaitText(".terminal", "second-line")
	assert.Equal(t, 1, strings.Count(page.Text(".terminal"), "first-line"))
}
