package e2e

import (
	"bytes"
	"encoding/csv"
	"net/http"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/pastruns"
)

var towerViews = []string{"/api/failures", "/api/stuck", "/api/labs", "/api/catalogue", "/api/campaigns", "/api/runs.csv"}

func TestTheTowerFollowsRealRunsAndShowsNoOutput(t *testing.T) {
	r := newControlRig(t, "ui: {tower: {stuck_running_seconds: 1}}")
	const failing = "name: broken\nlabels: {campaign: q1}\nsteps: [{id: a, run: 'echo raw-$((6*7)); echo raw-$((6*7)) >&2; false'}]"
	first := r.admin.StartPlan(failing, "")
	r.admin.WaitEnd(first, "failed")
	second := r.admin.StartPlan(failing, "")
	r.admin.WaitEnd(second, "failed")
	held := r.startHeld(heldSteps)
	apptest.Eventually(t, "the held run is stuck", func() bool { return r.admin.Get("/api/stuck").Text("runs.0.run_id") == held })

	tower := r.admin.Get("/api/tower?window=1h").Expect(http.StatusOK)
	assert.Equal(t, []any{2.0, 1.0, 0.0, 1.0}, []any{tower.Value("counts.failed"), tower.Value("counts.running"), tower.Value("counts.success"), tower.Value("stuck")})
	assert.Equal(t, []string{held, second, "broken"}, []string{tower.Text("active.0.run_id"), tower.Text("worst_assets.0.run_id"), tower.Text("worst_plans.0.plan")})
	r.admin.Get("/api/tower?window=2h").Refused(http.StatusBadRequest, "invalid_request")
	failures := r.admin.Get("/api/failures")
	assert.Equal(t, []any{"local", "nonzero_exit", 2.0}, []any{failures.Value("groups.0.asset_id"), failures.Value("groups.0.reason_code"), failures.Value("groups.0.count")})
	assert.Equal(t, first, r.admin.Get("/api/runs/"+second+"/similar").Text("runs.0.run_id"))
	assert.Equal(t, second, r.admin.Get("/api/catalogue").Text("plans.0.last_failure.run_id"))
	assert.Equal(t, 2.0, r.admin.Get("/api/campaigns").Value("campaigns.0.counts.failed"))
	assert.Equal(t, "critical", r.admin.Get("/api/labs").Text("labs.0.health"))
	for _, path := range append([]string{"/api/tower", "/", "/failures", "/stuck"}, towerViews...) {
		assert.NotContains(t, string(r.admin.Get(path).Expect(http.StatusOK).Body), "raw-42", path)
	}

	r.post(first, "investigated", apptest.JSON{"note": " "}).Refused(http.StatusBadRequest, "invalid_request")
	for _, id := range []string{first, held} {
		assert.NotContains(t, r.post(id, "investigated", apptest.JSON{"note": "bad password=hunter2hunter2"}).Expect(http.StatusOK).Text("note"), "hunter2")
	}
	assert.NotContains(t, r.ReadFile("logs", "ui_audit.jsonl"), "hunter2")
	assert.Equal(t, 1.0, r.admin.Get("/api/failures").Value("groups.0.count"))
	assert.Equal(t, 2.0, r.admin.Get("/api/failures?investigated=true").Value("groups.0.count"))
	assert.Empty(t, r.admin.Get("/api/stuck").Value("runs"))
	r.killOrchestrator(held)
	apptest.Eventually(t, "the mark lapses with the state", func() bool { return r.admin.Get("/api/stuck").Text("runs.0.state") == "interrupted" })
}

