package runbundle

import (
	"fmt"
	"slices"
	"time"

	"github.com/runtower/runtower/runbundle/drift"
)

const decisionVersion = "runtower:decision:v1"

// DecisionKind tells a resume from a retry.
type DecisionKind string

// The kinds of decision.
const (
	Resume DecisionKind = "resume"
	Retry  DecisionKind = "retry"
)

// Decision is control/resume_decision.json or control/retry_decision.json.
type Decision struct {
	SchemaVersion string       `json:"schema_version,omitempty"`
	RequestID     string       `json:"request_id"`
	RequestedAt   time.Time    `json:"requested_at"`
	RequestedBy   string       `json:"requested_by"`
	Kind          DecisionKind `json:"kind"`
	Scope         Scope        `json:"scope"`
	Target        Target       `json:"target"`
	OverrideDrift bool         `json:"override_drift"`
	Policy        drift.Policy `json:"policy"`
	// InventorySnapshotSHA256 is the hash of the lab as it was judged.
	InventorySnapshotSHA256 string `json:"inventory_snapshot_sha256"`

	// The outputs, as in [drift.Decision].
	Decision       drift.Outcome `json:"decision"`
	RunID          string        `json:"run_id"`
	BaselineRunRef *string       `json:"baseline_run_ref"`
	ReasonCode     string        `json:"reason_code"`
	Drift          drift.Report  `json:"drift"`
}

func (d Decision) versions() (got, want string) { return d.SchemaVersion, decisionVersion }

// SetOutputs copies in what [drift.Decide] returned.
func (d *Decision) SetOutputs(out drift.Decision) {
	d.Decision, d.RunID, d.BaselineRunRef, d.ReasonCode, d.Drift = out.Decision, out.RunID, out.BaselineRunRef, out.ReasonCode, out.Drift
}

func (k DecisionKind) path() string {
	if k == Retry {
		return RetryDecisionPath
	}
	return ResumeDecisionPath
}

// Decision reads the run's last decision of a kind, or returns nil.
func (b Bundle) Decision(kind DecisionKind) (*Decision, error) {
	return readOptional[Decision](b, kind.path())
}

// PendingDecision returns the decision that asks this run for work and is not
// among the AppliedDecisions of its manifest m, or nil.
func (b Bundle) PendingDecision(m Manifest) (*Decision, error) {
	for _, kind := range []DecisionKind{Resume, Retry} {
		d, err := b.Decision(kind)
		if err != nil {
			return nil, err
		}
		if d != nil && d.Decision != drift.Denied && d.RunID == b.id && !slices.Contains(m.AppliedDecisions, d.RequestID) {
			d.Kind = kind
			return d, nil
		}
	}
	return nil, nil
}

// WriteDecision stores a decision in a bundle that has its manifest. The last one
// of its kind moves to control/history/, and so does one that was never taken
// up, so that at most one is pending.
func (b Bundle) WriteDecision(d Decision) error {
	if d.Kind != Resume && d.Kind != Retry {
		return fmt.Errorf("decision kind %q is not resume or retry", d.Kind)
	}
	d.SchemaVersion, d.RequestedAt = decisionVersion, d.RequestedAt.UTC()
	return b.withControl(func() error {
		m, err := b.Manifest()
		if err != nil {
			return err
		}
		if pending, _ := b.PendingDecision(m); pending != nil && pending.Kind != d.Kind { // an unreadable one asks for nothing
			if err := b.moveToHistory(pending.Kind.path()); err != nil {
				return err
			}
		}
		if err := b.copyToHistory(d.Kind.path()); err != nil {
			return err
		}
		return b.WriteJSON(d.Kind.path(), d)
	})
}
