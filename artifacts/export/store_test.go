package export_test

import (
	"context"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/artifacts/export"
	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/internal/durable/durabletest"
	"github.com/runtower/runtower/internal/ids"
	"github.com/runtower/runtower/internal/schematest"
)

const recordSchema = "schema/export_record.schema.json"

func nobody(string) bool { return false }

// settled sweeps, and checks that the export is then whole or has no files. It returns its state.
func settled(t *testing.T, store export.Store) export.State {
	t.Helper()
	require.NoError(t, store.Sweep(nobody))
	staged, _ := os.ReadDir(filepath.Join(store.Dir, ".staging"))
	assert.Empty(t, staged)
	record, err := store.Get(exportID)
	if err != nil {
		require.ErrorIs(t, err, export.ErrNotFound)
	}
	file, err := store.Open(record)
	if record.State != export.Ready {
		require.ErrorIs(t, err, export.ErrNotReady)
		assert.NotEqual(t, export.Running, record.State)
		assert.NoDirExists(t, filepath.Join(store.Dir, runID, exportID))
		return record.State
	}
	require.NoError(t, err)
	defer file.Close()
	data, err := io.ReadAll(file)
	require.NoError(t, err)
	assert.Len(t, data, int(record.Size))
	assert.True(t, verify(t, data, publicKey).OK)
	return record.State
}

func TestCreateListAndDelete(t *testing.T) {
	dir, store := tree(t, "manifest.json"), export.Store{Dir: filepath.Join(t.TempDir(), "exports")}
	_, err := store.Begin(options(export.TarZst), "operator")
	require.NoError(t, err)
	schematest.ValidFile(t, recordSchema, filepath.Join(store.Dir, ".jobs", exportID+".json"))
	require.ErrorIs(t, store.Delete(exportID), export.ErrNotReady)
	require.NoError(t, store.Sweep(func(string) bool { return true }))
	_, err = store.Create(t.Context(), dir, options(export.Zip))
	require.ErrorIs(t, err, export.ErrExists, "other options than were begun")

	first, err := store.Create(t.Context(), dir, options(export.TarZst))
	require.NoError(t, err)
	assert.Equal(t, "operator", first.RequestedBy)
	assert.Equal(t, export.Progress{Files: 1, FilesTotal: 1, Bytes: 13, BytesTotal: 13}, first.Progress)
	assert.Equal(t, export.Ready, settled(t, store))
	_, err = store.Create(t.Context(), dir, options(export.TarZst))
	require.ErrorIs(t, err, export.ErrExists)

	opts := options(export.Zip)
	opts.RunID, opts.ExportID = "other", ids.New()
	second, err := store.Create(t.Context(), dir, opts)
	require.NoError(t, err)
	for run, want := range map[string][]export.Record{"": {second, first}, runID: {first}, "../exports/other": {}} {
		got, err := store.List(run)
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
	require.NoError(t, store.Delete(exportID))
	require.ErrorIs(t, store.Delete(exportID), export.ErrNotFound)
	assert.Empty(t, settled(t, store))

	published := filepath.Join(store.Dir, "other", second.ExportID)
	schematest.ValidFile(t, recordSchema, filepath.Join(published, "export.json"))
	schematest.ValidFile(t, "schema/export_manifest.schema.json", filepath.Join(published, export.ManifestName))
	run(t, published, "sha256sum", "--strict", "-c", export.ChecksumsName)
}

func TestBadIDsAndNewerRecordsAreRefused(t *testing.T) {
	store := export.Store{Dir: t.TempDir()}
	for _, opts := range []export.Options{{RunID: "../x", ExportID: exportID}, {RunID: runID, ExportID: "../x"}, {RunID: ".jobs", ExportID: exportID}} {
		_, err := store.Begin(opts, "")
		require.ErrorIs(t, err, export.ErrInvalidID)
	}
	_, err := store.Begin(options(export.Zip), "")
	require.NoError(t, err)
	path := filepath.Join(store.Dir, ".jobs", exportID+".json")
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(path, []byte(strings.Replace(string(data), ":v1", ":v2", 1)), 0o600))
	_, err = store.Get(exportID)
	require.ErrorIs(t, err, export.ErrVersion)
}