func TestDeletingTheIndexLosesNothingAndSightBoundsEveryView(t *testing.T) {
	t.Parallel()
	app := apptest.New(t, "")
	require.NoError(t, pastruns.Fill(app.Dir, 1100, time.Now(), 20*time.Hour))
	formula := pastruns.Run{ID: "formula", Lab: "east", Plan: "=cmd|' /C calc'!A0", User: "@user", StartedAt: time.Now().Add(-21 * time.Hour)}
	require.NoError(t, formula.Write(app.Dir))
	app.CreateUser("tenant", "--role", "operator", "--labs", "west")
	app.Start()
	admin, tenant := app.Login(apptest.Admin), app.Login("tenant")
	views := func() (bodies []string) {
		for _, path := range towerViews {
			bodies = append(bodies, string(admin.Get(path).Expect(http.StatusOK).Body))
		}
		return bodies
	}
	before := views()
	app.Stop()
	app.Start()
	assert.Equal(t, before, views())
	app.Stop()
	require.NoError(t, os.Remove(app.Path("state", "run_registry.json")))
	app.Start()
	assert.Equal(t, before, views())

	rows, err := csv.NewReader(bytes.NewReader(admin.Get("/api/runs.csv").Body)).ReadAll()
	require.NoError(t, err)
	require.Len(t, rows, 1+1101)
	assert.Subset(t, rows[1101], []string{"formula", "'" + formula.Plan, "'@user"})
	assert.Len(t, app.Audit("runs.download"), 4)

	failed := tenant.Get("/api/tower").Text("recent_failures.0.run_id")
	for _, path := range append([]string{"/api/tower", "/api/runs/" + failed + "/similar", "/api/failures?lab=east", "/", "/catalogue"}, towerViews...) {
		body := string(tenant.Get(path).Expect(http.StatusOK).Body)
		assert.NotRegexp(t, `\b(east|staging|calc)\b`, body, path)
	}
	assert.Less(t, tenant.Get("/api/tower").Value("counts.success"), admin.Get("/api/tower").Value("counts.success"))
	assert.Equal(t, tenant.Get("/api/labs/none").Body, tenant.Get("/api/labs/east").Refused(http.StatusNotFound, "not_found").Body)
}

func TestTheDirectoryWeighsTelemetryCertificatesAndInventories(t *testing.T) {
	r := newControlRig(t, "")
	r.setAssets("{asset_id: sending}", "{asset_id: silent}", "{asset_id: expiring}", "{asset_id: revoked}", "{asset_id: foreign}")
	r.WriteFile("labs/west.yaml", "assets: [{asset_id: foreign}]")
	r.WriteFile("labs/broken.ini", "web[3:1]")
	certs := senderCerts(t, r.App, "sending", "silent", "revoked")
	r.Run("", "runtower-cert", "issue", "expiring", "--ttl", "48h", "--out", certs+"/expiring")
	r.Run("", "runtower-cert", "issue", "foreign", "--lab", "west", "--out", certs+"/foreign")
	r.Run("", "runtower-cert", "revoke", "revoked")
	require.NoError(t, sendLog(r.App, certs+"/sending", "alive"))
	require.NoError(t, sendLog(r.App, certs+"/foreign", "alive"))

	health := func(path, list, name string) (rows []string) {
		for _, item := range r.admin.Get(path).Expect(http.StatusOK).Value(list).([]any) {
			rows = append(rows, item.(apptest.JSON)[name].(string)+" "+item.(apptest.JSON)["health"].(string))
		}
		return rows
	}
	assert.Equal(t, []string{"revoked critical", "expiring warn", "foreign unknown", "silent unknown", "sending ok"}, health("/api/labs/default?sort=health", "assets", "asset_id"))
	assert.Equal(t, []string{"silent unknown"}, health("/api/labs/default?health=unknown&q=SIL", "assets", "asset_id"))
	assert.Equal(t, []string{"west ok", "default critical", "broken critical"}, health("/api/labs?sort=-name", "labs", "name"))
	assert.Contains(t, r.admin.Get("/api/labs/broken").Text("problem"), "labs/broken.ini:1")
	assert.NotEmpty(t, r.admin.Get("/api/labs/default/assets/sending").Text("last_telemetry_at"))
	r.admin.Get("/api/labs/default/assets/none").Refused(http.StatusNotFound, "not_found")
	r.admin.Get("/api/labs?sort=size").Refused(http.StatusBadRequest, "invalid_request")
}
