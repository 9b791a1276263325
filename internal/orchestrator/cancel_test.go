package orchestrator_test

import (
	"os"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/proctest"
	"github.com/runtower/runtower/runbundle"
)

// held has a first step that goes on until OUT/go exists.
const held = `
- {id: held, idempotent: true, run: 'touch OUT/began; until [ -e OUT/go ]; do sleep 0.02; done', cleanup: echo cleanup >>OUT/ran}
- {id: child, needs: [held], run: echo child >>OUT/ran}
- {id: apart, run: echo apart >>OUT/ran}`

func pidIn(t *testing.T, words []string) int {
	t.Helper()
	require.Len(t, words, 1)
	pid, err := strconv.Atoi(words[0])
	require.NoError(t, err)
	return pid
}

func firstManifest() runbundle.Manifest {
	return runbundle.Manifest{StartedAt: time.Now(), StartedBy: "alice"}
}

func (l *lab) waitHonoured() {
	l.t.Helper()
	require.Eventually(l.t, func() bool { return l.file(runbundle.CancelPath) == "" }, time.Minute, 10*time.Millisecond)
}

func TestTheFileAloneCancelsGracefully(t *testing.T) {
	t.Parallel()
	l := newLab(t, held)
	wait := l.start("simulate")
	l.waitFor("began")
	l.cancel(runbundle.CancelGraceful, runbundle.Target{})
	assert.Equal(t, 20, wait(runbundle.StateCancelled).ExitCode)
	assert.Equal(t, []string{"cleanup"}, l.written("ran"))
	assert.Equal(t, map[string]string{"held@one": "run_cancelled", "child@one": "cancelled_before_start", "apart@one": "cancelled_before_start"}, l.reasons())
	assert.Equal(t, "failed run_cancelled", l.stages()["runner"])
	assert.NotEmpty(t, l.file(runbundle.CancelPath))
	assert.NotEmpty(t, l.file(runbundle.ReportHTMLPath))

	l.touch("go")
	l.again(runbundle.Resume, runbundle.Target{}, runbundle.StateSuccess)
	assert.Equal(t, []string{"cleanup", "cleanup", "child", "apart"}, l.written("ran"))
	assert.NotEmpty(t, l.file(runbundle.HistoryDir, "0001-cancel.json"))
}

func TestASignalAloneCancels(t *testing.T) {
	t.Parallel()
	for signal, mode := range map[syscall.Signal]runbundle.CancelMode{syscall.SIGTERM: "graceful", syscall.SIGINT: "graceful", syscall.SIGQUIT: "force"} {
		l := newLab(t, held)
		wait := l.start("simulate")
		l.waitFor("began")
		l.signals <- syscall.SIGUSR1
		l.signals <- signal
		wait(runbundle.StateCancelled)
		cancel, err := l.bundle().Cancel()
		require.NoError(t, err)
		assert.Equal(t, mode, cancel.Mode)
		assert.Equal(t, mode == runbundle.CancelGraceful, len(l.written("ran")) == 1, "only a graceful cancel cleans up")
	}
}

func TestGraceEndsInAKill(t *testing.T) {
	t.Parallel()
	family := proctest.NewFamily(t)
	l := newLab(t, "\n- id: family\n  cleanup: touch OUT/cleaned\n  run: |\n    "+family.Script)
	l.Grace = 200 * time.Millisecond
	wait := l.start("simulate")
	family.WaitStarted(t)
	l.cancel(runbundle.CancelGraceful, runbundle.Target{})
	wait(runbundle.StateCancelled)
	assert.True(t, family.Gone())
	l.waitFor("cleaned")
}

func TestForceEndsACleanupAndWhatEarlierActionsLeft(t *testing.T) {
	t.Parallel()
	l := newLab(t, `
- {id: daemon, run: 'sleep 300 & echo $! >OUT/pid'}
- {id: stuck, run: "true", cleanup: 'touch OUT/began; sleep 300'}`)
	wait := l.start("simulate")
	l.waitFor("began")
	assert.True(t, proctest.Alive(pidIn(t, l.written("pid"))))
	l.cancel(runbundle.CancelForce, runbundle.Target{})
	wait(runbundle.StateCancelled)
	assert.False(t, proctest.Alive(pidIn(t, l.written("pid"))))
	assert.Equal(t, runbundle.OutcomeCancelled, l.rows()[1].Cleanup)
}