func TestProgressShowsToOthersAndAStopLeavesNothing(t *testing.T) {
	store := export.Store{Dir: t.TempDir()}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	opts := options(export.Zip)
	opts.Progress = func(p export.Progress) {
		if p.Files == 1 {
			require.Eventually(t, func() bool {
				record, err := export.Store{Dir: store.Dir}.Get(exportID)
				return err == nil && record.State == export.Running && record.Progress == p
			}, time.Minute, 10*time.Millisecond)
			assert.NoDirExists(t, filepath.Join(store.Dir, runID))
			cancel()
		}
	}
	_, err := store.Create(ctx, tree(t, "a.txt", "b.txt"), opts)
	require.ErrorIs(t, err, context.Canceled)
	assert.Equal(t, export.Failed, settled(t, store))
	schematest.ValidFile(t, recordSchema, filepath.Join(store.Dir, ".jobs", exportID+".json"))
}

func TestAHalfWrittenProgressReportIsSweptToo(t *testing.T) {
	store := export.Store{Dir: t.TempDir()}
	_, err := store.Begin(options(export.Zip), "")
	require.NoError(t, err)
	half, err := durable.Create(filepath.Join(store.Dir, ".jobs", exportID+".json"), 0o600)
	require.NoError(t, err)
	defer half.Abort()
	assert.Equal(t, export.Failed, settled(t, store))
	left, err := os.ReadDir(filepath.Join(store.Dir, ".jobs"))
	require.NoError(t, err)
	assert.Len(t, left, 1)
}

func TestEachFailingStepLeavesNoHalfExport(t *testing.T) {
	run := tree(t, "manifest.json")
	durabletest.FailEach(t, func(t *testing.T, dir string) (func() error, func(error)) {
		store := export.Store{Dir: dir}
		return func() error {
			if _, err := store.Create(t.Context(), run, options(export.Zip)); err != nil {
				return err
			}
			return store.Delete(exportID)
		}, func(error) { settled(t, store) }
	})
}

func TestPowerLossLeavesAWholeExportOrNone(t *testing.T) {
	store := export.Store{Dir: t.TempDir()}
	disk := durabletest.PowerLoss(t, store.Dir)
	var midway string
	opts := options(export.Zip)
	opts.Progress = func(export.Progress) { midway = disk.Crash() }
	_, err := store.Create(t.Context(), tree(t, "manifest.json"), opts)
	require.NoError(t, err)
	assert.Equal(t, export.Failed, settled(t, export.Store{Dir: midway}))
	assert.Equal(t, export.Ready, settled(t, export.Store{Dir: disk.Crash()}))
	require.NoError(t, store.Delete(exportID))
	assert.Empty(t, settled(t, export.Store{Dir: disk.Crash()}))
}

func TestNothingStartsBelowTheFloor(t *testing.T) {
	store := export.Store{Dir: t.TempDir(), MinFree: math.MaxInt64}
	_, err := store.Create(t.Context(), tree(t, "manifest.json"), options(export.Zip))
	require.ErrorIs(t, err, export.ErrNoSpace)
	assert.Empty(t, settled(t, store))
}

func TestAFullDiskOrTheFloorEndsAnExport(t *testing.T) {
	dir, noise := t.TempDir(), make([]byte, 3<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	require.NoError(t, os.WriteFile(filepath.Join(dir, "noise.txt"), noise, 0o600))
	for _, store := range []export.Store{{Dir: durabletest.SmallFS(t, 2<<20)}, {Dir: durabletest.SmallFS(t, 4<<20), MinFree: 2 << 20}} {
		_, err := store.Create(t.Context(), dir, options(export.Zip))
		require.Error(t, err)
		record, err := store.Get(exportID)
		require.NoError(t, err)
		assert.Equal(t, export.ReasonNoSpace, record.ReasonCode)
		assert.NoDirExists(t, filepath.Join(store.Dir, ".staging", exportID))
	}
}
