package main

import (
	"encoding/json"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/testtool"
)

// tryImage builds the Containerfile in a context that holds dist/, and uses the result.
func tryImage(t *testing.T, context string) {
	program := testtool.Need(t, "buildah")
	testtool.NeedRoot(t)
	store, labs := t.TempDir(), t.TempDir()
	buildah := func(args ...string) []string {
		return append([]string{"--storage-driver", "vfs", "--root", store + "/root", "--runroot", store + "/run"}, args...)
	}
	run(t, ".", nil, program, buildah("build", "--isolation", "chroot", "--format", "docker", "-f", "Containerfile", "-t", "runtower", context)...)

	var image struct {
		Docker struct {
			Config struct {
				User                  string
				ExposedPorts, Volumes map[string]struct{}
				Entrypoint, Cmd       []string
				Healthcheck           struct{ Test []string }
			}
		}
	}
	require.NoError(t, json.Unmarshal([]byte(run(t, ".", nil, program, buildah("inspect", "runtower")...)), &image))
	config := image.Docker.Config
	assert.Equal(t, "65532:65532", config.User)
	assert.Equal(t, map[string]struct{}{"443/tcp": {}, "4317/tcp": {}, "4318/tcp": {}}, config.ExposedPorts)
	assert.Equal(t, map[string]struct{}{"/workspace": {}}, config.Volumes)

	require.NoError(t, os.Chmod(labs, 0o755))
	require.NoError(t, os.WriteFile(filepath.Join(labs, "default.yaml"), []byte(apptest.LocalLab), 0o644))
	container := run(t, ".", nil, program, buildah("from", "--pull-never", "runtower")...)
	inside := func(command ...string) *exec.Cmd {
		return exec.Command(program, buildah(append([]string{
			"run", "--isolation", "chroot", "--volume", labs + ":/workspace/labs:ro",
			"--env", "RUNTOWER_UI_NETWORK_BIND=127.0.0.1", "--env", "RUNTOWER_OTEL_GATEWAY_BIND=127.0.0.1", container, "--",
		}, command...)...)...)
	}
	healthcheck := config.Healthcheck.Test[1:]
	require.Error(t, inside(healthcheck...).Run())
	create := inside("runtowerctl", "user", "create", apptest.Admin, "--password-stdin")
	create.Stdin = strings.NewReader(apptest.Password)
	out, err := create.CombinedOutput()
	require.NoError(t, err, "%s", out)
	ca, err := inside("runtower-cert", "ca", "ui").Output()
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(filepath.Join(store, "ca.pem"), ca, 0o600))

	appliance := start(t, inside(slices.Concat(config.Entrypoint, config.Cmd, onFreePorts)...))
	require.NoError(t, inside(healthcheck...).Run())
	admin := apptest.NewClient(t, appliance.URL, filepath.Join(store, "ca.pem")).Login(apptest.Admin)
	admin.Get("/status").Expect(http.StatusOK)
	draft := admin.SaveDraft("name: local\nsteps: [{id: greet, run: echo hello}]")
	admin.Post("/api/runs", apptest.JSON{"draft_id": draft, "verb": "simulate"}).Refused(http.StatusUnprocessableEntity, "local_unavailable")
}
