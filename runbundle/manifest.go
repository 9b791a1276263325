package runbundle

import (
	"bytes"
	"encoding/json"
	"errors"
	"time"
)

const manifestVersion = "runtower:manifest:v1"

// Status is how a finished run ended.
type Status string

// The statuses of a finished run.
const (
	StatusSuccess Status = "success"
	StatusPartial Status = "partial"
	StatusFailed  Status = "failed"
)

// ExitCode is what an orchestrator exits with for the status: 0, 10 or 20.
func (s Status) ExitCode() int {
	switch s {
	case StatusSuccess:
		return 0
	case StatusPartial:
		return 10
	}
	return 20
}

// Manifest is manifest.json, the run's decision surface. Fields that it does not
// know, at any depth, survive from decoding to encoding.
type Manifest struct {
	SchemaVersion string    `json:"schema_version,omitempty"`
	RunID         string    `json:"run_id"`
	StartedAt     time.Time `json:"started_at_utc"`
	EndedAt       time.Time `json:"ended_at_utc,omitzero"`
	// Status is empty until the run is terminal.
	Status Status `json:"status,omitempty"`
	// ReasonCode says why the status is not success. It is [ReasonRunCancelled]
	// if a cancel cut the run short.
	ReasonCode    string         `json:"reason_code,omitempty"`
	StageOutcomes []StageOutcome `json:"stage_outcomes,omitempty"`
	Lab           LabRef         `json:"lab,omitzero"`
	Plan          PlanRef        `json:"plan,omitzero"`
	StartedBy     string         `json:"started_by,omitempty"`
	// BaselineRunRef is the id of the run that this one continues.
	BaselineRunRef string `json:"baseline_run_ref,omitempty"`
	// AppliedDecisions are the request ids of the resume and retry decisions that
	// the orchestrator has taken up, so that it carries out each once.
	AppliedDecisions []string   `json:"applied_decisions,omitempty"`
	Extensions       Extensions `json:"extensions,omitzero"`

	// original is the document as decoded, if it holds more than the fields above.
	original []byte
}

// LabRef names the lab that a run was built for.
type LabRef struct {
	Name                    string `json:"name,omitempty"`
	InventorySnapshotSHA256 string `json:"inventory_snapshot_sha256,omitempty"`
}

// PlanRef names the plan of a run.
type PlanRef struct {
	Name   string            `json:"name,omitempty"`
	Labels map[string]string `json:"labels,omitempty"`
}

// Extensions is the part of a manifest that belongs to other tools than the orchestrator.
type Extensions struct {
	OperatorInterface OperatorInterface `json:"operator_interface,omitzero"`
}

// OperatorInterface records the draft that a run was started from.
type OperatorInterface struct {
	DraftID       string `json:"draft_id,omitempty"`
	PlanDraftPath string `json:"plan_draft_path,omitempty"`
	// PlanDraftSHA256 is "sha256:" and the plan hash.
	PlanDraftSHA256 string `json:"plan_draft_sha256,omitempty"`
	// StartVerb is the verb that the run was started with.
	StartVerb string `json:"start_verb,omitempty"`
}

// manifestFields is a Manifest without its JSON methods.
type manifestFields Manifest

func (m Manifest) versions() (got, want string) { return m.SchemaVersion, manifestVersion }

// decode fills the known fields. One that another orchestrator gives a different
// type is left empty, since readers need only the id and the start.
func (m *Manifest) decode(data []byte) error {
	*m = Manifest{}
	var mistyped *json.UnmarshalTypeError
	if err := json.Unmarshal(data, (*manifestFields)(m)); err != nil && !errors.As(err, &mistyped) {
		return err
	}
	switch {
	case m.RunID == "":
		return errors.New("it has no run_id")
	case m.StartedAt.IsZero():
		return errors.New("it has no started_at_utc")
	case !writable(m.StartedAt) || !writable(m.EndedAt):
		return errors.New("it has a time outside the years 0 to 9999")
	}
	return nil
}

// writable keeps one odd time from failing every list that has the run in it.
func writable(t time.Time) bool { return t.UTC().Year() >= 0 && t.UTC().Year() <= 9999 }

// UnmarshalJSON decodes a manifest, which must have run_id and started_at_utc.
func (m *Manifest) UnmarshalJSON(data []byte) error {
	if err := m.decode(data); err != nil {
		return err
	}
	known, err := json.Marshal((*manifestFields)(m))
	if err != nil {
		return err
	}
	var compact bytes.Buffer
	if json.Compact(&compact, data) == nil && !bytes.Equal(compact.Bytes(), known) {
		m.original = compact.Bytes()
	}
	return nil
}

// MarshalJSON encodes the manifest, with the unknown fields that it was decoded with.
func (m Manifest) MarshalJSON() ([]byte, error) {
	after, err := json.Marshal(manifestFields(m))
	if err != nil || m.original == nil {
		return after, err
	}
	var decoded Manifest
	if err := decoded.decode(m.original); err != nil {
		return nil, err
	}
	before, err := json.Marshal(manifestFields(decoded))
	if err != nil {
		return nil, err
	}
	return applyChanges(m.original, before, after)
}

// Manifest reads the run's manifest. An error that matches [io/fs.ErrNotExist]
// means that there is no such run.
func (b Bundle) Manifest() (Manifest, error) { return b.readManifest((*Manifest).UnmarshalJSON) }

func (b Bundle) readManifest(decode func(*Manifest, []byte) error) (Manifest, error) {
	data, err := b.readDocument(ManifestPath)
	if err != nil {
		return Manifest{}, err
	}
	var m Manifest
	if err := decode(&m, data); err != nil {
		return Manifest{}, damaged(ManifestPath, err)
	}
	if err := checkVersion(ManifestPath, m); err != nil {
		return Manifest{}, err
	}
	return m, nil
}

// WriteManifest replaces the manifest, creating the bundle if need be. It fills
// in the version and the run's id. The caller holds the run lock.
func (b Bundle) WriteManifest(m Manifest) error {
	if m.StartedAt.IsZero() {
		return errors.New("a manifest needs its start time")
	}
	if m.SchemaVersion == "" {
		m.SchemaVersion = manifestVersion
	}
	m.RunID, m.StartedAt, m.EndedAt = b.id, m.StartedAt.UTC(), m.EndedAt.UTC()
	return b.WriteJSON(ManifestPath, m)
}
