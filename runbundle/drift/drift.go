package drift

import "github.com/runtower/runtower/runbundle/inventory"

// Outcome says where the remaining work runs.
type Outcome string

// The outcomes of a [Decision].
const (
	SameRun         Outcome = "same_run"
	ContinuationRun Outcome = "continuation_run"
	Denied          Outcome = "denied"
)

// Reason codes of a [Decision].
const (
	// The lab is as it was, so the work goes on in the same run.
	ReasonNoDrift = "no_drift"
	// The lab has changed, so the work goes on in a new run that links to this one.
	ReasonDriftDetected = "drift_detected"
	// The lab has changed and the operator chose to go on in the same run.
	ReasonDriftOverridden = "drift_overridden"
	// The lab has changed and runs.on_drift is deny; restore the lab or start a new run.
	ReasonDriftDenied = "drift_denied"
	// The lab has changed and runs.allow_drift_override is off; ask again without the override.
	ReasonOverrideForbidden = "drift_override_forbidden"
)

// Policy is what the configuration allows when the lab has drifted.
type Policy struct {
	// Deny refuses the request instead of starting a continuation run.
	Deny bool `json:"deny"`
	// AllowOverride lets an operator go on in the same run, under Deny too.
	AllowOverride bool `json:"allow_override"`
}

// Input is everything that a decision depends on.
type Input struct {
	// RunID is the prior run, and NewRunID the id for a continuation if one is needed.
	RunID, NewRunID string
	// PriorSHA256 is lab.inventory_snapshot_sha256 of the prior manifest. It is
	// the authoritative signal; if it is missing, that counts as drift.
	PriorSHA256 string
	// Prior is the prior run's snapshot, which serves only to name what changed.
	// Leave it zero if it cannot be read.
	Prior inventory.Snapshot
	// Current is the lab now.
	Current inventory.Snapshot
	// Override is the operator's request to go on in the same run despite drift.
	Override bool
	Policy   Policy
}

// Decision is the answer to a resume or retry request.
type Decision struct {
	Decision Outcome `json:"decision"`
	// RunID is the run that does the work, or the prior run if denied.
	RunID string `json:"run_id"`
	// BaselineRunRef is the prior run's id for a continuation, and otherwise nil.
	BaselineRunRef *string `json:"baseline_run_ref"`
	ReasonCode     string  `json:"reason_code"`
	Drift          Report  `json:"drift"`
}

// Decide applies the policy to the drift between two snapshots.
func Decide(in Input) Decision {
	decision := Decision{RunID: in.RunID, Drift: compare(in.PriorSHA256, in.Prior, in.Current)}
	switch {
	case !decision.Drift.Drifted:
		decision.Decision, decision.ReasonCode = SameRun, ReasonNoDrift
	case in.Override && in.Policy.AllowOverride:
		decision.Decision, decision.ReasonCode = SameRun, ReasonDriftOverridden
	case in.Override:
		decision.Decision, decision.ReasonCode = Denied, ReasonOverrideForbidden
	case in.Policy.Deny:
		decision.Decision, decision.ReasonCode = Denied, ReasonDriftDenied
	default:
		decision.Decision, decision.ReasonCode = ContinuationRun, ReasonDriftDetected
		decision.RunID, decision.BaselineRunRef = in.NewRunID, &in.RunID
	}
	return decision
}
