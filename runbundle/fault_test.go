package runbundle

import (
	"errors"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/durable/durabletest"
)

// write is one change to a bundle, and how to see that it was made.
type write struct {
	do   func(Bundle) error
	done func(Bundle) (bool, error)
}

// writes are too large for what is left of a block, so that a full disk refuses each.
func writes() map[string]write {
	long := strings.Repeat("x", 8192)
	return map[string]write{
		"manifest": {
			func(b Bundle) error { return b.WriteManifest(Manifest{StartedAt: noon, Status: StatusSuccess}) },
			func(b Bundle) (bool, error) { m, err := b.Manifest(); return m.Status == StatusSuccess, err },
		},
		"health": {
			func(b Bundle) error { return b.WriteHealth(Health{Stages: []StageOutcome{{Stage: StageRunner}}}) },
			func(b Bundle) (bool, error) { h, err := b.Health(); return len(h.Stages) == 1, err },
		},
		"ground truth": {
			func(b Bundle) error {
				truth, err := b.OpenGroundTruth()
				if err != nil {
					return err
				}
				return errors.Join(truth.Append(Attempt{ActionID: "b", Message: long}), truth.Close())
			},
			func(b Bundle) (bool, error) { rows, err := b.Attempts(); return Latest(rows)["b"].Message == long, err },
		},
		"verdicts": {
			func(b Bundle) error { return b.WriteVerdicts([]Verdict{{ActionID: "a"}}) },
			func(b Bundle) (bool, error) { rows, err := b.Verdicts(); return len(rows) == 1, err },
		},
		"cancel": {
			func(b Bundle) error {
				_, _, err := b.RequestCancel(cancelOf(CancelForce, ScopeRun, Target{}), nil)
				return err
			},
			func(b Bundle) (bool, error) { c, err := b.Cancel(); return c.Scope == ScopeRun, err },
		},
		"stop": {
			func(b Bundle) error { return b.RequestStop(Stop{}) },
			func(b Bundle) (bool, error) { s, err := b.Stop(); return s != nil, err },
		},
		"investigated": {
			func(b Bundle) error { return b.MarkInvestigated(Investigation{Note: "seen"}) },
			func(b Bundle) (bool, error) { i, err := b.Investigation(); return i != nil, err },
		},
		"decision": {
			func(b Bundle) error { return b.WriteDecision(decisionOf(b, Retry)) },
			func(b Bundle) (bool, error) { d, err := b.Decision(Retry); return d != nil, err },
		},
	}
}

// usedBundle has something for a write to destroy.
func usedBundle(t *testing.T, dir string) Bundle {
	b := newBundle(t, dir)
	record(t, b, attempt("a", "web", OutcomeSuccess, ReasonOK))
	_, _, err := b.RequestCancel(cancelOf(CancelGraceful, ScopeAction, Target{ActionID: "a"}), nil)
	require.NoError(t, err)
	return b
}

// check requires that the earlier files stand, and returns whether the write was made.
func (w write) check(t *testing.T, b Bundle) bool {
	t.Helper()
	rows, err := b.Attempts()
	require.NoError(t, err)
	require.Contains(t, Latest(rows), "a")
	require.FileExists(t, b.Path(CancelPath))
	done, err := w.done(b)
	require.NoError(t, err)
	return done
}

func TestEachFailingStepIsReportedAndHarmsNothing(t *testing.T) {
	for name, w := range writes() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			durabletest.FailEach(t, func(t *testing.T, dir string) (func() error, func(error)) {
				b := usedBundle(t, dir)
				return func() error { return w.do(b) }, func(err error) {
					require.True(t, w.check(t, b) || err != nil)
					require.NoError(t, w.do(b))
					require.True(t, w.check(t, b))
				}
			})
		})
	}
}

func TestAFullDiskRefusesAndRecovers(t *testing.T) {
	for name, w := range writes() {
		t.Run(name, func(t *testing.T) {
			dir := durabletest.SmallFS(t, 256<<10)
			b := usedBundle(t, dir)
			free := durabletest.Fill(t, dir)
			require.ErrorIs(t, w.do(b), syscall.ENOSPC)
			require.False(t, w.check(t, b))
			free()
			require.NoError(t, w.do(b))
			require.True(t, w.check(t, b))
		})
	}
}

func TestWhatWasWrittenSurvivesPowerLoss(t *testing.T) {
	for name, w := range writes() {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			disk := durabletest.PowerLoss(t, dir)
			b := usedBundle(t, dir)
			require.NoError(t, w.do(b))
			require.True(t, w.check(t, Workspace(disk.Crash()).Bundle(b.ID())))
		})
	}
}
