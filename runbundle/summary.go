package runbundle

import (
	"cmp"
	"maps"
	"slices"
	"time"
)

// Summary is what a [Registry] knows of one run. Its maps and slices are shared
// between runs: do not change them.
type Summary struct {
	RunID string `json:"run_id"`
	State State  `json:"state"`
	// StartedAt is, for a damaged run, when its manifest was last changed.
	StartedAt      time.Time         `json:"started_at_utc"`
	EndedAt        time.Time         `json:"ended_at_utc,omitzero"`
	ReasonCode     string            `json:"reason_code,omitempty"`
	Lab            string            `json:"lab,omitempty"`
	Plan           string            `json:"plan,omitempty"`
	Labels         map[string]string `json:"labels,omitempty"`
	StartedBy      string            `json:"started_by,omitempty"`
	BaselineRunRef string            `json:"baseline_run_ref,omitempty"`
	// Activity is set while the run is running.
	Activity *Activity `json:"activity,omitempty"`
	// Actions, Expectations and Assets are empty while the run is running.
	Actions      ActionCounts      `json:"actions,omitzero"`
	Expectations ExpectationCounts `json:"expectations,omitzero"`
	Assets       []AssetResult     `json:"-"`
	Investigated bool              `json:"investigated,omitzero"`
	// Removed is set only for [RegistryOptions.OnChange], when the bundle has gone.
	Removed bool `json:"removed,omitzero"`
}

// Activity is what the verb at work on a run is doing. Its stages have no messages or times.
type Activity struct {
	Verb   string         `json:"verb"`
	Since  time.Time      `json:"since"`
	Stages []StageOutcome `json:"stages"`
}

// ActionCounts counts actions by the outcome of their last attempt.
type ActionCounts struct {
	Success   int32 `json:"success"`
	Failed    int32 `json:"failed"`
	Skipped   int32 `json:"skipped"`
	Cancelled int32 `json:"cancelled"`
}

// ExpectationCounts counts the expectations that were judged.
type ExpectationCounts struct {
	Met    int32 `json:"met"`
	Missed int32 `json:"missed"`
}

// AssetResult is how a run went on one of its assets.
type AssetResult struct {
	AssetID string `json:"asset_id"`
	// Tried is whether this run itself ran, or tried to run, an action there to its end.
	Tried bool `json:"tried,omitzero"`
	// Failures and Misses are the reason codes of its failed actions and of its
	// missed expectations, sorted, each once.
	Failures []string `json:"failures,omitempty"`
	Misses   []string `json:"misses,omitempty"`
}

// Asset returns the run's result on one asset.
func (s *Summary) Asset(id string) (AssetResult, bool) {
	i, found := slices.BinarySearchFunc(s.Assets, id, func(a AssetResult, id string) int { return cmp.Compare(a.AssetID, id) })
	if !found {
		return AssetResult{}, false
	}
	return s.Assets[i], true
}

// summarize reads a run. Only its manifest must be readable: of the other files,
// what can be read counts.
func (b Bundle) summarize() (Summary, error) {
	seen, err := b.observe()
	if err != nil {
		return Summary{}, err
	}
	m := seen.manifest
	s := Summary{
		RunID: b.id, State: seen.state, StartedAt: m.StartedAt.UTC(),
		Lab: m.Lab.Name, Plan: m.Plan.Name, Labels: m.Plan.Labels, StartedBy: m.StartedBy, BaselineRunRef: m.BaselineRunRef,
	}
	if mark, _ := b.Investigation(); mark != nil {
		s.Investigated = cmp.Or(mark.State, s.State) == s.State
	}
	if s.State == StateRunning {
		health, _ := b.Health()
		for i, stage := range health.Stages {
			health.Stages[i] = StageOutcome{Stage: stage.Stage, Status: stage.Status, FailMode: stage.FailMode, ReasonCode: stage.ReasonCode}
		}
		s.Activity = &Activity{seen.holder.Verb, cmp.Or(seen.holder.Since.UTC(), s.StartedAt), health.Stages}
		return s, nil
	}
	s.EndedAt, s.ReasonCode = m.EndedAt.UTC(), reasonOf(m, s.State)
	if s.State != StateDamaged {
		b.addResults(&s)
	}
	return s, nil
}

// reasonOf falls back on the first failed stage, which is all that other orchestrators give.
func reasonOf(m Manifest, state State) string {
	switch state {
	case StateDamaged:
		return ReasonManifestDamaged
	case StateInterrupted:
		return ReasonInterrupted
	case StateBuilt, StateSuccess:
		return ""
	}
	failed := slices.IndexFunc(m.StageOutcomes, func(s StageOutcome) bool { return s.Status == StageFailed })
	if m.ReasonCode == "" && failed >= 0 {
		return m.StageOutcomes[failed].ReasonCode
	}
	return m.ReasonCode
}

func (b Bundle) addResults(s *Summary) {
	type last struct {
		asset, reason string
		outcome       Outcome
		carried       bool
	}
	latest := map[string]last{}
	_, _ = scanRows(b, GroundTruthPath, 0, func(a Attempt) {
		latest[a.ActionID] = last{a.TargetAssetID, a.ReasonCode, a.Outcome, a.CarriedOverFrom != ""}
	})
	assets := map[string]AssetResult{}
	for _, action := range latest {
		asset := assets[action.asset]
		switch action.outcome {
		case OutcomeSuccess:
			s.Actions.Success++
			asset.Tried = asset.Tried || !action.carried
		case OutcomeFailed:
			s.Actions.Failed++
			asset.Tried, asset.Failures = true, withReason(asset.Failures, cmp.Or(action.reason, ReasonActionFailed))
		case OutcomeSkipped:
			s.Actions.Skipped++
		case OutcomeCancelled:
			s.Actions.Cancelled++
		}
		assets[action.asset] = asset
	}
	_, _ = scanRows(b, CriteriaPath, 0, func(v Verdict) {
		if v.Verdict == ResultMet {
			s.Expectations.Met++
		} else if v.Missed() {
			s.Expectations.Missed++
			asset := assets[v.TargetAssetID]
			asset.Misses = withReason(asset.Misses, cmp.Or(v.ReasonCode, ReasonExpectationMissed))
			assets[v.TargetAssetID] = asset
		}
	})
	delete(assets, "")
	for _, id := range slices.Sorted(maps.Keys(assets)) {
		asset := assets[id]
		asset.AssetID = id
		s.Assets = append(s.Assets, asset)
	}
}

func withReason(sorted []string, reason string) []string {
	i, found := slices.BinarySearch(sorted, reason)
	if found {
		return sorted
	}
	return slices.Insert(sorted, i, reason)
}
