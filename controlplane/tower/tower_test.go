package tower

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/runbundle"
)

var now = time.Date(2026, 3, 1, 12, 30, 0, 0, time.UTC)

// run makes a summary in lab east. Each result is "asset" for a success, or "asset:reason".
func run(id, plan string, state runbundle.State, age time.Duration, results ...string) *runbundle.Summary {
	s := &runbundle.Summary{RunID: id, Plan: plan, Lab: "east", State: state, StartedAt: now.Add(-age), ReasonCode: "whole_run"}
	for _, result := range results {
		id, reason, _ := strings.Cut(result, ":")
		asset := runbundle.AssetResult{AssetID: id, Tried: true}
		switch reason {
		case "":
			s.Expectations.Met++
		case "no_match":
			asset.Misses = []string{reason}
			s.Expectations.Missed++
		default:
			asset.Failures = []string{reason}
		}
		s.Assets = append(s.Assets, asset)
	}
	return s
}

func newestFirst(runs ...*runbundle.Summary) Runs { return slices.Values(runs) }

func TestSurvey(t *testing.T) {
	o := Survey(newestFirst(
		run("ahead", "smoke", "success", -2*time.Hour, "db", "web"),
		run("a", "deep", "partial", 30*time.Minute, "db:no_match", "web"),
		run("b", "smoke", "failed", 30*time.Minute+1, "web:timeout"),
		run("c", "smoke", "cancelled", time.Hour, "db:timeout"),
		run("edge", "smoke", "failed", 24*time.Hour, "web:nonzero_exit"),
		run("too-old", "deep", "failed", 24*time.Hour+1, "db:timeout"),
	), Day, now)

	require.Equal(t, Counts{"success": 1, "partial": 1, "failed": 2, "cancelled": 1, "running": 0, "built": 0, "interrupted": 0, "damaged": 0}, o.Counts)
	require.Len(t, o.Buckets, 25)
	require.Equal(t, []int{1, 2, 2}, []int{o.Buckets[0].Counts.Total(), o.Buckets[23].Counts.Total(), o.Buckets[24].Counts.Total()})
	require.Equal(t, Expectations{3, 1, new(0.75)}, o.Expectations)
	require.Equal(t, []Offender{{"", "east", "web", 2, "b", "timeout"}, {"", "east", "db", 1, "a", "no_match"}}, o.WorstAssets)
	require.Equal(t, Offender{"smoke", "", "", 2, "b", "whole_run"}, o.WorstPlans[0])
	require.Len(t, o.RecentFailures, 3)
	require.Nil(t, Survey(newestFirst(), Week, now).Expectations.Share)
}

func TestFailuresAreGroupedByCause(t *testing.T) {
	seen, continuation := run("seen", "smoke", "failed", 3, "web:timeout"), run("next", "smoke", "success", 0)
	seen.Investigated, continuation.BaselineRunRef = true, "continued"
	runs := newestFirst(continuation, run("a", "smoke", "failed", 1, "db:no_match", "web:timeout"), run("b", "smoke", "failed", 2, "db", "web:timeout"),
		seen, run("c", "deep", "failed", 4), run("continued", "smoke", "failed", 5, "web:timeout"))
	grouped := func(filter FailureFilter) (lines []string) {
		for _, g := range Failures(runs, filter) {
			lines = append(lines, fmt.Sprint(g.Count, g.Cause, g.Runs[0].RunID))
		}
		return lines
	}
	require.Equal(t, []string{"2 {smoke east web timeout}a", "1 {smoke east db no_match}a", "1 {deep east  whole_run}c"}, grouped(FailureFilter{}))
	require.Equal(t, []string{"3 {smoke east web timeout}a"}, grouped(FailureFilter{AssetID: "web", Investigated: true}))
	require.Equal(t, []string{"1 {deep east  whole_run}c"}, grouped(FailureFilter{ReasonCode: "whole_run"}))

	many := append(slices.Repeat([]*runbundle.Summary{run("x", "smoke", "failed", 0, "web:timeout")}, 150), run("y", "deep", "failed", 1))
	require.Len(t, Failures(newestFirst(many...), FailureFilter{})[0].Runs, runsOfEachGroup)
	require.Len(t, Failures(newestFirst(many...), FailureFilter{AssetID: "web"})[0].Runs, runsOfOneGroup)
}

