package pause

import (
	"os"
	"path/filepath"
	"strings"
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

func of(lab, plan string) Pause {
	return Pause{Control: RunsExecute, Lab: lab, Plan: plan, Owner: "ana", Reason: "freeze"}
}

func add(t *testing.T, s *Store, p Pause) Pause {
	t.Helper()
	added, err := s.Add(p)
	require.NoError(t, err)
	return added
}

// blocker returns the id of the pause that blocks a run, or "".
func blocker(t *testing.T, s *Store, lab, plan string) string {
	t.Helper()
	err := s.Check(Work{RunsExecute, lab, plan})
	if err == nil {
		return ""
	}
	var blocked *BlockedError
	require.ErrorAs(t, err, &blocked)
	return blocked.Pause.ID
}

func TestTheWidestPauseWins(t *testing.T) {
	dir := t.TempDir()
	s, other := Open(dir, nil), Open(dir, nil)
	lab, global, both, plan := add(t, s, of("east", "")), add(t, s, of("", "")), add(t, s, of("east", "smoke")), add(t, s, of("", "smoke"))
	require.NoError(t, other.Check(Work{ExportsCreate, "east", "smoke"}))
	for _, p := range []Pause{global, lab, plan, both} {
		require.Equal(t, p.ID, blocker(t, other, "east", "smoke"))
		require.Equal(t, p == global, blocker(t, other, "west", "deep") != "")
		require.NoError(t, s.Lift(p.ID, "bo"))
		require.ErrorIs(t, s.Lift(p.ID, "bo"), ErrNotFound)
	}
	require.Empty(t, blocker(t, other, "east", "smoke"))
	schematest.ValidFile(t, "schema/pauses.schema.json", filepath.Join(dir, "pauses.json"))
}

func TestExpiryIsExact(t *testing.T) {
	now := time.Now()
	s, p := Open(t.TempDir(), func() time.Time { return now }), of("", "")
	p.ExpiresAt = now.Add(time.Hour)
	add(t, s, p)
	now = p.ExpiresAt.Add(-1)
	require.NotEmpty(t, blocker(t, s, "east", ""))
	now = p.ExpiresAt
	require.Empty(t, blocker(t, s, "east", ""))
	add(t, s, of("", ""))
}

func TestOneActivePauseForEachControlAndScope(t *testing.T) {
	dir := t.TempDir()
	var added atomic.Int32
	var callers sync.WaitGroup
	for range 8 {
		callers.Go(func() {
			if _, err := Open(dir, nil).Add(of("east", "")); err == nil {
				added.Add(1)
			} else {
				assert.ErrorIs(t, err, ErrExists)
			}
		})
	}
	callers.Wait()
	require.EqualValues(t, 1, added.Load())
}

func TestInvalidPauses(t *testing.T) {
	s := Open(t.TempDir(), nil)
	for name, spoil := range map[string]func(*Pause){
		"control":      func(p *Pause) { p.Control = "runs.cancel" },
		"blank reason": func(p *Pause) { p.Reason = " \n" },
		"long reason":  func(p *Pause) { p.Reason = strings.Repeat("é", maxReasonLength+1) },
		"owner":        func(p *Pause) { p.Owner = "" },
		"padded name":  func(p *Pause) { p.Plan = "smoke " },
		"expired":      func(p *Pause) { p.ExpiresAt = time.Now().Add(-time.Second) },
		"stop exports": func(p *Pause) { p.Control, p.StopRunning = ExportsCreate, true },
	} {
		p := of("", "")
		spoil(&p)
		_, err := s.Add(p)
		require.ErrorIs(t, err, ErrInvalid, name)
	}
	p := of("", "")
	p.Reason = "leaked password=hunter2hunter2"
	require.NotContains(t, add(t, s, p).Reason, "hunter2")
}

func TestOnlyEndedPausesAreForgotten(t *testing.T) {
	s := Open(t.TempDir(), nil)
	oldest := add(t, s, of("east", ""))
	require.NoError(t, s.file.Update(func(d *document) error {
		for range keptEnded + 5 {
			d.Pauses = append([]Pause{{LiftedAt: time.Now()}}, d.Pauses...)
		}
		return nil
	}))
	add(t, s, of("west", ""))
	all, err := s.List()
	require.NoError(t, err)
	require.Len(t, all, keptEnded+2)
	require.Equal(t, oldest.ID, blocker(t, s, "east", ""))
}

func TestADamagedFileBlocksEverything(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "pauses.json"), []byte("{"), 0o600))
	require.Error(t, Open(dir, nil).Check(Work{RunsExecute, "east", "smoke"}))
}

func TestStopRunsAsksOnlyExecutingRunsInScope(t *testing.T) {
	w, s := runbundle.Workspace(t.TempDir()), Open(t.TempDir(), nil)
	for id, run := range map[string][2]string{"hit": {"east", "simulate"}, "elsewhere": {"west", "simulate"}, "tidying": {"east", "destroy"}} {
		require.NoError(t, w.Bundle(id).WriteManifest(runbundle.Manifest{StartedAt: time.Now(), Lab: runbundle.LabRef{Name: run[0]}}))
		lock, err := w.Bundle(id).Lock(run[1])
		require.NoError(t, err)
		t.Cleanup(lock.Release)
	}
	add(t, s, of("", ""))
	p := of("east", "")
	p.StopRunning = true
	p = add(t, s, p)

	stopped, err := s.StopRuns(w)
	require.NoError(t, err)
	require.Equal(t, []string{"hit"}, stopped)
	stop, err := w.Bundle("hit").Stop()
	require.NoError(t, err)
	require.Equal(t, &runbundle.Skip{Reason: "freeze", Source: "pause:" + p.ID, Actor: "ana"}, stop.Skip())
}

func TestEachFailingStepIsReportedAndLiftsNothing(t *testing.T) {
	durabletest.FailEach(t, func(t *testing.T, dir string) (func() error, func(error)) {
		s := Open(dir, nil)
		add(t, s, of("east", ""))
		return func() error { _, err := s.Add(of("west", "")); return err }, func(err error) {
			require.NotEmpty(t, blocker(t, s, "east", ""))
			require.True(t, err != nil || blocker(t, s, "west", "") != "")
		}
	})
}

func TestAFullDiskRefusesAndRecovers(t *testing.T) {
	dir := durabletest.SmallFS(t, 256<<10)
	s := Open(dir, nil)
	p := add(t, s, of("east", ""))
	free := durabletest.Fill(t, dir)
	require.ErrorIs(t, s.Lift(p.ID, "bo"), syscall.ENOSPC)
	require.Equal(t, p.ID, blocker(t, s, "east", ""))
	free()
	require.NoError(t, s.Lift(p.ID, "bo"))
}

func TestPausesSurvivePowerLoss(t *testing.T) {
	dir := t.TempDir()
	disk := durabletest.PowerLoss(t, dir)
	s := Open(filepath.Join(dir, "state"), nil)
	p := add(t, s, of("east", ""))
	require.Equal(t, p.ID, blocker(t, Open(filepath.Join(disk.Crash(), "state"), nil), "east", ""))
	require.NoError(t, s.Lift(p.ID, "bo"))
	require.Empty(t, blocker(t, Open(filepath.Join(disk.Crash(), "state"), nil), "east", ""))
}
