package e2e

import (
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/runbundle"
)

// A controlRig is an appliance, its admin, and a directory for which OUT stands in plans.
type controlRig struct {
	*apptest.App
	admin *apptest.Client
	t     *testing.T
	out   string
}

func newControlRig(t *testing.T, config string) *controlRig {
	t.Helper()
	t.Parallel()
	out := t.TempDir() // first, so that it outlasts the runs
	app := apptest.Start(t, config)
	return &controlRig{App: app, admin: app.Login(apptest.Admin), t: t, out: out}
}

// heldSteps begin with one that goes on until OUT/go exists.
const heldSteps = `
- {id: first, run: 'echo first@$RUNTOWER_ASSET_ID >>OUT/ran'}
- {id: held, needs: [first], idempotent: true, run: 'touch OUT/began; until [ -e OUT/go ]; do sleep 0.05; done', cleanup: touch OUT/cleaned}
- {id: last, needs: [held], run: 'echo last@$RUNTOWER_ASSET_ID >>OUT/ran'}`

func (r *controlRig) plan(steps string) string {
	return "name: control\nsteps:" + strings.ReplaceAll(steps, "OUT", r.out)
}

func (r *controlRig) start(steps string) string {
	r.t.Helper()
	return r.admin.StartPlan(r.plan(steps), "")
}

// startHeld returns once the plan's script has touched OUT/began.
func (r *controlRig) startHeld(steps string) string {
	r.t.Helper()
	require.NoError(r.t, os.RemoveAll(filepath.Join(r.out, "began")))
	id := r.start(steps)
	r.await("began")
	return id
}

func (r *controlRig) post(id, route string, body apptest.JSON) *apptest.Response {
	r.t.Helper()
	if body == nil {
		body = apptest.JSON{}
	}
	return r.admin.Post("/api/runs/"+id+"/"+route, body)
}

func (r *controlRig) run(id string) *apptest.Response {
	r.t.Helper()
	return r.admin.Get("/api/runs/" + id).Expect(http.StatusOK)
}

func (r *controlRig) setAssets(assets ...string) {
	r.WriteFile("labs/default.yaml", "assets: ["+strings.Join(assets, ", ")+"]")
}

func (r *controlRig) has(name string) bool {
	_, err := os.Stat(filepath.Join(r.out, name))
	return err == nil
}

func (r *controlRig) await(name string) {
	r.t.Helper()
	apptest.Eventually(r.t, name+" exists", func() bool { return r.has(name) })
}

func (r *controlRig) touch(name string) {
	require.NoError(r.t, os.WriteFile(filepath.Join(r.out, name), nil, 0o600))
}

// ran returns the words that scripts have put in OUT/ran.
func (r *controlRig) ran() []string {
	data, _ := os.ReadFile(filepath.Join(r.out, "ran")) // there is none until one has
	return strings.Fields(string(data))
}

// latest returns each action's last attempt, by "step@asset".
func (r *controlRig) latest(id string) map[string]runbundle.Attempt {
	rows, err := r.Bundle(id).Attempts()
	require.NoError(r.t, err)
	latest := map[string]runbundle.Attempt{}
	for _, row := range rows {
		latest[row.StepID+"@"+row.TargetAssetID] = row
	}
	return latest
}

// node returns the first action of a step, as the graph route shows it.
func (r *controlRig) node(id, step string) (actionID, status string) {
	r.t.Helper()
	var graph struct{ Nodes []map[string]any }
	r.admin.Get("/api/runs/" + id + "/graph").Expect(http.StatusOK).Decode(&graph)
	for _, node := range graph.Nodes {
		if node["step_id"] == step {
			return node["action_id"].(string), node["status"].(string)
		}
	}
	require.FailNow(r.t, "no such step", step)
	return "", ""
}

func (r *controlRig) actionScope(id, step string) apptest.JSON {
	actionID, _ := r.node(id, step)
	return apptest.JSON{"scope": "action", "target": apptest.JSON{"action_id": actionID}}
}

func (r *controlRig) controlFiles(id string) (names []string) {
	entries, err := os.ReadDir(r.Bundle(id).Path(runbundle.ControlDir))
	require.NoError(r.t, err)
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

var timesAndIDs = regexp.MustCompile(`\d{4}-\d\d-\d\dT[\d:.]+Z|[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}`)

// timeless returns files of a run without what may differ from one run to the next.
func (r *controlRig) timeless(id string, files ...string) (text string) {
	for _, file := range files {
		text += timesAndIDs.ReplaceAllString(r.ReadFile("runs", id, file), "*")
	}
	return text
}
