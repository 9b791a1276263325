package export

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/runtower/runtower/artifacts"
	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/internal/ids"
)

const recordName = "export.json"

// Store keeps exports in a directory, which several processes may use at once:
//
//	<run_id>/<export_id>/     the archive, its manifest and signature, SHA256SUMS, export.json
//	.staging/<export_id>/     the same while it is written; one rename publishes it
//	.jobs/<export_id>.json    the Record of an export that is running or has failed
type Store struct {
	Dir string
	// MinFree is the free space, in bytes, that an export leaves on the disk.
	MinFree int64
	// Now defaults to time.Now.
	Now func() time.Time
}

// Get returns the record of an export, or ErrNotFound.
func (s Store) Get(exportID string) (Record, error) {
	if !ids.Valid(exportID) {
		return Record{}, ErrNotFound
	}
	// The job is read first: it is removed only after the export has been published.
	job, err := readRecord(s.jobPath(exportID))
	if err == nil {
		return s.publishedOr(job), nil
	}
	if !errors.Is(err, fs.ErrNotExist) {
		return Record{}, err
	}
	runs, err := entryNames(s.Dir)
	if err != nil {
		return Record{}, err
	}
	for _, runID := range runs {
		if record, err := s.published(runID, exportID); !errors.Is(err, fs.ErrNotExist) {
			return record, err
		}
	}
	return Record{}, ErrNotFound
}

// List returns the exports of one run, or of all if runID is empty, the newest first.
// One that cannot be read is left out, and hides no other.
func (s Store) List(runID string) ([]Record, error) {
	jobs, err := s.jobs()
	if err != nil {
		return nil, err
	}
	runs := []string{runID}
	if runID == "" {
		if runs, err = entryNames(s.Dir); err != nil {
			return nil, err
		}
	}
	records := []Record{}
	for _, run := range slices.DeleteFunc(runs, func(run string) bool { return !plainName(run) }) {
		exports, _ := entryNames(filepath.Join(s.Dir, run))
		for _, exportID := range exports {
			if record, err := s.published(run, exportID); err == nil {
				records = append(records, record)
			}
		}
	}
	for _, job := range jobs {
		if (runID == "" || job.RunID == runID) && !slices.ContainsFunc(records, func(r Record) bool { return r.ExportID == job.ExportID }) {
			records = append(records, job)
		}
	}
	slices.SortFunc(records, func(a, b Record) int {
		return cmp.Or(b.CreatedAt.Compare(a.CreatedAt), cmp.Compare(a.ExportID, b.ExportID))
	})
	return records, nil
}

// Open opens the archive of an export that is Ready.
func (s Store) Open(record Record) (*os.File, error) {
	if record.State != Ready {
		return nil, ErrNotReady
	}
	return artifacts.OpenFixed(s.Dir, record.RunID+"/"+record.ExportID+"/"+record.FileName)
}

// Delete removes an export that is Ready or Failed. It vanishes in one step.
func (s Store) Delete(exportID string) error {
	record, err := s.Get(exportID)
	if err != nil {
		return err
	}
	if record.State == Running {
		return ErrNotReady
	}
	if err := durable.Remove(s.jobPath(exportID)); err != nil {
		return err
	}
	if record.State == Ready {
		if err := durable.MkdirAll(filepath.Dir(s.stagingDir(exportID)), 0o700); err != nil {
			return err
		}
		if err := durable.Rename(s.exportDir(record.RunID, exportID), s.stagingDir(exportID)); err != nil {
			return err
		}
	}
	return durable.RemoveAll(s.stagingDir(exportID))
}

func (s Store) published(runID, exportID string) (Record, error) {
	dir := s.exportDir(runID, exportID)
	if info, err := os.Lstat(dir); err != nil || !info.IsDir() {
		return Record{}, fs.ErrNotExist
	}
	record, err := readRecord(filepath.Join(dir, recordName))
	if err == nil && (record.RunID != runID || record.ExportID != exportID) {
		return Record{}, fmt.Errorf("%s belongs to another export: move it back, or remove it", dir)
	}
	return record, err
}

func (s Store) publishedOr(job Record) Record {
	if record, err := s.published(job.RunID, job.ExportID); err == nil {
		return record
	}
	return job
}

// jobs returns the job records that can be read.
func (s Store) jobs() ([]Record, error) {
	files, err := entryNames(filepath.Join(s.Dir, ".jobs"))
	var jobs []Record
	for _, name := range files {
		if job, err := readRecord(filepath.Join(s.Dir, ".jobs", name)); err == nil {
			jobs = append(jobs, job)
		}
	}
	return jobs, err
}

func (s Store) exportDir(runID, exportID string) string { return filepath.Join(s.Dir, runID, exportID) }
func (s Store) stagingDir(exportID string) string       { return filepath.Join(s.Dir, ".staging", exportID) }
func (s Store) jobPath(exportID string) string {
	return filepath.Join(s.Dir, ".jobs", exportID+".json")
}

func (s Store) now() time.Time {
	if s.Now == nil {
		return time.Now().UTC()
	}
	return s.Now().UTC()
}

// entryNames returns the names in dir that do not start with a dot. A missing dir has none.
func entryNames(dir string) ([]string, error) {
	entries, err := os.ReadDir(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	var found []string
	for _, entry := range entries {
		if plainName(entry.Name()) {
			found = append(found, entry.Name())
		}
	}
	return found, err
}

func plainName(name string) bool {
	return name != "" && name[0] != '.' && !strings.ContainsAny(name, "/\\\x00")
}

func checkIDs(runID, exportID string) error {
	if !plainName(runID) || !ids.Valid(exportID) {
		return fmt.Errorf("%w: run %q, export %q: an export's id is a lower-case UUID", ErrInvalidID, runID, exportID)
	}
	return nil
}
