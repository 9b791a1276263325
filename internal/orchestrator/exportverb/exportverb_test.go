package exportverb_test

import (
	"crypto/ed25519"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/artifacts/export"
	"github.com/runtower/runtower/internal/ids"
	"github.com/runtower/runtower/internal/orchestrator/exportverb"
	"github.com/runtower/runtower/runbundle"
)

func finishedRun(t *testing.T) exportverb.Options {
	t.Helper()
	dir := t.TempDir()
	bundle := runbundle.Workspace(dir).Bundle("run-1")
	require.NoError(t, bundle.WriteManifest(runbundle.Manifest{RunID: "run-1", StartedAt: time.Now(), Status: runbundle.StatusSuccess}))
	return exportverb.Options{
		Bundle: bundle, Store: export.Store{Dir: filepath.Join(dir, "exports")}, RequestedBy: "operator",
		Archive: export.Options{ExportID: ids.New(), Key: ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))},
		Admit: func(runbundle.Manifest) (*export.AuditHead, error) {
			return &export.AuditHead{Seq: 7, SHA256: strings.Repeat("a", 64)}, nil
		},
	}
}

func TestAnExportHoldsTheLockAndRecordsTheAuditHead(t *testing.T) {
	opts := finishedRun(t)
	opts.Archive.Progress = func(export.Progress) {
		_, err := opts.Bundle.Lock(runbundle.VerbSimulate)
		assert.ErrorIs(t, err, runbundle.ErrLocked)
	}
	record, err := exportverb.Run(t.Context(), opts)
	require.NoError(t, err)
	assert.Equal(t, "operator", record.RequestedBy)

	file, err := opts.Store.Open(record)
	require.NoError(t, err)
	defer file.Close()
	report, err := export.Verify(t.Context(), file, record.Size, nil)
	require.NoError(t, err)
	assert.True(t, report.OK)
	assert.EqualValues(t, 7, report.Manifest.Extensions.Runtower.AuditHead.Seq)
	holder, err := opts.Bundle.Holder()
	require.NoError(t, err)
	assert.Nil(t, holder)
}

func TestARefusalLeavesNothing(t *testing.T) {
	refused := errors.New("refused")
	for want, spoil := range map[error]func(*exportverb.Options){
		fs.ErrNotExist: func(o *exportverb.Options) { o.Bundle = o.Bundle.Workspace().Bundle("another") },
		refused: func(o *exportverb.Options) {
			o.Admit = func(runbundle.Manifest) (*export.AuditHead, error) { return nil, refused }
		},
		runbundle.ErrLocked: func(o *exportverb.Options) {
			lock, err := o.Bundle.Lock(runbundle.VerbSimulate)
			require.NoError(t, err)
			t.Cleanup(lock.Release)
		},
	} {
		opts := finishedRun(t)
		spoil(&opts)
		_, err := exportverb.Run(t.Context(), opts)
		assert.ErrorIs(t, err, want)
		assert.NotErrorIs(t, err, exportverb.ErrFailed)
		assert.NoDirExists(t, opts.Store.Dir)
	}
}

func TestAHandedOverExportIsNotJudgedAgain(t *testing.T) {
	opts := finishedRun(t)
	opts.Archive.RunID, opts.Admit = opts.Bundle.ID(), nil
	_, err := opts.Store.Begin(opts.Archive, "from-the-api")
	require.NoError(t, err)
	locks := filepath.Join(opts.Bundle.Workspace().Runs(), ".locks")
	require.NoError(t, os.MkdirAll(locks, 0o700))
	opts.LockFD, err = syscall.Open(filepath.Join(locks, "run-1.lock"), syscall.O_RDWR|syscall.O_CREAT, 0o600)
	require.NoError(t, err)

	record, err := exportverb.Run(t.Context(), opts)
	require.NoError(t, err)
	assert.Equal(t, export.Ready, record.State)
	assert.Equal(t, "from-the-api", record.RequestedBy)
}

func TestAStartByHandClearsUpAfterKilledExportsOnly(t *testing.T) {
	opts := finishedRun(t)
	killed, live := export.Options{RunID: "run-1", ExportID: ids.New()}, export.Options{RunID: "run-2", ExportID: ids.New()}
	lock, err := opts.Bundle.Workspace().Bundle(live.RunID).Lock(runbundle.VerbExport)
	require.NoError(t, err)
	defer lock.Release()
	for _, earlier := range []export.Options{killed, live} {
		_, err := opts.Store.Begin(earlier, "")
		require.NoError(t, err)
	}
	_, err = exportverb.Run(t.Context(), opts)
	require.NoError(t, err)
	for id, want := range map[string]export.State{killed.ExportID: export.Failed, live.ExportID: export.Running} {
		record, err := opts.Store.Get(id)
		require.NoError(t, err)
		assert.Equal(t, want, record.State)
	}
}

func TestTheMeterShowsTheStartAndTheEnd(t *testing.T) {
	const first, last = "exporting:   0%, 0 of 2 files, 0.0 of 3.0 MiB", "exporting: 100%, 2 of 2 files, 3.0 of 3.0 MiB"
	for terminal, want := range map[bool]string{false: first + "\n" + last + "\n", true: "\r" + first + "\r" + last + "\n"} {
		var out strings.Builder
		meter := exportverb.Meter{Out: &out, Terminal: terminal}
		meter.Show(export.Progress{FilesTotal: 2, BytesTotal: 3 << 20})
		meter.Show(export.Progress{Files: 2, FilesTotal: 2, Bytes: 3 << 20, BytesTotal: 3 << 20})
		meter.End()
		assert.Equal(t, want, out.String())
	}
}
