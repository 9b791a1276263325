package export

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"time"
)

const recordVersion = "runtower:export_record:v1"

// State is how far an export has come.
type State string

// The states of an export.
const (
	Running State = "running"
	Ready   State = "ready"
	Failed  State = "failed"
)

const (
	// ReasonFailed means that the archive could not be written; the export's message says why.
	ReasonFailed = "export_failed"
	// ReasonInterrupted means that the export was stopped before it finished and left nothing behind; start it again.
	ReasonInterrupted = "export_interrupted"
	// ReasonNoSpace means that the export would have taken the disk below storage.min_free_bytes; free some space and start it again.
	ReasonNoSpace = "export_no_space"
)

var (
	// ErrNotFound means that a store has no export of that id.
	ErrNotFound = errors.New("no such export")
	// ErrExists means that an export's id is taken.
	ErrExists = errors.New("an export with this id exists")
	// ErrNotReady means that an export is still running, or has failed.
	ErrNotReady = errors.New("the export is not ready")
	// ErrNoSpace means that writing on would pass Store.MinFree.
	ErrNoSpace = errors.New("not enough free disk space for the export")
	// ErrInvalidID means that an export's id is not a lower-case UUID, or a run's id not a plain name.
	ErrInvalidID = errors.New("invalid id")
	// ErrVersion means that a manifest or a record has a version that this release does not know.
	ErrVersion = errors.New("written in a format that this release does not know: upgrade it")
)

// Record is what a Store knows of one export.
type Record struct {
	SchemaVersion string `json:"schema_version"`
	ExportID      string `json:"export_id"`
	RunID         string `json:"run_id"`
	State         State  `json:"state"`
	Format        Format `json:"format"`
	Contents
	RequestedBy string    `json:"requested_by,omitempty"`
	CreatedAt   time.Time `json:"created_at"`
	FinishedAt  time.Time `json:"finished_at,omitzero"`
	Progress    Progress  `json:"progress"`
	// FileName, Size and SHA256 describe the archive of an export that is Ready.
	FileName string `json:"file_name,omitempty"`
	Size     int64  `json:"size,omitempty"`
	SHA256   string `json:"sha256,omitempty"`
	// ReasonCode and Message say why an export Failed.
	ReasonCode string `json:"reason_code,omitempty"`
	Message    string `json:"message,omitempty"`
}

func readRecord(path string) (Record, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return Record{}, err
	}
	var record Record
	if err := json.Unmarshal(data, &record); err != nil {
		return Record{}, fmt.Errorf("%s is damaged: %w", path, err)
	}
	if record.SchemaVersion != recordVersion {
		return Record{}, fmt.Errorf("%s: %w", path, ErrVersion)
	}
	if err := checkIDs(record.RunID, record.ExportID); err != nil {
		return Record{}, fmt.Errorf("%s is damaged: %w", path, err)
	}
	return record, nil
}
