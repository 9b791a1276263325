package e2e

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/apptest"
)

// gatedPlan returns a plan that prints "first-line", waits for release, and prints "second-line".
func gatedPlan(t *testing.T) (plan string, release func()) {
	gate := filepath.Join(t.TempDir(), "gate")
	plan = "# kept as typed\nname: gated\nsteps:\n  - id: wait\n    env: {GATE: '" + gate + "'}\n" +
		"    run: printf '%s-line\\n' first; until [ -e \"$GATE\" ]; do sleep 0.05; done; printf '%s-line\\n' second\n"
	return plan, func() { require.NoError(t, os.WriteFile(gate, nil, 0o600)) }
}

const quickPlan = "name: quick\nsteps:\n  - {id: greet, run: echo hello}\n"

func TestFromSignInToReport(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "")
	app.Stranger().Get("/api/runs").Refused(http.StatusUnauthorized, "auth_required")
	admin := app.Login(apptest.Admin)

	plan, release := gatedPlan(t)
	draft := admin.Post("/api/plans/drafts", apptest.JSON{"yaml": plan}).Expect(http.StatusCreated)
	hash := draft.Text("plan_sha256")
	saved := app.Path("plans/drafts", draft.Text("draft_id"), "plan.yaml")
	require.Equal(t, hash, strings.TrimSpace(app.Ctl("plan", "hash", saved)))

	id := admin.Post("/api/runs", apptest.JSON{"draft_id": draft.Text("draft_id"), "verb": "simulate", "plan_sha256": hash}).
		Expect(http.StatusCreated).Text("run_id")
	assert.Equal(t, "running", admin.Get("/api/runs/"+id).Text("state"))
	assert.Equal(t, id, admin.Get("/api/runs").Text("runs.0.run_id"))

	log := admin.Stream("/api/runs/" + id + "/log")
	log.Until("log", "first-line")
	assert.Equal(t, "running", admin.Get("/api/runs/"+id+"/graph").Text("nodes.0.status"))
	release()
	log.Until("log", "second-line")
	log.Until("end", "success")

	run := admin.WaitEnd(id, "success")
	assert.Equal(t, "sha256:"+hash, run.Text("manifest.extensions.operator_interface.plan_draft_sha256"))
	assert.Equal(t, apptest.Admin, run.Text("manifest.started_by"))
	assert.Equal(t, plan, string(admin.Get("/api/runs/"+id+"/plan").Body))

	report := admin.Get("/api/runs/" + id + "/artifacts/report/report.html").Expect(http.StatusOK)
	assert.Contains(t, string(report.Body), "gated")
	assert.Contains(t, report.Header.Get("Content-Security-Policy"), "sandbox")

	admin.Post("/api/auth/logout", nil).Expect(http.StatusNoContent)
	admin.Get("/api/runs").Expect(http.StatusUnauthorized)
	app.Stop()
	app.Ctl("audit", "verify")
	var actions []string
	for _, row := range app.Audit("user.create", "auth.login", "draft.create", "runs.start", "runs.complete", "auth.logout") {
		actions = append(actions, row.Action)
	}
	assert.Equal(t, []string{"user.create", "auth.login", "draft.create", "runs.start", "runs.complete", "auth.logout"}, actions)

	app.Start()
	app.Login(apptest.Admin).WaitEnd(id, "success")
}
