package attempts

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"sync"
	"syscall"
	"time"

	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/runbundle"
)

// JournalPath is run-relative.
const JournalPath = runbundle.RunnerDir + "/journal.jsonl"

const journalVersion = "runtower:journal:v1"

// Event is what an entry records.
type Event string

// The events.
const (
	// Began is durable before the attempt's command starts.
	Began Event = "began"
	// CleanedUp means that destroy has run the attempt's outstanding cleanup.
	CleanedUp Event = "cleaned_up"
)

// Entry is one row of the journal.
type Entry struct {
	SchemaVersion string    `json:"schema_version"`
	Event         Event     `json:"event"`
	ActionID      string    `json:"action_id"`
	Attempt       int       `json:"attempt"`
	At            time.Time `json:"at_utc"`
	// InventorySnapshotSHA256 is the hash of the snapshot that was used.
	InventorySnapshotSHA256 string `json:"inventory_snapshot_sha256"`
}

// Started returns the number of the latest attempt that began, by action id, as
// package schedule takes it. On a live run, read it before the ground truth.
func Started(b runbundle.Bundle) (map[string]int, error) {
	started := map[string]int{}
	_, err := scan(b, func(e Entry) {
		if e.Event == Began {
			started[e.ActionID] = e.Attempt
		}
	})
	return started, err
}

// Latest returns each action's latest entry of one event.
func Latest(b runbundle.Bundle, event Event) (map[string]Entry, error) {
	latest := map[string]Entry{}
	_, err := scan(b, func(e Entry) {
		if e.Event == event {
			latest[e.ActionID] = e
		}
	})
	return latest, err
}

// scan visits the whole lines and returns their size. A torn last line is of an
// attempt that never started.
func scan(b runbundle.Bundle, visit func(Entry)) (size int64, err error) {
	f, err := os.OpenFile(b.Path(JournalPath), os.O_RDONLY|syscall.O_NOFOLLOW|syscall.O_NONBLOCK, 0)
	if errors.Is(err, fs.ErrNotExist) {
		return 0, nil
	} else if err != nil {
		return 0, err
	}
	defer f.Close()
	for lines := bufio.NewReaderSize(f, 64<<10); ; {
		line, err := lines.ReadSlice('\n')
		if errors.Is(err, io.EOF) {
			return size, nil
		}
		var e Entry
		if err == nil {
			err = json.Unmarshal(line, &e)
		}
		if err != nil {
			return size, fmt.Errorf("%s is %w at byte %d: %w", JournalPath, runbundle.ErrDamaged, size, err)
		} else if e.SchemaVersion != journalVersion {
			return size, fmt.Errorf("%s (%s): %w", JournalPath, e.SchemaVersion, runbundle.ErrVersion)
		}
		visit(e)
		size += int64(len(line))
	}
}

// Journal appends to a run's journal. It is safe for concurrent use.
type Journal struct {
	file *durable.File

	mu   sync.Mutex
	size int64
}

// OpenJournal opens the journal, and drops a line that a crash tore. The caller
// holds the run lock.
func OpenJournal(b runbundle.Bundle) (*Journal, error) {
	size, err := scan(b, func(Entry) {})
	if err != nil {
		return nil, err
	}
	if err := durable.MkdirAll(b.Path(runbundle.ActionsDir), runbundle.DirPerm); err != nil {
		return nil, err
	}
	file, err := durable.OpenFile(b.Path(JournalPath), os.O_WRONLY|os.O_CREATE, runbundle.FilePerm)
	if err != nil {
		return nil, err
	}
	if err := file.Truncate(size); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return &Journal{file: file, size: size}, nil
}

// Append adds an entry, which is durable when it returns.
func (j *Journal) Append(e Entry) error {
	e.SchemaVersion, e.At = journalVersion, e.At.UTC()
	line, err := json.Marshal(e)
	if err != nil {
		return err
	}
	if err := j.write(append(line, '\n')); err != nil {
		return err
	}
	return j.file.Sync()
}

// write needs no repair after an error: part of a line has no line end, so it
// is either overwritten or taken for a torn one.
func (j *Journal) write(line []byte) error {
	j.mu.Lock()
	defer j.mu.Unlock()
	if _, err := j.file.WriteAt(line, j.size); err != nil {
		return err
	}
	j.size += int64(len(line))
	return nil
}

// Close closes the file.
func (j *Journal) Close() error { return j.file.Close() }
