package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/testtool"
)

// twoHosts returns two network namespaces joined by a cable. In each network, the server is host 1
// and the client host 2.
func twoHosts(t *testing.T, networks ...string) (server, client string) {
	testtool.NeedRoot(t)
	ip := testtool.Need(t, "ip")
	run := func(format string, args ...any) {
		out, err := exec.Command(ip, strings.Fields(fmt.Sprintf(format, args...))...).CombinedOutput()
		require.NoError(t, err, "%s", out)
	}
	server, client = fmt.Sprint("runtower-server-", os.Getpid()), fmt.Sprint("runtower-client-", os.Getpid())
	for _, name := range []string{server, client} {
		if exec.Command(ip, "netns", "add", name).Run() != nil {
			testtool.Missing(t, "network namespaces")
		}
		t.Cleanup(func() { run("netns delete %s", name) })
	}
	run("-n %s link add cable type veth peer name cable netns %s", server, client)
	for i, name := range []string{server, client} {
		for _, network := range networks {
			run("-n %s address add %s dev cable", name, fmt.Sprintf(network, i+1))
		}
		run("-n %s link set lo up", name)
		run("-n %s link set cable up", name)
	}
	return server, client
}

func TestDefaultPortsAndTheAllowlistAcrossANetwork(t *testing.T) {
	t.Parallel()
	server, client := twoHosts(t, "10.9.0.%d/24", "172.16.0.%d/24", "fd00:a::%d/64 nodad", "fd00:b::%d/64 nodad")
	app := apptest.New(t, `ui: {network: {allowlist: [10.0.0.0/8, "fd00:a::2"]}}`)
	in := func(namespace string, cmd *exec.Cmd) *exec.Cmd {
		return wrapped(t, cmd, "ip", "netns", "exec", namespace)
	}
	appliance := startServing(t, in(server, app.Command("runtower", "serve", "--json")))
	curl := func(namespace, host, path string, args ...string) string {
		args = append(args, "-sS", "--noproxy", "*", "--cacert", appliance.CAPath, "-w", "%{http_code}", "https://"+host+path)
		out, err := in(namespace, exec.Command(testtool.Need(t, "curl"), args...)).CombinedOutput()
		require.NoError(t, err, "%s", out)
		return string(out)
	}

	login := fmt.Sprintf(`{"username": %q, "password": %q}`, apptest.Admin, apptest.Password)
	for _, c := range [][2]string{{client, "10.9.0.1"}, {client, "[fd00:a::1]"}, {server, "127.0.0.1"}, {server, "[::1]"}} {
		assert.Regexp(t, "\n200$", curl(c[0], c[1], "/api/auth/login", "-d", login, "-H", "X-Forwarded-For: 10.1.1.1"), c)
	}
	for _, c := range [][2]string{{client, "172.16.0.1"}, {client, "[fd00:b::1]"}, {server, "172.16.0.1"}} {
		assert.Equal(t, "Forbidden\n403", curl(c[0], c[1], "/api/auth/login", "-d", login, "-H", "X-Forwarded-For: 127.0.0.1"), c)
	}
	var addresses []string
	for _, row := range app.Audit("auth.login") {
		addresses = append(addresses, *row.ClientIP)
	}
	assert.Equal(t, []string{"10.9.0.2", "fd00:a::2", "127.0.0.1", "::1"}, addresses)

	sockets, err := in(server, exec.Command(testtool.Need(t, "ss"), "--no-header", "--listening", "--numeric", "--tcp", "--udp")).Output()
	require.NoError(t, err)
	var listening []string
	for line := range strings.Lines(string(sockets)) {
		fields := strings.Fields(line)
		listening = append(listening, fields[0]+" "+portIn(fields[4]))
	}
	assert.ElementsMatch(t, []string{"tcp 443", "tcp 4317", "tcp 4318"}, listening)
}
