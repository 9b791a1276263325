// Package apptest starts the real appliance, from the built programs, for a test to drive over TLS.
package apptest

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/audit"
	"github.com/runtower/runtower/runbundle"
)

const (
	// Admin is the account that [New] creates.
	Admin = "admin"
	// Password is that of every account.
	Password = "correct horse battery"
	// LocalLab is the inventory that [New] writes as labs/default.yaml.
	LocalLab = "assets:\n  - {asset_id: local, os: linux, connection: local}\n"
	// Patience bounds every wait. It is long because test machines are busy.
	Patience = 90 * time.Second
)

// App is a workspace and, between Start and Stop, the appliance that serves it.
type App struct {
	// Dir is the workspace.
	Dir string
	// Env is added to the environment of every program.
	Env []string

	// These are set by Start, and stay the same when it is called again.
	URL      string `json:"url"`
	CAPath   string `json:"ca_path"`
	GRPCAddr string `json:"otlp_grpc"`
	HTTPAddr string `json:"otlp_http"`

	t       testing.TB
	logPath string
	process *exec.Cmd
}

// Start returns a running appliance with this runtower.yaml, which may be empty.
func Start(t testing.TB, config string) *App {
	t.Helper()
	app := New(t, config)
	app.Start()
	return app
}

// New returns a workspace with the configuration, [LocalLab] and [Admin]. Nothing runs yet.
func New(t testing.TB, config string) *App {
	t.Helper()
	app := At(t, filepath.Join(t.TempDir(), "workspace"))
	if config != "" {
		app.WriteFile("runtower.yaml", config)
	}
	app.WriteFile("labs/default.yaml", LocalLab)
	app.CreateUser(Admin)
	return app
}

// At is for a workspace that the test lays out itself. Whatever runs in it is ended with the test.
func At(t testing.TB, dir string) *App {
	app := &App{Dir: dir, t: t, logPath: filepath.Join(t.TempDir(), "appliance.log")}
	t.Cleanup(app.cleanUp)
	return app
}

// Path returns the path of a file in the workspace.
func (a *App) Path(elem ...string) string { return filepath.Join(a.Dir, filepath.Join(elem...)) }

// Bundle returns a run's bundle.
func (a *App) Bundle(runID string) runbundle.Bundle { return runbundle.Workspace(a.Dir).Bundle(runID) }

// WriteFile writes a file in the workspace, and the directories above it.
func (a *App) WriteFile(name, content string) {
	a.t.Helper()
	require.NoError(a.t, os.MkdirAll(filepath.Dir(a.Path(name)), 0o750))
	require.NoError(a.t, os.WriteFile(a.Path(name), []byte(content), 0o640))
}

// ReadFile returns a file of the workspace.
func (a *App) ReadFile(elem ...string) string {
	a.t.Helper()
	data, err := os.ReadFile(a.Path(elem...))
	require.NoError(a.t, err)
	return string(data)
}

// Command returns one of the three programs, set to work on this workspace.
func (a *App) Command(program string, args ...string) *exec.Cmd {
	a.t.Helper()
	cmd := exec.Command(Binary(a.t, program), args...)
	inherited := slices.DeleteFunc(os.Environ(), func(entry string) bool { return strings.HasPrefix(entry, "RUNTOWER_") })
	// The race detector otherwise sleeps for a second at each exit.
	cmd.Env = slices.Concat(inherited, []string{"RUNTOWER_WORKSPACE=" + a.Dir, "GORACE=atexit_sleep_ms=0 halt_on_error=1"}, a.Env)
	return cmd
}

// Run runs a program that must succeed, with this standard input, and returns its standard output.
func (a *App) Run(stdin, program string, args ...string) string {
	a.t.Helper()
	var stderr bytes.Buffer
	cmd := a.Command(program, args...)
	cmd.Stdin, cmd.Stderr = strings.NewReader(stdin), &stderr
	out, err := cmd.Output()
	require.NoError(a.t, err, "%s %q\n%s%s", program, args, out, &stderr)
	return string(out)
}

// Ctl is Run for runtowerctl without input.
func (a *App) Ctl(args ...string) string {
	a.t.Helper()
	return a.Run("", "runtowerctl", args...)
}

// CreateUser adds an account with [Password] and flags such as "--role", "viewer".
func (a *App) CreateUser(name string, flags ...string) {
	a.t.Helper()
	a.Run(Password+"\n", "runtowerctl", append([]string{"user", "create", name, "--password-stdin"}, flags...)...)
}

// Audit returns the audit log's rows with one of these actions, or all of them, oldest first.
func (a *App) Audit(actions ...string) []audit.Row {
	a.t.Helper()
	var rows []audit.Row
	for line := range strings.Lines(a.ReadFile("logs/ui_audit.jsonl")) {
		var row audit.Row
		if json.Unmarshal([]byte(line), &row) == nil && (actions == nil || slices.Contains(actions, row.Action)) {
			rows = append(rows, row)
		}
	}
	return rows
}

// Eventually waits until holds returns true. It calls it on the test's own goroutine.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !holds(); time.Sleep(20 * time.Millisecond) {
		require.True(t, time.Now().Before(deadline), "waited in vain until %s", what)
	}
}
