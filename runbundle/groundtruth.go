package runbundle

import (
	"errors"
	"os"
	"sync"
	"time"

	"github.com/runtower/runtower/internal/durable"
)

const attemptVersion = "runtower:ground_truth:v1"

// Outcome is how an attempt ended.
type Outcome string

// The outcomes of an attempt.
const (
	OutcomeSuccess   Outcome = "success"
	OutcomeFailed    Outcome = "failed"
	OutcomeSkipped   Outcome = "skipped"
	OutcomeCancelled Outcome = "cancelled"
)

// Attempt is one row of ground_truth.jsonl: a finished attempt at one action.
// An action's last row is the one that counts.
type Attempt struct {
	SchemaVersion string `json:"schema_version,omitempty"`
	ActionID      string `json:"action_id"`
	StepID        string `json:"step_id"`
	TargetAssetID string `json:"target_asset_id"`
	// Attempt counts from 1 for each action.
	Attempt    int       `json:"attempt"`
	StartedAt  time.Time `json:"started_at_utc"`
	EndedAt    time.Time `json:"ended_at_utc"`
	Outcome    Outcome   `json:"outcome"`
	ReasonCode string    `json:"reason_code"`
	// Message explains the reason to an operator. It holds no output of the action.
	Message string `json:"message,omitempty"`
	// ExitCode is nil unless the command ran and exited.
	ExitCode *int `json:"exit_code,omitempty"`
	// Marker is the RUNTOWER_MARKER that the command got.
	Marker string `json:"marker,omitempty"`
	// InventorySnapshotSHA256 is the hash of the snapshot that the attempt really used.
	InventorySnapshotSHA256 string `json:"inventory_snapshot_sha256,omitempty"`
	// Cleanup is how the step's cleanup ended, if it was tried.
	Cleanup Outcome `json:"cleanup,omitempty"`
	// CarriedOverFrom is the run in which this success was achieved, if not this one.
	CarriedOverFrom string `json:"carried_over_from,omitempty"`
	// Skip is set if someone's request kept the action from running.
	Skip *Skip `json:"skip,omitempty"`
}

// Skip says on whose word an action was not run.
type Skip struct {
	// Reason is the free text of the request.
	Reason string `json:"reason"`
	// Source names the request: "pause:ID" or "cancel:ID".
	Source string `json:"source"`
	Actor  string `json:"actor"`
}

func (a Attempt) versions() (got, want string) { return a.SchemaVersion, attemptVersion }

// Attempts reads the ground truth, oldest first. A run without any has no rows,
// and a torn last line is left out. With an error come the rows before it.
func (b Bundle) Attempts() ([]Attempt, error) { return readRows[Attempt](b, GroundTruthPath) }

// Latest returns each action's last attempt, by action id.
func Latest(attempts []Attempt) map[string]Attempt {
	latest := make(map[string]Attempt, len(attempts))
	for _, a := range attempts {
		latest[a.ActionID] = a
	}
	return latest
}

// GroundTruth appends attempts to a run's ground truth. It is safe for concurrent use.
type GroundTruth struct {
	file *durable.File

	mu   sync.Mutex
	size int64
	err  error // set once the file's end is in doubt
}

// OpenGroundTruth opens the ground truth for appending, and drops a last line
// that a crash tore. The caller holds the run lock.
func (b Bundle) OpenGroundTruth() (*GroundTruth, error) {
	// A last row that is complete but for its newline counts for readers, so it stays.
	var lastRow *Attempt
	size, err := scanRows(b, GroundTruthPath, 0, func(Attempt) {})
	if err == nil {
		_, err = scanRows(b, GroundTruthPath, size, func(a Attempt) { lastRow = &a })
	}
	if err != nil {
		return nil, err
	}
	file, err := durable.OpenFile(b.Path(GroundTruthPath), os.O_RDWR|os.O_CREATE, FilePerm)
	if err != nil {
		return nil, err
	}
	g := &GroundTruth{file: file, size: size}
	if err := g.endAtLine(lastRow != nil); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return g, nil
}

func (g *GroundTruth) endAtLine(keepTail bool) error {
	info, err := g.file.Stat()
	if err != nil || info.Size() == g.size {
		return err
	}
	if !keepTail {
		return g.file.Truncate(g.size)
	}
	g.size = info.Size()
	return g.write([]byte{'\n'})
}

// Append adds rows, which are durable when it returns. Concurrent calls share syncs.
func (g *GroundTruth) Append(attempts ...Attempt) error {
	var lines []byte
	for _, a := range attempts {
		a.SchemaVersion, a.StartedAt, a.EndedAt = attemptVersion, a.StartedAt.UTC(), a.EndedAt.UTC()
		var err error
		if lines, err = appendRow(lines, a); err != nil {
			return err
		}
	}
	if err := g.write(lines); err != nil {
		return err
	}
	return g.file.Sync()
}

func (g *GroundTruth) write(lines []byte) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.err != nil {
		return g.err
	}
	if _, err := g.file.WriteAt(lines, g.size); err != nil {
		g.err = g.file.Truncate(g.size)
		return err
	}
	g.size += int64(len(lines))
	return nil
}

// Close closes the file.
func (g *GroundTruth) Close() error { return g.file.Close() }