func TestCancelOfAnActionSparesTheRest(t *testing.T) {
	t.Parallel()
	l := newLab(t, held+"\n- {id: unwanted, run: echo unwanted >>OUT/ran}")
	wait := l.start("simulate")
	l.waitFor("began")
	l.cancel(runbundle.CancelGraceful, l.action("unwanted"))
	l.waitHonoured()
	l.cancel(runbundle.CancelGraceful, l.action("held"))
	wait(runbundle.StatePartial)
	assert.Equal(t, []string{"cleanup", "apart"}, l.written("ran"))
	assert.Equal(t, map[string]string{
		"held@one": "action_cancelled", "child@one": "dependency_failed", "apart@one": "ok", "unwanted@one": "cancelled_before_start",
	}, l.reasons())
	assert.Equal(t, "failed action_cancelled", l.stages()["runner"])
	history, err := os.ReadDir(l.bundle().Path(runbundle.HistoryDir))
	require.NoError(t, err)
	assert.Len(t, history, 2)
}

func TestCancelOfEachStage(t *testing.T) {
	t.Parallel()
	const expecting = held + "\n- {id: loud, run: 'true', expect: [{marker: true, within: 1ms}]}"
	for stage, want := range map[string]struct {
		state   runbundle.State
		outcome string
	}{
		"runner":     {runbundle.StateFailed, "failed stage_cancelled"},
		"telemetry":  {runbundle.StatePartial, "skipped stage_cancelled"},
		"validation": {runbundle.StatePartial, "skipped stage_cancelled"},
		"reporting":  {runbundle.StatePartial, "skipped stage_cancelled"},
	} {
		t.Run(stage, func(t *testing.T) {
			t.Parallel()
			l := newLab(t, expecting)
			wait := l.start("simulate")
			l.waitFor("began")
			l.cancel(runbundle.CancelGraceful, runbundle.Target{Stage: stage})
			l.waitHonoured()
			l.touch("go")
			wait(want.state)
			assert.Equal(t, want.outcome, l.stages()[stage])

			l.again(runbundle.Retry, runbundle.Target{Stage: stage}, runbundle.StatePartial)
			assert.Equal(t, map[string]string{
				"lab_provider": "success ok", "runner": "success ok", "telemetry": "success ok",
				"validation": "failed expectation_missed", "reporting": "success ok",
			}, l.stages())
		})
	}
}

func TestACancelBeforeTheStartRunsNothing(t *testing.T) {
	t.Parallel()
	for _, verb := range []string{"build", "simulate"} {
		l := newLab(t, held)
		require.NoError(t, l.bundle().WriteManifest(firstManifest()))
		require.NoError(t, l.bundle().WriteFile(runbundle.CancelPath, []byte("{}"))) // the least that one can write by hand
		l.run(verb, runbundle.StateCancelled)
		assert.Empty(t, l.written("ran"))
		l.touch("go")
		l.again(runbundle.Resume, runbundle.Target{}, runbundle.StateSuccess)
	}
}

func TestCancelOfTheFirstStageRunsNothing(t *testing.T) {
	t.Parallel()
	l := newLab(t, held)
	require.NoError(t, l.bundle().WriteManifest(firstManifest()))
	l.cancel(runbundle.CancelGraceful, runbundle.Target{Stage: runbundle.StageLabProvider})
	l.simulate(runbundle.StateFailed)
	assert.Equal(t, "skipped stage_cancelled", l.stages()["lab_provider"])
	l.touch("go")
	l.again(runbundle.Resume, runbundle.Target{}, runbundle.StateSuccess)
	assert.Equal(t, []string{"cleanup", "child", "apart"}, l.written("ran"))
}

func TestAPauseStopsAtTheNextSafePoint(t *testing.T) {
	t.Parallel()
	l := newLab(t, held)
	wait := l.start("simulate")
	l.waitFor("began")
	require.NoError(t, l.bundle().RequestStop(runbundle.Stop{PauseID: "p1", RequestedAt: time.Now(), RequestedBy: "alice", Reason: "freeze"}))
	l.touch("go")
	wait(runbundle.StatePartial)
	assert.Equal(t, []string{"cleanup"}, l.written("ran"))
	assert.Equal(t, "failed stopped_by_pause", l.stages()["runner"])
	assert.Contains(t, l.file(runbundle.RunLogPath), "stage runner: partial (stopped_by_pause)")
	latest := runbundle.Latest(l.rows())
	assert.Equal(t, runbundle.OutcomeSuccess, latest[l.action("held").ActionID].Outcome)
	for _, step := range []string{"child", "apart"} {
		row := latest[l.action(step).ActionID]
		assert.Equal(t, runbundle.OutcomeSkipped, row.Outcome)
		assert.Equal(t, &runbundle.Skip{Reason: "freeze", Source: "pause:p1", Actor: "alice"}, row.Skip)
	}

	l.again(runbundle.Resume, runbundle.Target{}, runbundle.StateSuccess)
	assert.Equal(t, []string{"cleanup", "child", "apart"}, l.written("ran"))
}
