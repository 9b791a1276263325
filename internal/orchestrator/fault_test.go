package orchestrator_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/attempts"
	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/internal/durable/durabletest"
	"github.com/runtower/runtower/internal/orchestrator"
	"github.com/runtower/runtower/internal/workspace"
	"github.com/runtower/runtower/runbundle"
)

const twoSteps = `
- {id: a, run: 'echo a >>OUT/ran; echo from a'}
- {id: b, needs: [a], run: 'echo b >>OUT/ran'}`

// requireRecoverable checks what must hold after any fault: each command that ran
// is on record, and a resume ends the run without repeating one.
func (l *lab) requireRecoverable() {
	l.t.Helper()
	started, err := attempts.Started(l.bundle())
	require.NoError(l.t, err)
	require.GreaterOrEqual(l.t, len(started), len(l.written("ran")), "a command ran unrecorded")
	if _, err := l.bundle().Manifest(); err != nil {
		require.ErrorIs(l.t, err, os.ErrNotExist)
	} else {
		require.NoError(l.t, l.bundle().WriteDecision(runbundle.Decision{RequestID: "1", Kind: runbundle.Resume, Decision: "same_run", RunID: l.RunID}))
	}
	result, err := orchestrator.Run("simulate", l.Options)
	require.NoError(l.t, err)
	require.True(l.t, result.State.Terminal())
	ran := l.written("ran")
	require.Len(l.t, slices.Compact(slices.Sorted(slices.Values(ran))), len(ran), "a command ran twice")
	if result.State != runbundle.StateSuccess {
		require.Contains(l.t, l.file(runbundle.GroundTruthPath), runbundle.ReasonInterrupted)
	}
	for _, row := range l.rows() {
		if row.Outcome != runbundle.OutcomeSkipped {
			require.NotEmpty(l.t, l.output(row.StepID, attempts.Result))
		}
	}
}

func TestEachFailingWriteIsReportedAndRecoverable(t *testing.T) {
	t.Parallel()
	for n, more := int64(1), true; more; n++ {
		l := newLab(t, twoSteps)
		var steps atomic.Int64
		mend := durabletest.Fail(t, string(l.Workspace), syscall.EIO, func(step durable.Step) bool {
			return !strings.HasSuffix(step.Path, runbundle.RunLogPath) && steps.Add(1) == n
		})
		result, err := orchestrator.Run("simulate", l.Options)
		mend()
		if more = steps.Load() >= n; more {
			require.True(t, err != nil || result.ExitCode != 0, "the failure of step %d went unreported", n)
		}
		l.requireRecoverable()
	}
}

func TestPowerLossAtEachSync(t *testing.T) {
	t.Parallel()
	l := newLab(t, twoSteps)
	disk := durabletest.PowerLoss(t, string(l.Workspace))
	type crash struct {
		dir string
		ran []string
	}
	var mu sync.Mutex
	var crashes []crash
	durabletest.Fail(t, string(l.Workspace), nil, func(step durable.Step) bool {
		if step.Kind == durable.StepSync {
			mu.Lock()
			defer mu.Unlock()
			ran := l.written("ran") // first, since a command may start meanwhile
			crashes = append(crashes, crash{disk.Crash(), ran})
		}
		return false
	})
	l.simulate(runbundle.StateSuccess)
	crashes = append(crashes, crash{disk.Crash(), l.written("ran")})

	for _, c := range crashes {
		l.Workspace = workspace.Dir(c.dir)
		require.NoError(t, os.WriteFile(filepath.Join(l.out, "ran"), []byte(strings.Join(c.ran, "\n")+"\n"), 0o600))
		if l.reasons()["a@one"] == runbundle.ReasonOK {
			assert.Equal(t, "from a\n", l.output("a", attempts.Stdout), "a row speaks of output that was lost")
		}
		l.requireRecoverable()
	}
}

func TestAFloodOfOutputLeavesRoomOnASmallDisk(t *testing.T) {
	t.Parallel()
	l := labAt(t, durabletest.SmallFS(t, 8<<20), "\n- {id: flood, run: 'yes | head -c 50000000'}\n- {id: after, run: 'true'}")
	l.MaxOutputBytes, l.MinFreeBytes = 1<<30, 4<<20
	l.simulate(runbundle.StateSuccess)
	assert.Contains(t, l.output("flood", attempts.Stdout), "storage.min_free_bytes")
	free, err := durable.Free(string(l.Workspace))
	require.NoError(t, err)
	assert.Greater(t, free, uint64(2<<20))
}
