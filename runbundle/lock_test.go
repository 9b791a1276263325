package runbundle

import (
	"os"
	"os/exec"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestOneVerbAtATime(t *testing.T) {
	b := newBundle(t, t.TempDir())
	lock := hold(t, b, VerbSimulate)
	fitsSchema(t, "lock", b.lockPath())
	_, err := b.Lock(VerbExport)
	require.ErrorIs(t, err, ErrLocked)
	holders, err := b.Workspace().Holders()
	require.NoError(t, err)
	require.Equal(t, VerbSimulate, holders[b.ID()].Verb)

	lock.Release()
	require.NoFileExists(t, b.lockPath())
	hold(t, b, VerbExport)
}

func TestAProbeNeverMakesATakerFail(t *testing.T) {
	b := newBundle(t, t.TempDir())
	done := make(chan struct{})
	go func() {
		defer close(done)
		for range 2000 {
			_, _ = b.Holder()
		}
	}()
	for range 300 {
		hold(t, b, VerbBuild).Release()
	}
	<-done
}

func TestAHandedLockDiesWithTheChild(t *testing.T) {
	b := newBundle(t, t.TempDir())
	lock, child := hold(t, b, VerbSimulate), exec.CommandContext(t.Context(), "sleep", "600")
	require.Error(t, lock.HandTo(exec.Command("/no/such/program")))
	require.NoError(t, lock.HandTo(child))
	lock.Release()
	holder, err := b.Holder()
	require.NoError(t, err)
	require.Equal(t, child.Process.Pid, holder.PID)

	require.NoError(t, b.SignalHolder(syscall.SIGKILL))
	require.Error(t, child.Wait())
	holder, err = b.Holder()
	require.NoError(t, err)
	require.Nil(t, holder)
	require.ErrorIs(t, b.SignalHolder(syscall.SIGKILL), os.ErrProcessDone)
}

func TestABystanderWithTheRecordedPIDIsNotSignalled(t *testing.T) {
	if _, err := os.Stat("/proc/self/fd"); err != nil {
		t.Skip("left out: it needs /proc")
	}
	b := newBundle(t, t.TempDir())
	bystander := exec.CommandContext(t.Context(), "sleep", "600")
	require.NoError(t, bystander.Start())
	t.Cleanup(func() { _ = bystander.Wait() })
	lock := hold(t, b, VerbSimulate)
	lock.holder.PID = bystander.Process.Pid
	require.NoError(t, lock.record())
	require.ErrorIs(t, b.SignalHolder(syscall.SIGKILL), os.ErrProcessDone)
}

func TestOnlyTheRunsOwnLockIsAdopted(t *testing.T) {
	b := newBundle(t, t.TempDir())
	fd, err := syscall.Dup(int(hold(t, b, VerbSimulate).file.Fd()))
	require.NoError(t, err)
	_, err = b.Workspace().Bundle("other").AdoptLock(VerbSimulate, fd)
	require.Error(t, err)
	adopted, err := b.AdoptLock(VerbSimulate, fd)
	require.NoError(t, err)
	adopted.Release()
}
