package e2e

import (
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/apptest"
)

// startDemo signs in with what the demo prints.
func startDemo(t *testing.T, app *apptest.App) (client *apptest.Client, stop func()) {
	cmd := app.Command("runtower", "demo", "--json", "--port", "0", "--otlp-grpc-port", "0", "--otlp-http-port", "0")
	cmd.Stderr = os.Stderr
	stdout, err := cmd.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Process.Kill(); _ = cmd.Wait() })
	var printed map[string]string
	require.NoError(t, json.NewDecoder(stdout).Decode(&printed))
	client = apptest.NewClient(t, printed["url"], printed["ca_path"])
	client.Post("/api/auth/login", apptest.JSON{"username": printed["username"], "password": printed["password"]}).Expect(http.StatusOK)
	return client, func() {
		require.NoError(t, cmd.Process.Signal(syscall.SIGTERM))
		require.NoError(t, cmd.Wait())
	}
}

func TestTheDemoFillsItselfAndStartsAgain(t *testing.T) {
	t.Parallel()
	app := apptest.At(t, filepath.Join(t.TempDir(), "demo"))
	client, stop := startDemo(t, app)
	var list struct {
		Runs []struct {
			State string `json:"state"`
		} `json:"runs"`
	}
	states := func() (states []string) {
		client.Get("/api/runs").Decode(&list)
		for _, run := range list.Runs {
			states = append(states, run.State)
		}
		return states
	}
	assert.NotEmpty(t, states(), "there is a run as soon as there is a login")
	apptest.Eventually(t, "the last sample run has ended", func() bool { now := states(); return len(now) == 5 && now[0] != "running" })
	want := []string{"partial", "success", "failed", "success", "success"}
	assert.Equal(t, want, states())
	stop()

	client, stop = startDemo(t, app)
	assert.Equal(t, want, states())
	client.WaitEnd(client.StartPlan(app.ReadFile("runs", client.Get("/api/runs").Text("runs.1.run_id"), "inputs/plan_draft.yaml"), "staging"), "success")
	stop()
	assert.Len(t, app.Audit("cert.issue"), 4)
	app.Ctl("audit", "verify")
}

func TestTheDemoLeavesARealWorkspaceAlone(t *testing.T) {
	t.Parallel()
	app := apptest.New(t, "")
	require.Error(t, app.Command("runtower", "demo", "--port", "0", "--otlp-grpc-port", "0", "--otlp-http-port", "0").Run())
	assert.NotContains(t, app.Ctl("user", "list"), "demo")
	assert.NoFileExists(t, app.Path("runtower.yaml"))
}
