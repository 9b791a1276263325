package main

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/testtool"
)

const module = "github.com/runtower/runtower"

// published commits what git would publish of the working tree to a new repository. It returns the
// environment of a Go user who reaches the module there, and all others in this machine's module cache.
func published(t *testing.T) []string {
	git, root, repo := testtool.Need(t, "git"), apptest.Root(t), t.TempDir()
	env := []string{
		"GIT_CONFIG_GLOBAL=/dev/null", "GIT_ALLOW_PROTOCOL=file", "GIT_CONFIG_COUNT=1",
		"GIT_CONFIG_KEY_0=url.file://" + repo + ".insteadOf", "GIT_CONFIG_VALUE_0=https://" + module,
		"GOPRIVATE=" + module, "GONOPROXY=" + module, "GOSUMDB=off", "GOWORK=off", "CGO_ENABLED=0",
		"GOPROXY=file://" + run(t, root, nil, "go", "env", "GOMODCACHE") + "/cache/download",
		// With -trimpath, what the release test has compiled serves here too.
		"GOMODCACHE=" + t.TempDir(), "GOFLAGS=-modcacherw -trimpath",
	}
	run(t, repo, env, git, "init", "--quiet")
	run(t, root, env, git, "--git-dir", repo+"/.git", "--work-tree", root, "add", "--all")
	run(t, repo, env, git, "-c", "user.name=test", "-c", "user.email=test@example.invalid", "commit", "--quiet", "-m", "Release")
	run(t, repo, env, git, "tag", "v0.1.0")
	return env
}

func TestTheModuleFromGit(t *testing.T) {
	env := published(t)

	// "go install" refuses a module that has a replace directive.
	t.Run("go install runs the demo", func(t *testing.T) {
		bin := t.TempDir()
		run(t, bin, append(env, "GOBIN="+bin), "go", "install", module+"/cmd/runtower@v0.1.0")
		assert.Equal(t, "runtower version v0.1.0", run(t, bin, nil, "./runtower", "--version"))
		tryDemo(t, filepath.Join(bin, "runtower"))
	})

	for _, pkg := range []string{"plans", "artifacts", "artifacts/export"} {
		t.Run("an embedder of "+pkg+" gets no server's dependencies", func(t *testing.T) {
			dir := t.TempDir()
			for name, text := range map[string]string{
				"go.mod":  fmt.Sprintf("module embedder\n\ngo 1.26.0\n\nrequire %s v0.1.0\n", module),
				"main.go": fmt.Sprintf("package main\n\nimport _ %q\n\nfunc main() {}\n", module+"/"+pkg),
			} {
				require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
			}
			run(t, dir, env, "go", "build", "-mod=mod", "-o", os.DevNull)
			compiled := run(t, dir, env, "go", "list", "-deps")
			assert.Contains(t, compiled, module+"/"+pkg+"\n")
			assert.NotRegexp(t, "grpc|quic|viper|cobra|prometheus", compiled)
		})
	}
}
