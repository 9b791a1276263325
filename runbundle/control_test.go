package runbundle

import (
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/ids"
)

func TestCancelStateMachine(t *testing.T) {
	graceful, force := cancelOf(CancelGraceful, ScopeRun, Target{}), cancelOf(CancelForce, ScopeRun, Target{})
	actionA, actionB := cancelOf(CancelForce, ScopeAction, Target{ActionID: "a"}), cancelOf(CancelForce, ScopeAction, Target{ActionID: "b"})
	for name, c := range map[string]struct {
		current *Cancel
		request Cancel
		step    CancelStep
		err     error
	}{
		"first":                    {nil, graceful, CancelRequested, nil},
		"repeat":                   {&graceful, graceful, CancelRepeated, nil},
		"escalation":               {&graceful, force, CancelEscalated, nil},
		"downgrade":                {&force, graceful, "", ErrCancelDowngrade},
		"run replaces narrower":    {&actionA, graceful, CancelRequested, nil},
		"run covers narrower":      {&force, actionA, CancelRepeated, nil},
		"another action is stayed": {&actionA, actionB, "", ErrCancelPending},
	} {
		_, step, err := NextCancel(c.current, c.request)
		require.ErrorIs(t, err, c.err, name)
		require.Equal(t, c.step, step, name)
	}
	for _, bad := range []Cancel{
		cancelOf("soft", ScopeRun, Target{}), cancelOf(CancelForce, "lab", Target{}), cancelOf(CancelForce, ScopeStage, Target{}),
		cancelOf(CancelForce, ScopeAction, Target{Stage: StageRunner}), cancelOf(CancelForce, ScopeRun, Target{ActionID: "a"}),
	} {
		_, _, err := NextCancel(nil, bad)
		require.Error(t, err, "%+v", bad)
	}

	require.Equal(t, CancelNoRequest, CancelStateOf(nil, StateSuccess))
	require.Equal(t, CancelRequestedGraceful, CancelStateOf(&graceful, StateRunning))
	require.Equal(t, CancelRequestedForce, CancelStateOf(&force, StateRunning))
	require.Equal(t, CancelTerminalObserved, CancelStateOf(&force, StateCancelled))
	require.Equal(t, []syscall.Signal{syscall.SIGTERM, syscall.SIGQUIT, syscall.SIGUSR1}, []syscall.Signal{graceful.Signal(), force.Signal(), actionA.Signal()})
}

func TestRacingCancelsLeaveOneRequestAnnouncedFirst(t *testing.T) {
	b := newBundle(t, t.TempDir())
	var requested atomic.Int32
	var callers sync.WaitGroup
	for range 8 {
		callers.Go(func() {
			_, _, err := b.RequestCancel(cancelOf(CancelGraceful, ScopeRun, Target{}), func(_ Cancel, step CancelStep) {
				if step == CancelRequested {
					requested.Add(1)
					assert.NoFileExists(t, b.Path(CancelPath))
				}
			})
			assert.NoError(t, err)
		})
	}
	callers.Wait()
	require.EqualValues(t, 1, requested.Load())

	first, err := b.Cancel()
	require.NoError(t, err)
	forced, _, err := b.RequestCancel(cancelOf(CancelForce, ScopeRun, Target{}), nil)
	require.NoError(t, err)
	require.Equal(t, first.RequestID, forced.Escalates)
	fitsSchema(t, "cancel", b.Path(CancelPath))

	require.NoError(t, b.ArchiveCancel(first.RequestID))
	require.FileExists(t, b.Path(CancelPath), "archiving a replaced request must spare its successor")
	require.NoError(t, b.ArchiveCancel(forced.RequestID))
	require.Equal(t, []string{"0001-cancel.json"}, history(t, b))
}

func TestCancelFilesWrittenByHand(t *testing.T) {
	b := newBundle(t, t.TempDir())
	for _, saved := range []string{byteOrderMark + "{}\r\n", "\xff\xfe{\x00}\x00"} {
		put(t, b, CancelPath, saved)
		got, err := b.Cancel()
		require.NoError(t, err)
		require.Equal(t, &Cancel{Mode: CancelGraceful, Scope: ScopeRun}, got)
	}

	put(t, b, CancelPath, "stop it")
	_, step, err := b.RequestCancel(cancelOf(CancelForce, ScopeRun, Target{}), nil)
	require.NoError(t, err)
	require.Equal(t, CancelRequested, step)
}

func TestRequestsMoveToHistory(t *testing.T) {
	b := newBundle(t, t.TempDir())
	first := Stop{PauseID: ids.New(), RequestedAt: noon, RequestedBy: "ana", Reason: "freeze"}
	require.NoError(t, b.RequestStop(first))
	require.NoError(t, b.RequestStop(Stop{PauseID: ids.New()}))
	stop, err := b.Stop()
	require.NoError(t, err)
	require.Equal(t, first.PauseID, stop.PauseID)
	for _, note := range []string{"looking", "a full disk"} {
		require.NoError(t, b.MarkInvestigated(Investigation{At: noon, By: "ana", Note: note}))
	}
	mark, err := b.Investigation()
	require.NoError(t, err)
	require.Equal(t, "a full disk", mark.Note)
	fitsSchema(t, "stop", b.Path(StopPath))
	fitsSchema(t, "investigated", b.Path(InvestigatedPath))

	require.NoError(t, b.ArchiveRequests())
	require.Equal(t, []string{"0001-investigated.json", "0002-stop.json", "0003-investigated.json"}, history(t, b))
	stop, err = b.Stop()
	require.NoError(t, err)
	require.Nil(t, stop)
}

func TestOnlyTheLastDecisionIsPendingAndOnlyOnce(t *testing.T) {
	b := newBundle(t, t.TempDir())
	retry := decisionOf(b, Retry)
	require.NoError(t, b.WriteDecision(decisionOf(b, Resume)))
	fitsSchema(t, "decision", b.Path(ResumeDecisionPath))
	require.NoError(t, b.WriteDecision(retry))
	require.Equal(t, []string{"0001-resume_decision.json"}, history(t, b))

	pending, err := b.PendingDecision(Manifest{})
	require.NoError(t, err)
	require.Equal(t, retry.RequestID, pending.RequestID)
	pending, err = b.PendingDecision(Manifest{AppliedDecisions: []string{retry.RequestID}})
	require.NoError(t, err)
	require.Nil(t, pending)
}
