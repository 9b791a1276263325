// Package attempts knows what the runner keeps under a bundle's runner/: a journal
// of the attempts that began, and the files of each.
//
//	runner/journal.jsonl
//	runner/actions/ID/              the latest attempt's files
//	runner/actions/ID/attempts/N/   those of an earlier one
//
// The ground truth has a row only once an attempt is over. The journal is written
// before it starts, so the two together tell what a crash cut off.
package attempts

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"slices"
	"strconv"

	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/runbundle"
)

// The files of an attempt.
const (
	Stdout        = "stdout.txt"
	Stderr        = "stderr.txt"
	CleanupStdout = "cleanup_stdout.txt"
	CleanupStderr = "cleanup_stderr.txt"
	Result        = "result.json"
)

// Dir is the run-relative directory of an action's latest attempt.
func Dir(actionID string) string { return path.Join(runbundle.ActionsDir, actionID) }

func earlierDir(actionID string, number int) string {
	return path.Join(Dir(actionID), "attempts", strconv.Itoa(number))
}

// QuarantineDir is the run-relative directory of an attempt's unmasked output.
func QuarantineDir(actionID string, number int) string {
	return path.Join(runbundle.QuarantineDir, earlierDir(actionID, number))
}

// Archive moves the files of an action's latest attempt, which has this number,
// out of the next one's way. After a crash, a second call finishes the job.
func Archive(b runbundle.Bundle, actionID string, number int) error {
	to := b.Path(earlierDir(actionID, number))
	for _, file := range files(b, Dir(actionID)) {
		if err := durable.MkdirAll(to, runbundle.DirPerm); err != nil {
			return err
		}
		if err := durable.Rename(b.Path(file.Path), path.Join(to, file.Name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

// File is one file of an attempt.
type File struct {
	Name string `json:"name"`
	// Path is run-relative, as the artifacts route takes it.
	Path string `json:"path"`
	Size int64  `json:"size"`
}

// Files lists the files of one attempt, which may be the latest that began.
func Files(b runbundle.Bundle, actionID string, number int, latest bool) []File {
	found := files(b, earlierDir(actionID, number))
	if latest {
		return append(found, files(b, Dir(actionID))...)
	}
	return found
}

func files(b runbundle.Bundle, dir string) []File {
	found := []File{}
	for _, name := range []string{Stdout, Stderr, CleanupStdout, CleanupStderr, Result} {
		if info, err := os.Lstat(b.Path(dir, name)); err == nil && info.Mode().IsRegular() {
			found = append(found, File{Name: name, Path: path.Join(dir, name), Size: info.Size()})
		}
	}
	return found
}

// Record is one attempt at an action, with its files. It holds no output.
type Record struct {
	// Attempt has no Outcome if the attempt is under way, or a crash cut it off.
	runbundle.Attempt
	// Files is empty for an attempt that was skipped, or carried over from another run.
	Files []File `json:"files"`
}

// Of returns every attempt at one action, oldest first. The caller has checked
// that the run's graph has the action.
func Of(b runbundle.Bundle, actionID string) ([]Record, error) {
	rows, err := b.Attempts()
	if err != nil {
		return nil, err
	}
	records := []Record{}
	for _, row := range rows {
		if row.ActionID == actionID {
			records = append(records, Record{Attempt: row})
		}
	}
	latest := 0
	_, err = scan(b, func(e Entry) {
		if e.ActionID != actionID || e.Event != Began {
			return
		}
		latest = e.Attempt
		if !slices.ContainsFunc(records, func(r Record) bool { return r.Attempt.Attempt == e.Attempt }) {
			records = append(records, Record{Attempt: runbundle.Attempt{ActionID: actionID, Attempt: e.Attempt, StartedAt: e.At}})
		}
	})
	slices.SortStableFunc(records, func(a, b Record) int { return a.Attempt.Attempt - b.Attempt.Attempt })
	for i := range records {
		number := records[i].Attempt.Attempt
		// Another orchestrator keeps no journal.
		records[i].Files = Files(b, actionID, number, number == latest || latest == 0 && i == len(records)-1)
	}
	return records, err
}
