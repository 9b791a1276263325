package tower

import (
	"cmp"
	"slices"
	"time"

	"github.com/runtower/runtower/runbundle"
)

const (
	// A list of groups shows a few runs of each, and a group on its own many.
	runsOfEachGroup = 5
	runsOfOneGroup  = 100
	maxSimilar      = 10
)

// Cause is one way in which a run failed. A run that failed on no asset in
// particular has one cause, with the run's own reason code and no asset.
type Cause struct {
	Plan       string `json:"plan"`
	Lab        string `json:"lab"`
	AssetID    string `json:"asset_id"`
	ReasonCode string `json:"reason_code"`
}

// appendCauses adds none for a run that has not failed.
func appendCauses(causes []Cause, run *runbundle.Summary) []Cause {
	if !failed(run) {
		return causes
	}
	before := len(causes)
	for i := range run.Assets {
		asset := &run.Assets[i]
		for _, reason := range asset.Failures {
			causes = append(causes, Cause{run.Plan, run.Lab, asset.AssetID, reason})
		}
		for _, reason := range asset.Misses {
			causes = append(causes, Cause{run.Plan, run.Lab, asset.AssetID, reason})
		}
	}
	if len(causes) == before {
		causes = append(causes, Cause{run.Plan, run.Lab, "", run.ReasonCode})
	}
	return causes
}

// FailureGroup is the runs that have one cause.
type FailureGroup struct {
	Cause
	Count   int       `json:"count"`
	FirstAt time.Time `json:"first_at"`
	LastAt  time.Time `json:"last_at"`
	// Runs are the newest five, or a hundred if there is no other group.
	Runs []*runbundle.Summary `json:"runs"`
}

// FailureFilter narrows [Failures] to the causes with this asset and reason code, where they are set.
type FailureFilter struct {
	AssetID, ReasonCode string
	// Investigated includes the runs that are marked so.
	Investigated bool
}

// Failures groups failed runs by cause, the largest group first. A run that a
// later one continues is left to that one.
func Failures(runs Runs, filter FailureFilter) []FailureGroup {
	var found groups[Cause, FailureGroup]
	var causes []Cause
	for run := range outstanding(runs, filter.Investigated) {
		causes = appendCauses(causes[:0], run)
		for _, cause := range causes {
			if filter.AssetID != "" && filter.AssetID != cause.AssetID || filter.ReasonCode != "" && filter.ReasonCode != cause.ReasonCode {
				continue
			}
			group, isNew := found.at(cause)
			if isNew {
				group.Cause, group.LastAt = cause, run.StartedAt
			}
			group.Count, group.FirstAt = group.Count+1, run.StartedAt
			if len(group.Runs) < runsOfEachGroup || len(found.list) == 1 && len(group.Runs) < runsOfOneGroup {
				group.Runs = append(group.Runs, run)
			}
		}
	}
	list := found.values()
	if len(list) > 1 {
		list[0].Runs = list[0].Runs[:min(runsOfEachGroup, len(list[0].Runs))]
	}
	slices.SortStableFunc(list, func(a, b FailureGroup) int { return cmp.Compare(b.Count, a.Count) })
	return list
}

// SimilarRun is a run with the cause that makes it similar to another.
type SimilarRun struct {
	*runbundle.Summary
	Cause Cause `json:"cause"`
}

// Similar returns the ten newest other runs that failed for a reason for which
// this one did, on the same asset or in the same plan.
func Similar(runs Runs, to *runbundle.Summary) []SimilarRun {
	similar, marks := []SimilarRun{}, map[Cause]bool{}
	causes := appendCauses(nil, to)
	for _, cause := range causes {
		marks[cause.inPlan()], marks[cause.onAsset()] = cause.Plan != "", cause.AssetID != ""
	}
	if len(causes) == 0 {
		return similar
	}
	for run := range runs {
		causes = appendCauses(causes[:0], run)
		shared := slices.IndexFunc(causes, func(c Cause) bool { return marks[c.inPlan()] || marks[c.onAsset()] })
		if shared < 0 || run.RunID == to.RunID {
			continue
		}
		if similar = append(similar, SimilarRun{run, causes[shared]}); len(similar) == maxSimilar {
			break
		}
	}
	return similar
}

func (c Cause) inPlan() Cause { return Cause{Plan: c.Plan, ReasonCode: c.ReasonCode} }

func (c Cause) onAsset() Cause {
	return Cause{Lab: c.Lab, AssetID: c.AssetID, ReasonCode: c.ReasonCode}
}
