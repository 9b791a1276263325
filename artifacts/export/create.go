package export

import (
	"bufio"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"sync/atomic"
	"time"

	"github.com/minio/sha256-simd"

	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/internal/hexsum"
)

const (
	progressInterval = 250 * time.Millisecond
	writeBufferBytes = 256 << 10
)

// Begin records an export as Running, so that it shows before the process that will Create it has
// started. Of opts it takes the ids, Format and Contents.
func (s Store) Begin(opts Options, requestedBy string) (Record, error) {
	if err := checkIDs(opts.RunID, opts.ExportID); err != nil {
		return Record{}, err
	}
	format, err := ParseFormat(string(opts.Format))
	if err != nil {
		return Record{}, err
	}
	if _, err := s.Get(opts.ExportID); !errors.Is(err, ErrNotFound) {
		return Record{}, errors.Join(fmt.Errorf("%s: %w", opts.ExportID, ErrExists), err)
	}
	record := Record{
		SchemaVersion: recordVersion, ExportID: opts.ExportID, RunID: opts.RunID, State: Running,
		Format: format, Contents: opts.Contents, RequestedBy: requestedBy, CreatedAt: s.now(),
	}
	if err := durable.MkdirAll(filepath.Dir(s.jobPath(opts.ExportID)), 0o700); err != nil {
		return Record{}, err
	}
	if err := s.checkSpace(0); err != nil {
		return Record{}, err
	}
	return record, durable.WriteJSON(s.jobPath(opts.ExportID), record, 0o600)
}

// Create writes an archive of runDir and publishes it. It carries on the record that Begin made
// for the same options, or else makes one. After an error the export is whole, or else Failed and
// without files; after a kill, Sweep makes it so.
func (s Store) Create(ctx context.Context, runDir string, opts Options) (Record, error) {
	record, err := s.Get(opts.ExportID)
	if err != nil || !record.awaits(opts) {
		if record, err = s.Begin(opts, ""); err != nil {
			return Record{}, err
		}
	}
	if err = s.stage(ctx, runDir, opts, &record); err == nil {
		err = s.publish(record)
	}
	if err != nil {
		return Record{}, errors.Join(err, s.Abandon(opts.ExportID, err))
	}
	return record, nil
}

// awaits reports whether r was begun for these options.
func (r Record) awaits(opts Options) bool {
	format, _ := ParseFormat(string(opts.Format))
	return r.State == Running && r.RunID == opts.RunID && r.Format == format && r.Contents == opts.Contents
}

// stage writes all files of an export to its staging directory, and completes its record.
func (s Store) stage(ctx context.Context, runDir string, opts Options, record *Record) error {
	dir := s.stagingDir(record.ExportID)
	if err := durable.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	record.FileName = fmt.Sprintf("run-%s.%s", record.RunID, record.Format)
	p, err := s.writeArchive(ctx, runDir, opts, record)
	if err != nil {
		return err
	}
	// Beside the archive, SHA256SUMS lists what is beside it.
	sums := appendChecksum(appendChecksum(nil, hexsum.Of(p.encoded), ManifestName), record.SHA256, record.FileName)
	for _, own := range ownFiles(p.encoded, p.signature, sums) {
		if err := durable.WriteFile(filepath.Join(dir, own.name), own.data, 0o600); err != nil {
			return err
		}
	}
	record.State, record.FinishedAt, record.Progress = Ready, s.now(), p.progress
	return durable.WriteJSON(filepath.Join(dir, recordName), record, 0o600)
}

func (s Store) writeArchive(ctx context.Context, runDir string, opts Options, record *Record) (*packer, error) {
	file, err := durable.OpenFile(filepath.Join(s.stagingDir(record.ExportID), record.FileName), os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	hash := sha256.New()
	out := bufio.NewWriterSize(io.MultiWriter(hash, writerFunc(func(data []byte) (int, error) {
		if err := s.checkSpace(len(data)); err != nil {
			return 0, err
		}
		record.Size += int64(len(data))
		return file.Write(data)
	})), writeBufferBytes)
	stop := s.report(*record, &opts, file)
	p, err := pack(ctx, out, runDir, opts)
	if err = errors.Join(err, stop()); err != nil {
		return nil, err
	}
	if err := out.Flush(); err != nil {
		return nil, err
	}
	record.SHA256 = hex.EncodeToString(hash.Sum(nil))
	return p, file.Sync()
}

// report hooks into opts.Progress and writes it to the job's record until stop is called. It also
// syncs the archive as it grows: the disk then works while we compress, and no gigabyte of dirty
// pages builds up for the audit log's syncs to queue behind.
func (s Store) report(job Record, opts *Options, archive *durable.File) (stop func() error) {
	var latest atomic.Pointer[Progress]
	latest.Store(&Progress{})
	caller := opts.Progress
	opts.Progress = func(p Progress) {
		if latest.Store(&p); caller != nil {
			caller(p)
		}
	}
	job.FileName = ""
	ticker, done, result := time.NewTicker(progressInterval), make(chan struct{}), make(chan error, 1)
	go func() {
		defer ticker.Stop()
		var err error
		for err == nil {
			select {
			case <-done:
				result <- nil
				return
			case <-ticker.C:
				job.Progress = *latest.Load()
				err = errors.Join(durable.WriteJSON(s.jobPath(job.ExportID), job, 0o600), archive.Sync())
			}
		}
		result <- err
	}()
	return func() error {
		close(done)
		return <-result
	}
}

func (s Store) publish(record Record) error {
	dir := s.exportDir(record.RunID, record.ExportID)
	if err := durable.MkdirAll(filepath.Dir(dir), 0o700); err != nil {
		return err
	}
	if err := durable.Rename(s.stagingDir(record.ExportID), dir); err != nil {
		return err
	}
	return durable.Remove(s.jobPath(record.ExportID))
}

func (s Store) checkSpace(more int) error {
	if s.MinFree <= 0 {
		return nil
	}
	free, err := durable.Free(s.Dir)
	if err == nil && free < uint64(s.MinFree)+uint64(more) {
		return fmt.Errorf("%w: %d MiB are free and %d MiB must stay so", ErrNoSpace, free>>20, s.MinFree>>20)
	}
	return err
}
