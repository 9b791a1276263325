package audit_test

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/audit"
	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/internal/durable/durabletest"
)

func TestEachFailingStepIsRefusedAndLeavesAWholeLog(t *testing.T) {
	durabletest.FailEach(t, func(t *testing.T, dir string) (func() error, func(error)) {
		s, acknowledged := site(dir), 0
		op := func() error {
			log, err := audit.Open(s.options())
			if err != nil {
				return err
			}
			t.Cleanup(func() { _ = log.Close() })
			for ; acknowledged < 2; acknowledged++ {
				if err := log.Append(event(acknowledged)); err != nil {
					return err
				}
			}
			return log.Close()
		}
		return op, func(err error) {
			if err != nil {
				require.ErrorIs(t, err, audit.ErrUnavailable)
			}
			require.NoError(t, s.open(t).Close())
			assert.Empty(t, s.verify(t).Problems)
			assert.Len(t, s.rows(t), acknowledged, "a refused row must not stay")
		}
	})
}

func TestAFailingRepairNeverHidesAMismatch(t *testing.T) {
	durabletest.FailEach(t, func(t *testing.T, dir string) (func() error, func(error)) {
		s := site(dir)
		log := s.open(t)
		require.NoError(t, log.Append(event(1)))
		require.NoError(t, log.Close())
		s.write(t, s.read(t)[:30])
		op := func() error {
			log, err := audit.Open(s.options())
			if err != nil {
				return err
			}
			return log.Close()
		}
		return op, func(error) {
			require.NoError(t, s.open(t).Close())
			assert.False(t, s.verify(t).OK)
		}
	})
}

func TestPowerLossAtEveryStepKeepsAcknowledgedRows(t *testing.T) {
	s := site(t.TempDir())
	disk := durabletest.PowerLoss(t, string(s))
	log := s.open(t)
	crashes := map[site]int{site(disk.Crash()): 0}
	for n := 1; n <= 3; n++ {
		require.NoError(t, log.Append(event(n)))
		crashes[site(disk.Crash())] = n
		_, err := log.Head()
		require.NoError(t, err)
		crashes[site(disk.Crash())] = n
	}
	for after, rows := range crashes {
		assert.Empty(t, after.verify(t).Problems)
		require.NoError(t, after.open(t).Close())
		assert.Empty(t, after.verify(t).Problems)
		assert.Len(t, after.rows(t), rows)
	}
}

func TestAFullDiskRefusesAndThenRecovers(t *testing.T) {
	s := site(durabletest.SmallFS(t, 1<<20))
	log := s.open(t)
	free := durabletest.Fill(t, string(s))
	acknowledged := 0
	for ; log.Append(event(acknowledged)) == nil; acknowledged++ {
		require.Less(t, acknowledged, 1000)
	}
	require.ErrorIs(t, log.Append(event(0)), syscall.ENOSPC)
	free()
	require.NoError(t, log.Append(event(0)))
	report := s.verify(t)
	assert.Empty(t, report.Problems)
	assert.Zero(t, report.TornRows)
	assert.EqualValues(t, acknowledged+1, report.Rows)
}

func TestALogThatIsNoLongerAFileRefusesUntilItIsBack(t *testing.T) {
	for name, replace := range map[string]func(path string) error{
		"directory": func(path string) error { return os.Mkdir(path, 0o700) },
		"device":    func(path string) error { return os.Symlink(os.DevNull, path) },
		"fifo":      func(path string) error { return syscall.Mkfifo(path, 0o600) },
	} {
		s := filled(t, 1)
		log, aside := s.open(t), filepath.Join(string(s), "aside")
		require.NoError(t, os.Rename(s.path(), aside))
		require.NoError(t, replace(s.path()))
		require.ErrorIs(t, log.Append(event(2)), audit.ErrUnavailable, name)
		require.NoError(t, os.Remove(s.path()))
		require.NoError(t, os.Rename(aside, s.path()))
		require.NoError(t, log.Append(event(2)), name)
		assert.Empty(t, s.verify(t).Problems, name)
	}
}

func TestSearchWorksWhereItsIndexCannotBeWritten(t *testing.T) {
	s := site(t.TempDir())
	log := populate(t, s, 600)
	durabletest.Fail(t, string(s), syscall.ENOSPC, func(step durable.Step) bool { return step.Kind == durable.StepWrite })
	assert.Len(t, searchAll(t, log, audit.Query{}), 600)
}
