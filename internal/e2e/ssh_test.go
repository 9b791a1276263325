package e2e

import (
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/proctest"
	"github.com/runtower/runtower/internal/sshtest"
	"github.com/runtower/runtower/runbundle"
)

// hangUpPort returns a port of the test's own, behind which no SSH server answers.
func hangUpPort(t *testing.T) int {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	require.NoError(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			_ = conn.Close()
		}
	}()
	return int(listener.Addr().(*net.TCPAddr).AddrPort().Port())
}

func TestAPlanRunsOverSSHOnceTheHostIsTrusted(t *testing.T) {
	r := newControlRig(t, "")
	server := sshtest.Start(t)
	r.setAssets(server.Asset("web"), fmt.Sprintf("{asset_id: down, host: 127.0.0.1, port: %d}", hangUpPort(t)))
	const secret = "it's $a `secret` value"
	r.Run(secret, "runtowerctl", "secret", "set", "TOKEN")

	id := r.start(`
- id: show
  matrix: {N: [a, b, c]}
  secrets: [TOKEN]
  run: echo "$N ${SSH_CONNECTION:+remote} $TOKEN ${#TOKEN}"; ps -A -ww -o args= >>OUT/ran`)
	r.admin.WaitEnd(id, "failed")
	assert.Equal(t, "host_key_unknown", r.latest(id)["show@web"].ReasonCode)
	assert.Equal(t, "host_unreachable", r.latest(id)["show@down"].ReasonCode)
	assert.Empty(t, r.ran())

	assert.Contains(t, r.Ctl("lab", "trust", "default", "--assets", "web", "--dry-run"), "SHA256:")
	assert.NoFileExists(t, r.Path("state/known_hosts"))
	shown, err := r.Command("runtowerctl", "lab", "trust", "default").Output()
	require.ErrorAs(t, err, new(*exec.ExitError), "one host is unreachable")
	assert.Regexp(t, `down .* unreachable\nweb .* SHA256:\S+ +recorded`, string(shown))
	assert.Len(t, r.Audit("lab.trust"), 1)

	before := server.Connections()
	r.post(id, "retry", nil).Expect(http.StatusOK)
	r.admin.WaitEnd(id, "failed")
	assert.Equal(t, runbundle.OutcomeSuccess, r.latest(id)["show@web"].Outcome)
	assert.Equal(t, before+1, server.Connections(), "the actions share one connection")
	assert.Contains(t, r.ReadFile("runs", id, runbundle.RunLogPath), fmt.Sprintf("c remote [REDACTED] %d", len(secret)))
	assert.NotEmpty(t, r.ran())
	assert.NotContains(t, r.ran(), "`secret`")
}

func TestEveryKindOfEndReachesTheWholeTreeOverSSH(t *testing.T) {
	r := newControlRig(t, "orchestrator: {grace_seconds: 1}")
	r.setAssets(sshtest.Start(t).Asset("web"))
	r.Ctl("lab", "trust", "default")
	for _, how := range []string{"force", "kill", "graceful"} {
		family := proctest.NewFamily(t)
		id := r.start("\n- id: family\n  cleanup: touch OUT/cleaned\n  run: |\n    " + family.Script)
		family.WaitStarted(t)
		if how == "kill" {
			r.killOrchestrator(id)
			family.WaitGone(t)
		} else {
			r.post(id, "cancel", apptest.JSON{"mode": how}).Expect(http.StatusAccepted)
			r.admin.WaitEnd(id, "cancelled")
			assert.True(t, family.Gone(), how)
		}
		assert.Equal(t, how == "graceful", r.has("cleaned"), how)
	}
}

func TestAChangedHostKeyIsRefusedUntilItIsReplaced(t *testing.T) {
	r := newControlRig(t, "")
	server, other := sshtest.Start(t), sshtest.Start(t)
	r.setAssets(server.Asset("web"))
	recorded, err := os.ReadFile(other.KnownHosts)
	require.NoError(t, err)
	stale := strings.ReplaceAll(string(recorded), fmt.Sprint(":", other.Port), fmt.Sprint(":", server.Port))
	require.NoError(t, os.WriteFile(r.Path("state/known_hosts"), []byte(stale), 0o600))

	require.Error(t, r.Command("runtowerctl", "lab", "trust", "default").Run())
	id := r.admin.StartPlan(quickPlan, "")
	r.admin.WaitEnd(id, "failed")
	assert.Equal(t, "host_key_changed", r.latest(id)["greet@web"].ReasonCode)

	r.Ctl("lab", "trust", "default", "--replace")
	r.post(id, "retry", nil).Expect(http.StatusOK)
	r.admin.WaitEnd(id, "success")
}