func TestSimilarSharesAReasonAndAPlanOrAnAsset(t *testing.T) {
	subject, otherLab := run("subject", "smoke", "failed", 0, "web:timeout"), run("other-lab", "deep", "failed", 0, "web:timeout")
	otherLab.Lab = "west"
	runs := newestFirst(subject, otherLab, run("same-asset", "deep", "failed", 0, "web:timeout"), run("same-plan", "smoke", "failed", 0, "db:timeout"),
		run("other-reason", "smoke", "failed", 0, "web:nonzero_exit"), run("only-the-reason", "deep", "failed", 0, "db:timeout"))
	var found []string
	for _, similar := range Similar(runs, subject) {
		found = append(found, similar.RunID)
	}
	require.Equal(t, []string{"same-asset", "same-plan"}, found)
	require.Empty(t, Similar(runs, run("fine", "smoke", "success", 0)))
}

func TestStuckHasAnExactBoundary(t *testing.T) {
	running := func(id string, age time.Duration) *runbundle.Summary {
		s := run(id, "smoke", "running", 99*time.Hour) // resumed since
		s.Activity = &runbundle.Activity{Since: now.Add(-age)}
		return s
	}
	seen := run("seen", "smoke", "interrupted", time.Minute)
	seen.Investigated = true
	runs := newestFirst(run("cut-off", "smoke", "interrupted", 0), seen, run("fresh", "smoke", "built", time.Hour-1), run("stale", "smoke", "built", time.Hour),
		running("busy", 2*time.Hour-1), running("hung", 2*time.Hour), run("over", "smoke", "failed", 100*time.Hour))
	stuck := func(investigated bool) (ids []string) {
		for _, s := range Stuck(runs, Thresholds{time.Hour, 2 * time.Hour}, now, investigated) {
			ids = append(ids, s.RunID)
		}
		return ids
	}
	require.Equal(t, []string{"hung", "stale", "cut-off"}, stuck(false))
	require.Equal(t, []string{"hung", "stale", "seen", "cut-off"}, stuck(true))
}

func TestRollUps(t *testing.T) {
	a, b, c := run("a", "smoke", "success", 1, "web"), run("b", "deep", "partial", 2, "web:no_match"), run("c", "smoke", "failed", 3)
	a.Labels, b.Labels = map[string]string{"campaign": "q1"}, map[string]string{"campaign": "q1"}
	require.Equal(t, PlanRecord{"smoke", 2, 1, a, c, []runbundle.State{"success", "failed"}}, Plans(newestFirst(a, b, c))[0])

	counts := newCounts()
	counts["success"], counts["partial"] = 1, 1
	require.Equal(t, []Campaign{{"q1", counts, Expectations{1, 1, new(0.5)}, []string{"deep", "smoke"}, []string{"east"}, b.StartedAt, a.StartedAt}},
		Campaigns(newestFirst(a, b, c)))
}

func TestTheWorstSignalWinsAndNoDataIsUnknown(t *testing.T) {
	const day = 24 * time.Hour
	after := func(age time.Duration, results ...string) []AssetRun {
		var runs []*runbundle.Summary
		for _, result := range results {
			runs = append(runs, run("id", "smoke", "failed", age, result))
		}
		return RecentRuns(newestFirst(runs...), []string{"web"}, now)["web"]
	}
	good := after(0, "web")
	for name, c := range map[string]struct {
		Evidence
		want Health
	}{
		"nothing":                  {Evidence{}, Unknown},
		"only another asset ran":   {Evidence{Recent: after(0, "db")}, Unknown},
		"only long ago":            {Evidence{Recent: after(31*day, "web")}, Unknown},
		"only a certificate":       {Evidence{CertificateExpiry: now.Add(90 * day)}, Unknown},
		"a good run":               {Evidence{Recent: good}, OK},
		"telemetry alone":          {Evidence{LastTelemetry: now.Add(-day)}, OK},
		"a failure six runs back":  {Evidence{Recent: after(0, "web", "web", "web", "web", "web", "web:timeout")}, OK},
		"one failure":              {Evidence{Recent: after(0, "web:timeout", "web")}, Warn},
		"missed expectations":      {Evidence{Recent: after(0, "web:no_match", "web:no_match")}, Warn},
		"reachable again":          {Evidence{Recent: after(0, "web", "web:host_unreachable")}, Warn},
		"gone quiet":               {Evidence{Recent: good, LastTelemetry: now.Add(-day - 1)}, Warn},
		"certificate running out":  {Evidence{CertificateExpiry: now.Add(14 * day)}, Warn},
		"two failures in a row":    {Evidence{Recent: after(0, "web:timeout", "web:timeout")}, Critical},
		"unreachable, but sending": {Evidence{Recent: after(0, "web:host_unreachable"), LastTelemetry: now}, Critical},
		"certificate expired":      {Evidence{Recent: good, CertificateExpiry: now.Add(-1)}, Critical},
		"certificate revoked":      {Evidence{Recent: good, CertificateExpiry: now.Add(90 * day), CertificateRevoked: true}, Critical},
	} {
		got, _ := c.Judge(now)
		require.Equal(t, c.want, got, name)
	}
}
