package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/testtool"
)

// serveCommand is "runtower serve" on free loopback ports, unless env says otherwise.
func serveCommand(app *apptest.App, env ...string) *exec.Cmd {
	cmd := app.Command("runtower", "serve")
	cmd.Env = append(cmd.Env, "RUNTOWER_UI_NETWORK_BIND=127.0.0.1", "RUNTOWER_OTEL_GATEWAY_BIND=127.0.0.1",
		"RUNTOWER_UI_NETWORK_PORT=0", "RUNTOWER_OTEL_GATEWAY_PORTS_GRPC=0", "RUNTOWER_OTEL_GATEWAY_PORTS_HTTP=0")
	cmd.Env = append(cmd.Env, env...)
	return cmd
}

// wrapped makes cmd run by way of another program, such as unshare.
func wrapped(t *testing.T, cmd *exec.Cmd, program string, args ...string) *exec.Cmd {
	outer := exec.Command(testtool.Need(t, program), append(args, cmd.Args...)...)
	outer.Env, outer.Dir = cmd.Env, cmd.Dir
	return outer
}

// complaint returns what a command says as it exits 1.
func complaint(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	require.NoError(t, cmd.Start())
	defer time.AfterFunc(apptest.Patience, func() { _ = cmd.Process.Kill() }).Stop()
	_ = cmd.Wait()
	require.Equal(t, 1, cmd.ProcessState.ExitCode(), "%s", &stderr)
	return stderr.String()
}

// served is a process other than an [apptest.App]'s own that has printed where it serves.
type served struct {
	URL    string `json:"url"`
	CAPath string `json:"ca_path"`
	PID    int
}

// startServing needs a command with --json. When the test ends, SIGTERM must end it with 0.
func startServing(t *testing.T, cmd *exec.Cmd) (s served) {
	t.Helper()
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	stdout, err := cmd.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	t.Cleanup(func() {
		_ = cmd.Process.Signal(syscall.SIGTERM)
		if !assert.NoError(t, cmd.Wait()) || t.Failed() {
			t.Logf("%q:\n%s", cmd.Args, &stderr)
		}
	})
	require.NoError(t, json.NewDecoder(stdout).Decode(&s))
	s.PID = cmd.Process.Pid
	return s
}

func portIn(address string) string { return address[strings.LastIndex(address, ":")+1:] }

// freePort is for the keys in which 0 means off. It stays below the range from which the kernel
// picks, where another test's connection could take it first.
func freePort(t *testing.T) string {
	t.Helper()
	for {
		port := strconv.Itoa(20000 + int(time.Now().UnixNano()/1000%12000))
		if tcp, err := net.Listen("tcp", "127.0.0.1:"+port); err == nil {
			udp, err := net.ListenPacket("udp", "127.0.0.1:"+port)
			require.NoError(t, tcp.Close())
			if err == nil {
				require.NoError(t, udp.Close())
				return port
			}
		}
	}
}

func TestATakenPortIsNamedWithItsKey(t *testing.T) {
	t.Parallel()
	tcp, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer tcp.Close()
	udp, err := net.ListenPacket("udp", "127.0.0.1:0")
	require.NoError(t, err)
	defer udp.Close()
	app := apptest.At(t, t.TempDir())
	for key, taken := range map[string]net.Addr{
		"ui.network.port": tcp.Addr(), "ui.network.http_port": tcp.Addr(), "ui.network.remote_ingress.port": udp.LocalAddr(),
		"otel_gateway.ports.grpc": tcp.Addr(), "otel_gateway.ports.http": tcp.Addr(),
	} {
		port := portIn(taken.String())
		said := complaint(t, serveCommand(app, "RUNTOWER_"+strings.ToUpper(strings.ReplaceAll(key, ".", "_"))+"="+port))
		assert.Contains(t, said, port)
		assert.Contains(t, said, key)
	}
}

func TestAPrivilegedPortIsExplained(t *testing.T) {
	t.Parallel()
	cmd := serveCommand(apptest.At(t, t.TempDir()), "RUNTOWER_UI_NETWORK_PORT=443", "RUNTOWER_UI_NETWORK_BIND=")
	// A new network namespace has the usual floor of 1024, whatever this host has.
	unshare := []string{"--net", testtool.Need(t, "setpriv"), "--bounding-set=-net_bind_service", "--inh-caps=-all"}
	if os.Geteuid() != 0 {
		unshare = append([]string{"--map-root-user"}, unshare...)
	}
	if wrapped(t, exec.Command("true"), "unshare", unshare...).Run() != nil {
		testtool.Missing(t, "network namespaces")
	}
	said := complaint(t, wrapped(t, cmd, "unshare", unshare...))
	assert.Contains(t, said, "CAP_NET_BIND_SERVICE")
	assert.Contains(t, said, "ui.network.port")
}

func TestASecondApplianceIsRefusedAndHarmsNothing(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "")
	said := complaint(t, serveCommand(app, "RUNTOWER_UI_NETWORK_PORT="+portIn(app.URL)))
	assert.Contains(t, said, app.Dir)
	assert.Contains(t, said, "--workspace")
	app.Stranger().Get("/healthz").Expect(http.StatusOK)
	app.Kill()
	complaint(t, app.Command("runtower", "healthcheck"))
	app.Start()
	app.Run("", "runtower", "healthcheck")
}

func TestExposedStateStopsTheStart(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "")
	app.Stop()
	keys, err := filepath.Glob(app.Path("state/*.key"))
	require.NoError(t, err)
	require.Contains(t, keys, app.Path("state/ui_ca.key"))
	for _, path := range append(keys, app.Path("state")) {
		info, err := os.Stat(path)
		require.NoError(t, err)
		require.NoError(t, os.Chmod(path, info.Mode()|0o004))
		said := complaint(t, serveCommand(app))
		assert.Contains(t, said, path+" ")
		assert.Contains(t, said, "chmod")
		require.NoError(t, os.Chmod(path, info.Mode()))
	}
	app.Start()
}

func TestSIGTERMDrainsAndExitsZero(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "")
	admin := app.Login(apptest.Admin)
	events := admin.Stream("/api/events")

	// "100 Continue" shows that the request is under way; its body follows once the stop has begun.
	body, rest := io.Pipe()
	ctx := httptrace.WithClientTrace(t.Context(), &httptrace.ClientTrace{Got100Continue: func() {
		assert.NoError(t, syscall.Kill(app.PID(), syscall.SIGTERM))
		go func() {
			for open := true; open; {
				_, open = events.Next()
			}
			fmt.Fprint(rest, `{"yaml": "name: saved-in-time"}`)
			_ = rest.Close()
		}()
	}})
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, app.URL+"/api/plans/drafts", body)
	require.NoError(t, err)
	request.Header.Set("Expect", "100-continue")
	answer, err := admin.HTTP.Do(request)
	require.NoError(t, err)
	defer answer.Body.Close()
	assert.Equal(t, http.StatusCreated, answer.StatusCode)
	app.WaitExit()
	assert.NoFileExists(t, app.Path("state/service.sock"))
}

func TestADeepWorkspaceRunsAPlan(t *testing.T) {
	t.Parallel()
	app := apptest.At(t, filepath.Join(t.TempDir(), strings.Repeat("a rather deep directory/", 20)))
	app.WriteFile("labs/default.yaml", apptest.LocalLab)
	app.CreateUser(apptest.Admin)
	app.Start()
	admin := app.Login(apptest.Admin)
	admin.WaitEnd(admin.StartPlan(quickPlan, ""), "success")
	app.Run("", "runtower", "healthcheck")
}
