package report

import (
	"maps"
	"slices"

	"github.com/runtower/runtower/runbundle"
)

// counts is how a set of actions and their expectations fared.
type counts struct {
	Actions     int `json:"actions"`
	Succeeded   int `json:"succeeded"`
	Failed      int `json:"failed"`
	Skipped     int `json:"skipped"`
	Cancelled   int `json:"cancelled"`
	Pending     int `json:"pending"`
	CarriedOver int `json:"carried_over"`
	Met         int `json:"expectations_met"`
	Missed      int `json:"expectations_missed"`
	NotJudged   int `json:"expectations_not_judged"`
}

type summary struct {
	counts
	MedianLatencyMS *int64 `json:"median_latency_ms,omitempty"`
	MaxLatencyMS    *int64 `json:"max_latency_ms,omitempty"`
}

type asset struct {
	AssetID string `json:"asset_id"`
	counts
}

// coverage is how much of what a technique should leave in the logs was seen.
type coverage string

const (
	covered   coverage = "covered"
	partly    coverage = "partial"
	uncovered coverage = "missed"
	untested  coverage = "untested"
)

type technique struct {
	Technique string   `json:"technique"`
	Coverage  coverage `json:"coverage"`
	counts
}

func (c *counts) add(a action) {
	c.Actions++
	switch a.Outcome {
	case runbundle.OutcomeSuccess:
		c.Succeeded++
	case runbundle.OutcomeFailed:
		c.Failed++
	case runbundle.OutcomeSkipped:
		c.Skipped++
	case runbundle.OutcomeCancelled:
		c.Cancelled++
	default:
		c.Pending++
	}
	if a.CarriedOverFrom != "" {
		c.CarriedOver++
	}
	for _, v := range a.verdicts {
		switch {
		case v.Missed():
			c.Missed++
		case v.Verdict == runbundle.ResultMet:
			c.Met++
		default:
			c.NotJudged++
		}
	}
}

// Judged is how many expectations were met or missed.
func (c counts) Judged() int { return c.Met + c.Missed }

func (c counts) coverage() coverage {
	switch {
	case c.Judged() == 0:
		return untested
	case c.Met == 0:
		return uncovered
	case c.Missed+c.NotJudged > 0:
		return partly
	}
	return covered
}

func (d *document) summarise() {
	assets, techniques := map[string]counts{}, map[string]counts{}
	add := func(to map[string]counts, key string, a action) {
		c := to[key]
		c.add(a)
		to[key] = c
	}
	for _, a := range d.Actions {
		d.Summary.add(a)
		add(assets, a.TargetAssetID, a)
		if a.Technique != "" {
			add(techniques, a.Technique, a)
		}
	}
	for _, id := range slices.Sorted(maps.Keys(assets)) {
		d.Assets = append(d.Assets, asset{id, assets[id]})
	}
	for _, id := range slices.Sorted(maps.Keys(techniques)) {
		d.Techniques = append(d.Techniques, technique{id, techniques[id].coverage(), techniques[id]})
	}
	var latencies []int64
	for _, v := range d.Expectations {
		if v.LatencyMS != nil {
			latencies = append(latencies, *v.LatencyMS)
		}
	}
	if slices.Sort(latencies); len(latencies) > 0 {
		d.Summary.MedianLatencyMS, d.Summary.MaxLatencyMS = &latencies[len(latencies)/2], &latencies[len(latencies)-1]
	}
}
