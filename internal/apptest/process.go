package apptest

import (
	"encoding/json"
	"os"
	"syscall"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/runbundle"
)

// Start runs "runtower serve" on loopback and returns once it serves. The first start takes free
// ports, and a later one the same again.
func (a *App) Start() {
	a.t.Helper()
	require.Nil(a.t, a.process, "the appliance is running already")
	cmd := a.Command("runtower", "serve", "--json", "--port", portOf(a.URL),
		"--otlp-grpc-port", portOf(a.GRPCAddr), "--otlp-http-port", portOf(a.HTTPAddr))
	cmd.Env = append([]string{"RUNTOWER_UI_NETWORK_BIND=127.0.0.1", "RUNTOWER_OTEL_GATEWAY_BIND=127.0.0.1"}, cmd.Env...)

	log, err := os.OpenFile(a.logPath, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	require.NoError(a.t, err)
	defer log.Close()
	cmd.Stderr = log
	stdout, err := cmd.StdoutPipe()
	require.NoError(a.t, err)
	require.NoError(a.t, cmd.Start())
	a.process = cmd
	require.NoError(a.t, json.NewDecoder(stdout).Decode(a), "the appliance did not start")
}

// PID returns the process id of the running appliance.
func (a *App) PID() int { return a.process.Process.Pid }

// Stop sends SIGTERM, and requires exit code 0.
func (a *App) Stop() {
	a.t.Helper()
	require.NoError(a.t, a.end(syscall.SIGTERM))
}

// WaitExit is Stop for a test that has sent the signal itself.
func (a *App) WaitExit() {
	a.t.Helper()
	require.NoError(a.t, a.end(0))
}

// Kill is kill -9.
func (a *App) Kill() { _ = a.end(syscall.SIGKILL) }

func (a *App) end(signal syscall.Signal) error {
	cmd := a.process
	a.process = nil
	_ = cmd.Process.Signal(signal) // Wait tells if it had ended already
	defer a.keepPorts()
	return cmd.Wait()
}

// Log returns what the appliance has written to standard error, over all its starts.
func (a *App) Log() string {
	data, _ := os.ReadFile(a.logPath) // there is none before the first start
	return string(data)
}

func (a *App) cleanUp() {
	if a.process != nil {
		assert.NoError(a.t, a.end(syscall.SIGTERM), "the appliance did not stop cleanly")
	}
	Eventually(a.t, "no verb is left", func() bool {
		holders, _ := runbundle.Workspace(a.Dir).Holders()
		for id, holder := range holders {
			if holder.PID == os.Getpid() || holder.PID == 0 { // the test's own lock
				delete(holders, id)
			}
			_ = a.Bundle(id).SignalHolder(syscall.SIGKILL)
		}
		return len(holders) == 0
	})
	assert.NotContains(a.t, a.Log(), "DATA RACE")
	if a.t.Failed() {
		a.t.Logf("the appliance's log:\n%s", a.Log())
	}
}
