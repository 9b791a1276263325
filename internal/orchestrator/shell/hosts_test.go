package shell_test

import (
	"bytes"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/orchestrator/localexec"
	"github.com/runtower/runtower/internal/orchestrator/shell"
	"github.com/runtower/runtower/internal/orchestrator/sshexec"
	"github.com/runtower/runtower/internal/proctest"
	"github.com/runtower/runtower/internal/sshtest"
)

// eachHost holds both executors to the same contract.
func eachHost(t *testing.T, test func(t *testing.T, host shell.Host)) {
	t.Helper()
	t.Run("local", func(t *testing.T) {
		host, err := localexec.New(localexec.Options{WorkDir: t.TempDir()})
		require.NoError(t, err)
		defer host.Close()
		test(t, host)
	})
	t.Run("ssh", func(t *testing.T) {
		server := sshtest.Start(t)
		host := sshexec.New(sshexec.Options{Address: server.Address, KeyFile: server.KeyFile, KnownHosts: server.KnownHosts})
		defer host.Close()
		test(t, host)
		assert.Equal(t, 1, server.Connections(), "the connection is reused")
	})
}

type started struct {
	shell.Process
	stdout, stderr bytes.Buffer
}

func start(t *testing.T, host shell.Host, script string, env ...string) *started {
	t.Helper()
	s := new(started)
	var err error
	s.Process, err = host.Start(t.Context(), shell.Command{Script: script, Env: env, Dir: "work", Stdout: &s.stdout, Stderr: &s.stderr})
	require.NoError(t, err)
	return s
}

func (s *started) finish(t *testing.T) int {
	t.Helper()
	select {
	case exit := <-s.Exited():
		s.Close()
		require.NoError(t, exit.Err)
		return exit.Code
	case <-time.After(time.Minute):
		require.FailNow(t, "the script did not end")
		return 0
	}
}

func TestOutputAndStatus(t *testing.T) {
	eachHost(t, func(t *testing.T, host shell.Host) {
		for _, c := range []struct {
			script, stdout, stderr string
			code                   int
		}{
			{`printf out; printf 'err\036' >&2; exit 3`, "out", "err\x1e", 3},
			{`cat; echo "stdin is closed"`, "stdin is closed\n", "", 0},
			{`kill -KILL $$`, "", "", 137},
			{`echo bye; kill 0`, "bye\n", "", 143},
			{`head -c 3000000 /dev/zero`, strings.Repeat("\x00", 3000000), "", 0},
			{"# " + strings.Repeat("'long' ", 40000) + "\ncat; echo ran; exit 4", "ran\n", "", 4},
		} {
			p := start(t, host, c.script)
			assert.Equal(t, c.code, p.finish(t), "%.40s", c.script)
			assert.True(t, c.stdout == p.stdout.String(), "%.40s printed %.40q", c.script, &p.stdout)
			assert.Equal(t, c.stderr, p.stderr.String())
		}
	})
}

func TestValuesStayTextAndOutOfArguments(t *testing.T) {
	const value = "it's \"$(exit 9)\" `x` \\ ü\nsecond-line-of-value"
	t.Setenv("RUNTOWER_TOKEN", "the orchestrator's own")
	eachHost(t, func(t *testing.T, host shell.Host) {
		p := start(t, host, `printf %s "$V$RUNTOWER_TOKEN"; ps -A -ww -o args= >&2`, "V="+value)
		assert.Zero(t, p.finish(t))
		assert.Equal(t, value, p.stdout.String())
		assert.False(t, strings.Contains(p.stderr.String(), "second-line-of-value"))
	})
}

func TestBackgroundChildDoesNotHoldTheAction(t *testing.T) {
	eachHost(t, func(t *testing.T, host shell.Host) {
		p := start(t, host, `sleep 300 & echo $!`)
		assert.Zero(t, p.finish(t))
		var pid int
		_, err := fmt.Sscan(p.stdout.String(), &pid)
		require.NoError(t, err)
		assert.True(t, proctest.Alive(pid), "a later step may need it")

		require.NoError(t, host.Leftovers().Stop(time.Minute, nil))
		assert.False(t, proctest.Alive(pid))
	})
}

func TestStopEndsTheWholeTreeAndNoOther(t *testing.T) {
	force := make(chan struct{})
	close(force)
	eachHost(t, func(t *testing.T, host shell.Host) {
		bystander := start(t, host, "sleep 300")
		for _, stop := range []func(shell.Tree) error{
			func(tree shell.Tree) error { return tree.Stop(100*time.Millisecond, nil) },
			func(tree shell.Tree) error { return tree.Stop(time.Hour, force) },
		} {
			family := proctest.NewFamily(t)
			p := start(t, host, family.Script)
			family.WaitStarted(t)
			require.NoError(t, stop(p.Tree()))
			assert.True(t, family.Gone())
			assert.Greater(t, p.finish(t), 128)
		}
		assert.Empty(t, bystander.Exited())
		require.NoError(t, bystander.Tree().Stop(0, force))
		bystander.finish(t)
	})
}

func TestGraceLetsChildrenTidyUp(t *testing.T) {
	eachHost(t, func(t *testing.T, host shell.Host) {
		ready := filepath.Join(t.TempDir(), "ready")
		p := start(t, host, `(trap 'sleep 0.3; echo tidied; exit' TERM; sleep 300 & sleep 0.1; : >"$READY"; wait) & wait`, "READY="+ready)
		proctest.WaitForFile(t, ready)
		require.NoError(t, p.Tree().Stop(time.Hour, nil))
		p.finish(t)
		assert.Equal(t, "tidied\n", p.stdout.String())
	})
}
