package main

import (
	"crypto/x509"
	"debug/elf"
	"encoding/json"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/testtool"
)

var onFreePorts = []string{"--json", "--port", "0", "--otlp-grpc-port", "0", "--otlp-http-port", "0"}

// run returns the output of a command that must succeed in dir.
func run(t *testing.T, dir string, env []string, program string, args ...string) string {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Env, cmd.Stderr = dir, append(os.Environ(), env...), &stderr
	out, err := cmd.Output()
	require.NoError(t, err, "%s %q\n%s%s", program, args, out, &stderr)
	return strings.TrimSpace(string(out))
}

// banner is what serve and demo print once they are ready.
type banner struct {
	URL, Username, Password string
	CAPath                  string `json:"ca_path"`
}

// start leaves a command serving until the test ends.
func start(t *testing.T, cmd *exec.Cmd) (b banner) {
	t.Helper()
	var stderr strings.Builder
	cmd.Stderr = &stderr
	stdout, err := cmd.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	t.Cleanup(func() {
		_ = cmd.Process.Signal(syscall.SIGTERM)
		if err := cmd.Wait(); t.Failed() { // buildah answers the signal with an error
			t.Logf("%q ended with %v:\n%s", cmd.Args, err, &stderr)
		}
	})
	require.NoError(t, json.NewDecoder(stdout).Decode(&b))
	return b
}

// tryDemo is a newcomer's first minutes: from an empty directory to the report of a run that succeeded.
func tryDemo(t *testing.T, program string) {
	cmd := exec.Command(program, append([]string{"demo"}, onFreePorts...)...)
	cmd.Dir, cmd.Env = t.TempDir(), []string{"PATH=/usr/bin:/bin"}
	apptest.At(t, filepath.Join(cmd.Dir, "demo-workspace")) // ends the runs that the demo leaves
	demo := start(t, cmd)
	user := apptest.NewClient(t, demo.URL, demo.CAPath)
	user.Get("/login").Expect(http.StatusOK)
	user.Post("/api/auth/login", apptest.JSON{"username": demo.Username, "password": demo.Password}).Expect(http.StatusOK)
	var id string
	apptest.Eventually(t, "a sample has succeeded", func() bool {
		id = user.Get("/api/runs?state=success").Text("runs.0.run_id")
		return id != ""
	})
	user.Get("/api/runs/" + id + "/artifacts/report/report.html").Expect(http.StatusOK)
}

func TestRelease(t *testing.T) {
	t.Chdir(apptest.Root(t))
	context := t.TempDir()
	out := filepath.Join(context, "dist")
	require.NoError(t, release{out: out, version: "v9.8.7"}.build([]string{"linux/" + runtime.GOARCH}))

	t.Run("the unpacked archive runs the demo", func(t *testing.T) {
		name, elsewhere := "runtower_v9.8.7_linux_"+runtime.GOARCH, t.TempDir()
		assert.Equal(t, name+".tar.gz: OK", run(t, out, []string{"LC_ALL=C"}, testtool.Need(t, "sha256sum"), "-c", "SHA256SUMS"))
		run(t, elsewhere, nil, testtool.Need(t, "tar"), "-xzf", filepath.Join(out, name+".tar.gz"))
		dir := filepath.Join(elsewhere, name)
		for _, program := range []string{"runtower", "runtowerctl", "runtower-cert"} {
			assert.Equal(t, program+" version v9.8.7", run(t, dir, nil, "./"+program, "--version"))
			binary, err := elf.Open(filepath.Join(dir, program))
			require.NoError(t, err)
			assert.Nil(t, binary.Section(".interp"), "%s is static", program)
			require.NoError(t, binary.Close())
		}
		for _, sample := range []string{"deploy/runtower.service", "labs/linux.yaml", "collector/agent.yaml", "shell-orchestrator/orchestrator.sh"} {
			assert.FileExists(t, filepath.Join(dir, "examples", sample))
		}
		checkNotices(t, dir)
		tryDemo(t, filepath.Join(dir, "runtower"))
	})
	t.Run("the image serves", func(t *testing.T) { tryImage(t, context) })
}

// checkNotices holds the notices against what the linker says is in the program.
func checkNotices(t *testing.T, dir string) {
	text, err := os.ReadFile(filepath.Join(dir, "THIRD_PARTY_NOTICES.txt"))
	require.NoError(t, err)
	want := []string{"The Go standard library"}
	for line := range strings.Lines(run(t, dir, nil, "go", "version", "-m", "runtower")) {
		if fields := strings.Fields(line); fields[0] == "dep" {
			want = append(want, fields[1]+" "+fields[2])
		}
	}
	require.Greater(t, len(want), 10)
	if _, err := os.Stat(editorBundle); err == nil {
		want = append(want, "@codemirror/view ", "@lezer/common ")
	}
	for _, component := range want {
		assert.True(t, strings.Contains(string(text), "=\n"+component), component)
	}
}

func TestTheSameFilesGiveTheSameArchive(t *testing.T) {
	pack := func(stamp int64) []byte {
		sum, err := writeArchive(filepath.Join(t.TempDir(), "a.tar.gz"), "a", []file{{"b", []byte("c"), true}}, time.Unix(stamp, 0))
		require.NoError(t, err)
		return sum
	}
	first := pack(1)
	assert.Equal(t, first, pack(1))
	assert.NotEqual(t, first, pack(2))
}

func TestTheImageHasPublicRoots(t *testing.T) {
	assert.True(t, x509.NewCertPool().AppendCertsFromPEM(publicRoots()))
	assert.Greater(t, strings.Count(string(publicRoots()), "BEGIN CERTIFICATE"), 50)
}
