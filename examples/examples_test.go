// Package examples_test builds the embedding examples and runs them as their comments say.
package examples_test

import (
	"bufio"
	"encoding/json"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/artifacts/export"
	"github.com/runtower/runtower/audit"
	"github.com/runtower/runtower/plans"
	"github.com/runtower/runtower/runbundle"
	"github.com/runtower/runtower/runbundle/drift"
	"github.com/runtower/runtower/runbundle/inventory"
)

func build(t *testing.T, example string) string {
	t.Helper()
	program := filepath.Join(t.TempDir(), example)
	out, err := exec.Command("go", "build", "-o", program, "./"+example).CombinedOutput()
	require.NoError(t, err, "%s", out)
	return program
}

func output(t *testing.T, program string, args ...string) string {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.Command(program, args...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	require.NoError(t, err, stderr.String())
	return strings.TrimSpace(string(out))
}

func tree(t *testing.T, files map[string]string) string {
	t.Helper()
	dir, contents := t.TempDir(), fstest.MapFS{}
	for name, text := range files {
		contents[name] = &fstest.MapFile{Data: []byte(text)}
	}
	require.NoError(t, os.CopyFS(dir, contents))
	return dir
}

func TestPlanHasher(t *testing.T) {
	dir := tree(t, map[string]string{"plan.yaml": "# a comment\nname: check\n"})
	want, err := plans.Hash([]byte(`{"name":"check"}`))
	require.NoError(t, err)
	assert.Equal(t, want, output(t, build(t, "plan-hasher"), filepath.Join(dir, "plan.yaml")))
}

func TestDriftDecision(t *testing.T) {
	const lab = "assets:\n  - {asset_id: local, os: linux, connection: local}\n"
	program, workspace := build(t, "drift-decision"), tree(t, map[string]string{"labs/default.yaml": lab})
	snapshot, err := inventory.Load(filepath.Join(workspace, "labs"), "default")
	require.NoError(t, err)
	require.NoError(t, runbundle.Workspace(workspace).Bundle("r1").WriteManifest(runbundle.Manifest{
		RunID: "r1", StartedAt: time.Now(), Lab: runbundle.LabRef{Name: "default", InventorySnapshotSHA256: snapshot.SHA256()},
	}))
	decide := func() (decision drift.Decision) {
		require.NoError(t, json.Unmarshal([]byte(output(t, program, workspace, "r1")), &decision))
		return decision
	}
	assert.Equal(t, drift.SameRun, decide().Decision)
	require.NoError(t, os.WriteFile(filepath.Join(workspace, "labs/default.yaml"), []byte(strings.Replace(lab, "local,", "other,", 1)), 0o600))
	assert.Equal(t, drift.ContinuationRun, decide().Decision)
}

func TestExportBuilder(t *testing.T) {
	run, out := tree(t, map[string]string{"manifest.json": "{}", "unredacted/a.txt": ""}), t.TempDir()
	archive, err := os.ReadFile(output(t, build(t, "export-builder"), run, out))
	require.NoError(t, err)
	public, err := os.ReadFile(filepath.Join(out, ".keys/public.pem"))
	require.NoError(t, err)
	key, err := export.ParsePublicKey(public)
	require.NoError(t, err)
	report, err := export.Verify(t.Context(), strings.NewReader(string(archive)), int64(len(archive)), key)
	require.NoError(t, err)
	assert.True(t, report.OK && report.SignerEstablished)
	assert.Equal(t, []string{"manifest.json"}, report.Manifest.IncludedPaths)
}

func TestArtifactServer(t *testing.T) {
	run, logs := tree(t, map[string]string{"manifest.json": "{}", "unredacted/a.txt": ""}), t.TempDir()
	server := exec.Command(build(t, "artifact-server"), run, logs)
	stdout, err := server.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, server.Start())
	t.Cleanup(func() {
		_ = server.Process.Kill()
		_ = server.Wait()
	})
	url, err := bufio.NewReader(stdout).ReadString('\n')
	require.NoError(t, err)

	for path, want := range map[string]int{"": http.StatusOK, "manifest.json": http.StatusOK, "unredacted/a.txt": http.StatusForbidden} {
		answer, err := http.Get(strings.TrimSpace(url) + path)
		require.NoError(t, err)
		require.NoError(t, answer.Body.Close())
		assert.Equal(t, want, answer.StatusCode, path)
	}
	report, err := audit.Verify(t.Context(), filepath.Join(logs, "audit.jsonl"), filepath.Join(logs, "state"))
	require.NoError(t, err)
	assert.True(t, report.OK)
	assert.EqualValues(t, 3, report.Rows)
}
