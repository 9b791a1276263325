package tower

import (
	"cmp"
	"slices"
	"time"

	"github.com/runtower/runtower/runbundle"
)

// listed is the length of each of an overview's lists.
const listed = 6

// Window is how far back a view looks.
type Window string

// The windows.
const (
	Hour Window = "1h"
	Day  Window = "24h"
	Week Window = "7d"
)

// Span returns the window's length and that of its buckets, or zeros if it is no window.
func (w Window) Span() (length, bucket time.Duration) {
	switch w {
	case Hour:
		return time.Hour, 2 * time.Minute
	case Day:
		return 24 * time.Hour, time.Hour
	case Week:
		return 7 * 24 * time.Hour, 6 * time.Hour
	}
	return 0, 0
}

// Overview is the runs that started in one window.
type Overview struct {
	Window       Window       `json:"window"`
	Since        time.Time    `json:"since"`
	Counts       Counts       `json:"counts"`
	Buckets      []Bucket     `json:"buckets"`
	Expectations Expectations `json:"expectations"`
	// WorstPlans and WorstAssets are those with the most failed runs.
	WorstPlans  []Offender `json:"worst_plans"`
	WorstAssets []Offender `json:"worst_assets"`
	// RecentFailures are the newest failed runs.
	RecentFailures []*runbundle.Summary `json:"recent_failures"`
}

// Bucket counts the runs that started from Since up to Until. Buckets follow
// the UTC clock, so the first is cut short by the window.
type Bucket struct {
	Since  time.Time `json:"since"`
	Until  time.Time `json:"until"`
	Counts Counts    `json:"counts"`
}

// Offender is a plan, or an asset of a lab, with its failed runs.
type Offender struct {
	Plan     string `json:"plan,omitempty"`
	Lab      string `json:"lab,omitempty"`
	AssetID  string `json:"asset_id,omitempty"`
	Failures int    `json:"failures"`
	// RunID and ReasonCode are those of the newest failure.
	RunID      string `json:"run_id"`
	ReasonCode string `json:"reason_code"`
}

// Survey sums up the runs of the window that ends now. The window must be a known one.
func Survey(runs Runs, window Window, now time.Time) Overview {
	length, step := window.Span()
	o := Overview{Window: window, Since: now.UTC().Add(-length), Counts: newCounts(), RecentFailures: []*runbundle.Summary{}}
	for start := o.Since.Truncate(step); !start.After(now); start = start.Add(step) {
		o.Buckets = append(o.Buckets, Bucket{start, start.Add(step), newCounts()})
	}
	o.Buckets[0].Since = o.Since

	var plans, assets groups[Offender, Offender]
	bucket := len(o.Buckets) - 1 // which also takes the runs of a clock that is ahead
	for run := range runs {
		if run.StartedAt.Before(o.Since) {
			break
		}
		for run.StartedAt.Before(o.Buckets[bucket].Since) {
			bucket--
		}
		o.Buckets[bucket].Counts[run.State]++
		o.Expectations.add(run)
		if !failed(run) {
			continue
		}
		if len(o.RecentFailures) < listed {
			o.RecentFailures = append(o.RecentFailures, run)
		}
		if run.ReasonCode != runbundle.ReasonStoppedByPause { // which is no fault of the plan
			blame(&plans, Offender{Plan: run.Plan}, run.RunID, run.ReasonCode)
		}
		for _, asset := range run.Assets {
			if reason := firstReason(asset); reason != "" {
				blame(&assets, Offender{Lab: run.Lab, AssetID: asset.AssetID}, run.RunID, reason)
			}
		}
	}
	for _, b := range o.Buckets {
		for state, n := range b.Counts {
			o.Counts[state] += n
		}
	}
	o.Expectations.finish()
	o.WorstPlans, o.WorstAssets = worst(plans.values()), worst(assets.values())
	return o
}

func firstReason(asset runbundle.AssetResult) string {
	switch {
	case len(asset.Failures) > 0:
		return asset.Failures[0]
	case len(asset.Misses) > 0:
		return asset.Misses[0]
	}
	return ""
}

func blame(offenders *groups[Offender, Offender], who Offender, runID, reason string) {
	offender, isNew := offenders.at(who)
	if isNew {
		*offender = who
		offender.RunID, offender.ReasonCode = runID, reason
	}
	offender.Failures++
}

// worst breaks ties by the newest failure.
func worst(offenders []Offender) []Offender {
	slices.SortStableFunc(offenders, func(a, b Offender) int { return cmp.Compare(b.Failures, a.Failures) })
	return offenders[:min(listed, len(offenders))]
}
