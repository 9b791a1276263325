package export

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/runtower/runtower/internal/durable"
)

// Abandon ends a Running export that nobody is writing any more: it removes what was staged, and
// records the export as Failed for that cause. A nil cause means that it was interrupted. An export
// that has been published, has failed or does not exist stays as it is.
func (s Store) Abandon(exportID string, cause error) error {
	record, err := s.Get(exportID)
	if errors.Is(err, ErrNotFound) {
		return nil
	}
	if err != nil {
		return err
	}
	// A kill in the middle of a progress report leaves its temporary file.
	reports, _ := fs.Glob(os.DirFS(filepath.Dir(s.jobPath(exportID))), "."+exportID+".*")
	for _, name := range reports {
		_ = os.Remove(filepath.Join(filepath.Dir(s.jobPath(exportID)), name)) // it is small, and never read
	}
	if record.State == Ready {
		return durable.Remove(s.jobPath(exportID))
	}
	// The files go first: on a full disk, that makes room for the record.
	if err := durable.RemoveAll(s.stagingDir(exportID)); err != nil || record.State == Failed {
		return err
	}
	record.State, record.FinishedAt = Failed, s.now()
	record.ReasonCode, record.Message = explain(cause)
	return durable.WriteJSON(s.jobPath(exportID), record, 0o600)
}

func explain(cause error) (reasonCode, message string) {
	switch {
	case cause == nil || errors.Is(cause, context.Canceled):
		return ReasonInterrupted, "the export was stopped before it finished"
	case errors.Is(cause, ErrNoSpace) || errors.Is(cause, syscall.ENOSPC):
		return ReasonNoSpace, ErrNoSpace.Error()
	case errors.Is(cause, ErrPolicyDenied):
		return ReasonPolicyDenied, cause.Error()
	}
	return ReasonFailed, cause.Error()
}

// Sweep clears up after killed exports. active says whether a process is still at work on an
// export of the run; every other Running export is abandoned, and staged files that belong to no
// running export are removed.
func (s Store) Sweep(active func(runID string) bool) error {
	// Staging is listed first: an export has its job before it has files there.
	staged, stagedErr := entryNames(filepath.Join(s.Dir, ".staging"))
	jobs, err := s.jobs()
	if err = errors.Join(stagedErr, err); err != nil {
		return err
	}
	for _, job := range jobs {
		if job.State == Failed || !active(job.RunID) {
			err = errors.Join(err, s.Abandon(job.ExportID, nil))
		}
	}
	for _, exportID := range staged {
		if _, statErr := os.Lstat(s.jobPath(exportID)); errors.Is(statErr, fs.ErrNotExist) {
			err = errors.Join(err, durable.RemoveAll(s.stagingDir(exportID)))
		}
	}
	return err
}
