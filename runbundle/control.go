package runbundle

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"time"

	"github.com/runtower/runtower/internal/durable"
)

const (
	stopVersion         = "runtower:stop:v1"
	investigatedVersion = "runtower:investigated:v1"
)

// Stop is control/stop.json: a pause asks the run to stop at the next safe
// point, once the actions under way and their cleanups are done.
type Stop struct {
	SchemaVersion string    `json:"schema_version,omitempty"`
	PauseID       string    `json:"pause_id"`
	RequestedAt   time.Time `json:"requested_at"`
	RequestedBy   string    `json:"requested_by"`
	Reason        string    `json:"reason"`
}

func (s Stop) versions() (got, want string) { return s.SchemaVersion, stopVersion }

// Skip is what the ground truth records for an action that the stop kept from running.
func (s Stop) Skip() *Skip {
	return &Skip{Reason: s.Reason, Source: "pause:" + s.PauseID, Actor: s.RequestedBy}
}

// Stop reads the run's stop request, or returns nil.
func (b Bundle) Stop() (*Stop, error) { return readOptional[Stop](b, StopPath) }

// RequestStop writes a stop request, unless one stands already.
func (b Bundle) RequestStop(s Stop) error {
	s.SchemaVersion, s.RequestedAt = stopVersion, s.RequestedAt.UTC()
	return b.withControl(func() error {
		if current, _ := b.Stop(); current != nil { // one that cannot be read is replaced
			return nil
		}
		return b.WriteJSON(StopPath, s)
	})
}

// Investigation is control/investigated.json: an operator has looked into the run.
type Investigation struct {
	SchemaVersion string    `json:"schema_version,omitempty"`
	At            time.Time `json:"investigated_at"`
	By            string    `json:"investigated_by"`
	// Note is free text, which the caller has redacted.
	Note string `json:"note"`
	// State is the state that was looked into. The mark does not count in another.
	State State `json:"state,omitempty"`
}

func (i Investigation) versions() (got, want string) { return i.SchemaVersion, investigatedVersion }

// Investigation reads the run's investigated mark, or returns nil.
func (b Bundle) Investigation() (*Investigation, error) {
	return readOptional[Investigation](b, InvestigatedPath)
}

// MarkInvestigated sets the mark. An earlier one is kept in control/history/.
func (b Bundle) MarkInvestigated(i Investigation) error {
	i.SchemaVersion, i.At = investigatedVersion, i.At.UTC()
	return b.withControl(func() error {
		if err := b.copyToHistory(InvestigatedPath); err != nil {
			return err
		}
		return b.WriteJSON(InvestigatedPath, i)
	})
}

// ArchiveRequests moves the cancel, the stop and the investigated mark to
// control/history/, so that they do not apply to work that starts now. The
// caller holds the run lock.
func (b Bundle) ArchiveRequests() error {
	if !b.has(ControlDir) {
		return nil
	}
	return b.withControl(func() error {
		return errors.Join(b.moveToHistory(CancelPath), b.moveToHistory(StopPath), b.moveToHistory(InvestigatedPath))
	})
}

// withControl runs change while no other process changes control/.
func (b Bundle) withControl(change func() error) error {
	unlock, err := lockDir(b.Dir())
	if err != nil {
		return err
	}
	defer unlock()
	return change()
}

func (b Bundle) moveToHistory(file string) error {
	if !b.has(file) {
		return nil
	}
	to, err := b.nextInHistory(file)
	if err != nil {
		return err
	}
	return durable.Rename(b.Path(file), b.Path(to))
}

// copyToHistory is for a file about to be replaced, which must at no time be missing.
func (b Bundle) copyToHistory(file string) error {
	data, err := b.readDocument(file)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	to, err := b.nextInHistory(file)
	if err != nil {
		return err
	}
	return b.WriteFile(to, data)
}

// nextInHistory numbers the names, so that a listing tells the story in order.
func (b Bundle) nextInHistory(file string) (string, error) {
	if err := durable.MkdirAll(b.Path(HistoryDir), DirPerm); err != nil {
		return "", err
	}
	entries, err := os.ReadDir(b.Path(HistoryDir))
	if err != nil {
		return "", err
	}
	for n := len(entries) + 1; ; n++ {
		if name := path.Join(HistoryDir, fmt.Sprintf("%04d-%s", n, path.Base(file))); !b.has(name) {
			return name, nil
		}
	}
}
