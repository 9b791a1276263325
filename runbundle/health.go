package runbundle

import "time"

const healthVersion = "runtower:health:v1"

// The stages of the bundled orchestrator, in order.
const (
	StageLabProvider = "lab_provider"
	StageRunner      = "runner"
	StageTelemetry   = "telemetry"
	StageValidation  = "validation"
	StageReporting   = "reporting"
)

// Stages returns the stages of the bundled orchestrator, in order.
func Stages() []string {
	return []string{StageLabProvider, StageRunner, StageTelemetry, StageValidation, StageReporting}
}

// StageStatus is how far a stage has come.
type StageStatus string

// The statuses of a stage. Pending and running are for [Health] only.
const (
	StagePending StageStatus = "pending"
	StageRunning StageStatus = "running"
	StageSuccess StageStatus = "success"
	StageFailed  StageStatus = "failed"
	StageSkipped StageStatus = "skipped"
)

// FailMode says what the failure of a stage does to its run.
type FailMode string

// The fail modes.
const (
	// FailClosed makes the run failed.
	FailClosed FailMode = "fail_closed"
	// WarnAndSkip makes the run partial.
	WarnAndSkip FailMode = "warn_and_skip"
)

// StageOutcome is one stage's entry in the manifest and in the health file.
type StageOutcome struct {
	Stage      string      `json:"stage"`
	Status     StageStatus `json:"status"`
	FailMode   FailMode    `json:"fail_mode,omitempty"`
	ReasonCode string      `json:"reason_code,omitempty"`
	// Message explains the reason to an operator. It holds no output of an action.
	Message   string    `json:"message,omitempty"`
	StartedAt time.Time `json:"started_at_utc,omitzero"`
	EndedAt   time.Time `json:"ended_at_utc,omitzero"`
}

// Health is logs/health.json, which follows the stages as they run.
type Health struct {
	SchemaVersion string         `json:"schema_version,omitempty"`
	Stages        []StageOutcome `json:"stages"`
}

func (h Health) versions() (got, want string) { return h.SchemaVersion, healthVersion }

// Health reads the health file. A run that has none yet has no stages.
func (b Bundle) Health() (Health, error) {
	h, err := readOptional[Health](b, HealthPath)
	if h == nil || h.Stages == nil {
		return Health{Stages: []StageOutcome{}}, err
	}
	return *h, nil
}

// WriteHealth replaces the health file.
func (b Bundle) WriteHealth(h Health) error {
	h.SchemaVersion = healthVersion
	if h.Stages == nil {
		h.Stages = []StageOutcome{}
	}
	return b.WriteJSON(HealthPath, h)
}
