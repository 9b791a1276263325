package e2e

import (
	"net/http"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/controlplane"
	"github.com/runtower/runtower/internal/apptest"
)

func TestBundlesFromElsewhereAreListed(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "")
	admin := app.Login(apptest.Admin)
	listed := func() (runs []string) {
		for cursor := ""; ; {
			var page controlplane.RunList
			admin.Get("/api/runs?limit=2&cursor=" + cursor).Expect(http.StatusOK).Decode(&page)
			for _, run := range page.Runs {
				runs = append(runs, run.RunID+" "+string(run.State))
			}
			if cursor = page.NextCursor; cursor == "" {
				return runs
			}
		}
	}

	events := admin.Stream("/api/events")
	app.WriteFile("runs/b/manifest.json", `{"run_id": "b", "started_at_utc": "2020-01-02T00:00:00Z", "status": "failed", "theirs": 1}`)
	app.WriteFile("runs/a/manifest.json", `{"run_id": "a", "started_at_utc": "2020-01-02T00:00:00Z"}`)
	app.WriteFile("runs/torn/manifest.json", `{"run_id": "to`)
	app.WriteFile("plan.yaml", quickPlan)
	app.Run("", "runtower", "orchestrate", "simulate", "--run-id", "by-hand", "--plan", app.Path("plan.yaml"), "--lab", "default")
	events.Until("run", "by-hand")

	want := []string{"by-hand success", "torn damaged", "a built", "b failed"}
	apptest.Eventually(t, "all four are listed", func() bool { return assert.ObjectsAreEqual(want, listed()) })
	assert.InDelta(t, 1, admin.Get("/api/runs/b").Value("manifest.theirs"), 0)
	assert.NotEmpty(t, admin.Get("/api/runs/torn").Expect(http.StatusOK).Text("problems.0"))
	admin.Post("/api/runs/torn/resume", nil).Refused(http.StatusConflict, "run_damaged")

	for _, spoil := range []func(string) error{os.Remove, func(path string) error { return os.WriteFile(path, []byte("{"), 0o600) }} {
		app.Stop()
		require.NoError(t, spoil(app.Path("state/run_registry.json")))
		app.Start()
		assert.Equal(t, want, listed())
	}
}
