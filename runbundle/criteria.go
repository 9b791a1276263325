package runbundle

const verdictVersion = "runtower:criteria_result:v1"

// Result is the judgement of one expectation.
type Result string

// The results of an expectation. All but the first and the last are misses.
const (
	ResultMet         Result = "met"
	ResultNoTelemetry Result = "no_telemetry" // the asset sent nothing
	ResultNoMatch     Result = "no_match"     // it sent, but nothing matched
	ResultGatewayOff  Result = "gateway_off"  // nothing could have arrived
	// ResultNotRun is neither met nor missed: the action did not succeed, so nothing is expected of it.
	ResultNotRun Result = "not_run"
)

// Verdict is one row of criteria/results.jsonl: one expectation of one action.
type Verdict struct {
	SchemaVersion string `json:"schema_version,omitempty"`
	ActionID      string `json:"action_id"`
	StepID        string `json:"step_id"`
	TargetAssetID string `json:"target_asset_id"`
	Attempt       int    `json:"attempt"`
	Technique     string `json:"technique,omitempty"`
	// Expectation is the expectation's name in the plan.
	Expectation string `json:"expectation"`
	Verdict     Result `json:"verdict"`
	ReasonCode  string `json:"reason_code"`
	Message     string `json:"message,omitempty"`
	// Count is how many records matched in time, and MinCount how many had to.
	Count    int `json:"count"`
	MinCount int `json:"min_count"`
	// LatencyMS is the time from the action's start until the expectation was met.
	LatencyMS *int64 `json:"latency_ms,omitempty"`
	// Matches point at matching records; there may be fewer than Count.
	Matches []RecordRef `json:"matches,omitempty"`
	// CarriedOverFrom is the run in which this verdict was reached, if not this one.
	CarriedOverFrom string `json:"carried_over_from,omitempty"`
}

// RecordRef points at one log record in a bundle.
type RecordRef struct {
	Path string `json:"path"`
	// Line counts from 1, and Record from 0 within the line.
	Line   int `json:"line"`
	Record int `json:"record"`
}

func (v Verdict) versions() (got, want string) { return v.SchemaVersion, verdictVersion }

// Missed reports whether telemetry was expected and did not arrive.
func (v Verdict) Missed() bool { return v.Verdict != ResultMet && v.Verdict != ResultNotRun }

// Verdicts reads the run's verdicts. A run that was not validated has none.
func (b Bundle) Verdicts() ([]Verdict, error) { return readRows[Verdict](b, CriteriaPath) }

// WriteVerdicts replaces the run's verdicts.
func (b Bundle) WriteVerdicts(verdicts []Verdict) error {
	var lines []byte
	for _, v := range verdicts {
		v.SchemaVersion = verdictVersion
		var err error
		if lines, err = appendRow(lines, v); err != nil {
			return err
		}
	}
	return b.WriteFile(CriteriaPath, lines)
}
