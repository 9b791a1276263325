package durable_test

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/internal/durable/durabletest"
)

func read(t *testing.T, path ...string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	require.NoError(t, err)
	return string(data)
}

func TestWriteFileOrder(t *testing.T) {
	dir := t.TempDir()
	var kinds []durable.StepKind
	defer durable.Intercept(dir, func(step durable.Step) error {
		kinds = append(kinds, step.Kind)
		return nil
	})()
	require.NoError(t, durable.WriteFile(filepath.Join(dir, "f"), []byte("x"), 0o600))
	require.Equal(t, []durable.StepKind{"open", "write", "sync", "rename", "syncdir"}, kinds)
}

func TestAFailedWriteLeavesOneWholeVersion(t *testing.T) {
	durabletest.FailEach(t, func(t *testing.T, dir string) (func() error, func(error)) {
		path := filepath.Join(dir, "f")
		require.NoError(t, durable.WriteFile(path, []byte("old"), 0o600))
		return func() error { return durable.WriteFile(path, []byte("new"), 0o600) }, func(err error) {
			if err == nil {
				require.Equal(t, "new", read(t, path))
			}
			require.Contains(t, []string{"old", "new"}, read(t, path))
			entries, err := os.ReadDir(dir)
			require.NoError(t, err)
			require.Len(t, entries, 1, "a temp file is left")
		}
	})
}

func TestPowerLossKeepsOnlyWhatWasSynced(t *testing.T) {
	dir := t.TempDir()
	disk := durabletest.PowerLoss(t, dir)
	require.NoError(t, durable.MkdirAll(filepath.Join(dir, "a/b"), 0o700))
	require.NoError(t, durable.WriteFile(filepath.Join(dir, "a/b/kept"), []byte("kept"), 0o600))
	log, err := durable.OpenFile(filepath.Join(dir, "log"), os.O_CREATE|os.O_WRONLY, 0o600)
	require.NoError(t, err)
	defer log.Close()
	_, err = log.Write([]byte("synced"))
	require.NoError(t, err)
	require.NoError(t, log.Sync())
	_, err = log.Write([]byte(" and not"))
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(filepath.Join(dir, "lost"), []byte("x"), 0o600))

	after := disk.Crash()
	require.Equal(t, "kept", read(t, after, "a/b/kept"))
	require.Equal(t, "synced", read(t, after, "log"))
	require.NoFileExists(t, filepath.Join(after, "lost"))
}

func TestAFullDiskKeepsTheOldFile(t *testing.T) {
	dir := durabletest.SmallFS(t, 1<<20)
	path := filepath.Join(dir, "f")
	require.NoError(t, durable.WriteFile(path, []byte("old"), 0o600))
	free := durabletest.Fill(t, dir)
	require.ErrorIs(t, durable.WriteFile(path, []byte("new"), 0o600), syscall.ENOSPC)
	require.Equal(t, "old", read(t, path))
	free()
	require.NoError(t, durable.WriteFile(path, []byte("new"), 0o600))
}
