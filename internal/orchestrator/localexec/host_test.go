package localexec

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/orchestrator/shell"
	"github.com/runtower/runtower/internal/proctest"
	"github.com/runtower/runtower/internal/testtool"
	"github.com/runtower/runtower/runbundle"
)

func output(t *testing.T, host *Host, dir, script string) string {
	t.Helper()
	var out bytes.Buffer
	p, err := host.Start(t.Context(), shell.Command{Script: script, Dir: dir, Stdout: &out, Stderr: io.Discard})
	require.NoError(t, err)
	<-p.Exited()
	p.Close()
	return out.String()
}

func TestEachActionHasItsOwnDirectory(t *testing.T) {
	host, err := New(Options{WorkDir: t.TempDir()})
	require.NoError(t, err)
	defer host.Close()
	output(t, host, "a", "touch made")
	assert.Equal(t, "made\n", output(t, host, "a", "ls"))
	assert.Empty(t, output(t, host, "b", "ls"))
	host.Discard("a")
	assert.Empty(t, output(t, host, "a", "ls"))
}

func TestRefusedWithTheReason(t *testing.T) {
	link := filepath.Join(t.TempDir(), "link")
	require.NoError(t, os.Symlink(t.TempDir(), link))
	for _, opts := range []Options{
		{Shell: filepath.Join(t.TempDir(), "sh")},
		{User: "no-such-user-here"},
		{User: "root"},
		{WorkDir: link},
	} {
		_, err := New(opts)
		var failure *shell.Error
		require.ErrorAs(t, err, &failure, "%+v", opts)
		assert.Equal(t, runbundle.ReasonLocalUnavailable, failure.Reason)
	}
}

func TestLocalUserDropsPrivileges(t *testing.T) {
	testtool.NeedRoot(t)
	dir, err := os.MkdirTemp("", "runtower-test") // others cannot enter t.TempDir
	require.NoError(t, err)
	defer func() { assert.NoError(t, os.RemoveAll(dir)) }()
	private := filepath.Join(dir, "key")
	require.NoError(t, os.WriteFile(private, []byte("private"), 0o600))

	host, err := New(Options{WorkDir: dir, User: "nobody"})
	require.NoError(t, err)
	defer host.Close()
	assert.Equal(t, "nobody\nmine\n", output(t, host, "a", "cat "+private+"; id -un; touch mine; ls >/dev/stdout"))
}

func TestGuardEndsActionsWhenTheOrchestratorDies(t *testing.T) {
	host, err := New(Options{WorkDir: t.TempDir()})
	require.NoError(t, err)
	defer host.Close()
	family := proctest.NewFamily(t)
	p, err := host.Start(t.Context(), shell.Command{Script: family.Script, Dir: "a", Stdout: io.Discard, Stderr: io.Discard})
	require.NoError(t, err)
	defer p.Close()
	family.WaitStarted(t)

	require.NoError(t, host.guard.input.Close()) // all that the guard sees of a kill -9
	family.WaitGone(t)
}
