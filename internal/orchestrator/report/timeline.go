package report

import (
	"slices"
	"time"

	"github.com/runtower/runtower/runbundle"
)

const maxLanes = 60

// timeline draws when each action ran and when its telemetry came.
type timeline struct {
	Ticks []tick
	Lanes excerpt[lane]
}

type tick struct{ At, Label string }

// lane is one action. Its positions are CSS percentages.
type lane struct {
	action
	Left, Width string
	// Wait reaches from the action's start to its last arrival.
	Wait     string
	Arrivals []tick
}

// newTimeline returns nil if nothing ran here.
func newTimeline(actions []action) *timeline {
	ran := slices.DeleteFunc(slices.Clone(actions), func(a action) bool {
		return a.StartedAt.IsZero() || a.Outcome == runbundle.OutcomeSkipped || a.CarriedOverFrom != ""
	})
	if len(ran) == 0 {
		return nil
	}
	slices.SortStableFunc(ran, func(a, b action) int { return a.StartedAt.Compare(b.StartedAt) })
	offset := func(t time.Time) int64 { return t.Sub(ran[0].StartedAt).Milliseconds() }
	var end int64
	for _, a := range ran {
		end = max(end, offset(a.StartedAt)+max(a.DurationMS, a.longestLatency()))
	}
	step := tickStep(end)
	end = (end/step + 1) * step
	at := func(ms int64) string { return percent(int(ms), int(end)) }

	t := &timeline{}
	for ms := int64(0); ms < end; ms += step {
		t.Ticks = append(t.Ticks, tick{at(ms), duration(ms)})
	}
	shown := cut(ran, maxLanes, action.troubled)
	t.Lanes.More = shown.More
	for _, a := range shown.Rows {
		start := offset(a.StartedAt)
		l := lane{action: a, Left: at(start), Width: at(a.DurationMS), Wait: at(a.longestLatency())}
		for _, v := range a.verdicts {
			if v.LatencyMS != nil {
				l.Arrivals = append(l.Arrivals, tick{at(start + *v.LatencyMS), v.Expectation + " after " + duration(*v.LatencyMS)})
			}
		}
		t.Lanes.Rows = append(t.Lanes.Rows, l)
	}
	return t
}

func (a action) longestLatency() (ms int64) {
	for _, v := range a.verdicts {
		if v.LatencyMS != nil {
			ms = max(ms, *v.LatencyMS)
		}
	}
	return ms
}

// tickStep is a round number of milliseconds that cuts the span into at most five parts.
func tickStep(span int64) int64 {
	const parts, second, minute, hour = 5, 1000, 60_000, 3_600_000
	for _, step := range []int64{
		2, 5, 10, 20, 50, 100, 200, 500, second, 2 * second, 5 * second, 10 * second, 30 * second,
		minute, 2 * minute, 5 * minute, 10 * minute, 30 * minute,
	} {
		if span < parts*step {
			return step
		}
	}
	return (span/(parts*hour) + 1) * hour
}
