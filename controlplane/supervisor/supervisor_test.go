package supervisor

import (
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/durable/durabletest"
	"github.com/runtower/runtower/internal/schematest"
	"github.com/runtower/runtower/runbundle"
)

// waiter is a verb that goes on until its workspace, $3, has a file "go" or is removed.
const waiter = `while [ -d "$3" ] && [ ! -e "$3/go" ]; do sleep 0.05; done`

type rig struct {
	*Supervisor
	t     *testing.T
	exits chan Exit
}

func open(t *testing.T, dir, script string) rig {
	t.Helper()
	exits := make(chan Exit, 8)
	s, err := Open(Options{
		Workspace: runbundle.Workspace(dir), Dir: filepath.Join(dir, "verbs"),
		Command: []string{"sh", "-c", script, "orchestrator"}, Env: []string{"EXTRA=set"},
		Limits: func() Limits { return Limits{Runs: 2, Exports: 1} }, OnExit: func(e Exit) error { exits <- e; return nil },
	})
	require.NoError(t, err)
	t.Cleanup(s.Close)
	return rig{s, t, exits}
}

func (r rig) spawn(id string, args ...string) {
	r.t.Helper()
	reservation, err := r.Reserve(id, runbundle.VerbSimulate)
	require.NoError(r.t, err)
	defer reservation.Release()
	require.NoError(r.t, r.options.Workspace.Bundle(id).WriteManifest(runbundle.Manifest{StartedAt: time.Now()}))
	reservation.Note = map[string]string{"user": "ana"}
	require.NoError(r.t, reservation.Spawn(args...))
}

func (r rig) exit() Exit {
	r.t.Helper()
	select {
	case exit := <-r.exits:
		return exit
	case <-time.After(time.Minute):
		require.FailNow(r.t, "no exit was reported")
		return Exit{}
	}
}

func (r rig) records() []string {
	paths, _ := filepath.Glob(filepath.Join(r.options.Dir, "*"+recordSuffix))
	return paths
}

func TestSpawnFollowsTheContract(t *testing.T) {
	dir := t.TempDir()
	r := open(t, dir, `echo "$* $EXTRA $RUNTOWER_LOCK_FD password=hunter2hunter2" >&2; exit 20`)
	r.spawn("a", "--lab", "east")
	require.Equal(t, Exit{
		RunID: "a", Verb: "simulate", Note: map[string]string{"user": "ana"}, Code: new(20), State: runbundle.StateBuilt,
		Stderr: "simulate --workspace " + dir + " --run-id a --lab east set 3 password=[REDACTED]",
	}, r.exit())
	r.Close()
	require.Empty(t, r.records())
}

func TestLimitsHoldUnderRacingRequests(t *testing.T) {
	r := open(t, t.TempDir(), "")
	byHand, err := r.options.Workspace.Bundle("by-hand").Lock(runbundle.VerbSimulate)
	require.NoError(t, err)
	defer byHand.Release()
	_, err = r.Reserve("by-hand", runbundle.VerbExport)
	require.ErrorIs(t, err, ErrBusy)

	for _, verb := range []string{runbundle.VerbBuild, runbundle.VerbExport} {
		var granted atomic.Int32
		var callers sync.WaitGroup
		for i := range 16 {
			callers.Go(func() {
				if reservation, err := r.Reserve(verb+strconv.Itoa(i), verb); err == nil {
					granted.Add(1)
					t.Cleanup(reservation.Release)
				} else {
					assert.ErrorIs(t, err, ErrLimit)
				}
			})
		}
		callers.Wait()
		require.EqualValues(t, 1, granted.Load(), verb)
	}
}

func TestTheNextSupervisorReportsWhatTheLastLeft(t *testing.T) {
	dir := t.TempDir()
	first := open(t, dir, waiter)
	first.spawn("goes-on")
	first.spawn("ends-unwatched")
	first.Close()
	schematest.ValidFile(t, "schema/verb.schema.json", first.records()[0])
	require.NoError(t, first.options.Workspace.Bundle("ends-unwatched").SignalHolder(syscall.SIGKILL))

	next := open(t, dir, waiter)
	require.Equal(t, "ends-unwatched", next.exit().RunID)
	_, err := next.Reserve("goes-on", runbundle.VerbReplay)
	require.ErrorIs(t, err, ErrBusy)
	require.NoError(t, os.WriteFile(filepath.Join(dir, "go"), nil, 0o600))
	require.Equal(t, Exit{RunID: "goes-on", Verb: "simulate", Note: map[string]string{"user": "ana"}, State: runbundle.StateBuilt}, next.exit())
	require.Empty(t, first.exits)
}

func TestACancelRightAfterTheStartReachesTheHandler(t *testing.T) {
	r := open(t, t.TempDir(), `sleep 0.1; trap 'exit 20' TERM; `+waiter)
	r.spawn("a")
	r.Signal("a", runbundle.Cancel{Mode: runbundle.CancelGraceful, Scope: runbundle.ScopeRun})
	require.Equal(t, 20, *r.exit().Code)
}

func TestAKilledScriptsChildrenDoNotKeepItRunning(t *testing.T) {
	r := open(t, t.TempDir(), `sleep 600 & kill -9 $$`)
	r.spawn("a")
	require.Equal(t, 128+9, *r.exit().Code)
	holders, err := r.options.Workspace.Holders()
	require.NoError(t, err)
	require.Empty(t, holders)
}

func TestNothingIsSpawnedThatCannotBeRecorded(t *testing.T) {
	durabletest.FailEach(t, func(t *testing.T, dir string) (func() error, func(error)) {
		r := open(t, dir, waiter)
		reservation, err := r.Reserve("a", runbundle.VerbBuild)
		require.NoError(t, err)
		return func() error { return reservation.Spawn() }, func(failed error) {
			reservation.Release()
			holders, err := r.options.Workspace.Holders()
			require.NoError(t, err)
			require.Equal(t, failed == nil, len(holders) == 1)
			require.Len(t, r.records(), len(holders))
		}
	})
}

func TestAnExitThatIsNotTakenIsToldAgain(t *testing.T) {
	dir := t.TempDir()
	r := open(t, dir, "exit 7")
	r.options.OnExit = func(e Exit) error {
		select {
		case r.exits <- e:
		default:
		}
		return syscall.ENOSPC
	}
	r.spawn("a")
	first := r.exit()
	assert.Equal(t, first, r.exit())
	r.Close()

	again := open(t, dir, "true").exit()
	assert.Equal(t, "a", again.RunID)
	assert.Equal(t, first.Note, again.Note)
}
