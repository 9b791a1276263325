package telemetry

import (
	"time"

	"github.com/runtower/runtower/internal/orchestrator/runinput"
	"github.com/runtower/runtower/plans"
	"github.com/runtower/runtower/runbundle"
)

// maxMatches is how many records a verdict points at.
const maxMatches = 20

// check is one expectation of one action, and what has been seen of it.
type check struct {
	node       plans.Node
	step       *plans.Step
	expect     plans.Expectation
	conditions []condition
	attempt    runbundle.Attempt
	source     *source

	count   int
	metAt   time.Time
	matches []runbundle.RecordRef
	// For explaining a miss: the records in the window that had the marker, the most
	// conditions that any passed, and when the first match came that was too late.
	marked, nearest int
	lateAt          time.Time
}

func (c *check) due() bool { return c.attempt.Outcome == runbundle.OutcomeSuccess }

func (c *check) met() bool { return !c.metAt.IsZero() }

func (c *check) deadline() time.Time { return c.attempt.EndedAt.Add(time.Duration(c.expect.Within)) }

// see takes a record that passed so many conditions, and reports whether it was needed.
func (c *check) see(passed int, arrived time.Time, ref runbundle.RecordRef) (needed bool) {
	matched := passed == len(c.conditions)
	if arrived.Before(c.attempt.StartedAt) {
		return false
	}
	if arrived.After(c.deadline()) {
		if matched && c.lateAt.IsZero() {
			c.lateAt = arrived
		}
		return false
	}
	c.marked, c.nearest = c.marked+1, max(c.nearest, passed)
	if !matched {
		return false
	}
	if len(c.matches) < maxMatches {
		c.matches = append(c.matches, ref)
	}
	if c.count++; c.count == c.expect.MinCount {
		c.metAt = arrived
	}
	return c.count <= c.expect.MinCount
}

// source is one sender, and the checks that wait for it.
type source struct {
	name    string
	markers markerSet
	// plain holds the checks that need no marker, by the expectation that they share.
	plain    map[*plans.Expectation][]*check
	arrivals []arrival
}

type arrival struct {
	at      time.Time
	records int
}

// judge holds every check of a run, in the order of its graph.
type judge struct {
	checks  []*check
	sources map[string]*source
}

// newJudge takes the name of each asset's sender.
func newJudge(run runinput.Run, senders map[string]string) (*judge, error) {
	j := &judge{sources: map[string]*source{}}
	compiled := map[*plans.Expectation][]condition{}
	for _, node := range run.Graph.Nodes {
		step, from := run.Steps[node.StepID], j.source(senders[node.TargetAssetID])
		for i := range step.Expect {
			expect := &step.Expect[i]
			if _, ok := compiled[expect]; !ok {
				conditions, err := conditionsOf(*expect)
				if err != nil {
					return nil, err
				}
				compiled[expect] = conditions
			}
			c := &check{node: node, step: step, expect: *expect, conditions: compiled[expect], attempt: run.Latest[node.ActionID], source: from}
			j.checks = append(j.checks, c)
			switch {
			case !c.due():
			case !expect.Marker:
				from.plain[expect] = append(from.plain[expect], c)
			case c.attempt.Marker != "":
				from.markers.add(c.attempt.Marker, c)
			}
		}
	}
	return j, nil
}

func (j *judge) source(name string) *source {
	if j.sources[name] == nil {
		j.sources[name] = &source{name: name, plain: map[*plans.Expectation][]*check{}}
	}
	return j.sources[name]
}

// observe takes the line with the given number, and reports whether any verdict needs it.
func (j *judge) observe(number int, l line) (needed bool) {
	from := j.sources[l.Sender]
	if from == nil {
		return false
	}
	from.arrivals = append(from.arrivals, arrival{l.Arrived, l.logs.LogRecordCount()})
	for index, r := range records(l.logs) {
		ref := runbundle.RecordRef{Path: runbundle.RawLogsPath, Line: number, Record: index}
		for _, c := range from.markers.find(r.texts()) {
			needed = c.see(passed(c.conditions, r), l.Arrived, ref) || needed
		}
		for _, checks := range from.plain {
			n := passed(checks[0].conditions, r)
			if n == 0 && len(checks[0].conditions) > 0 {
				continue
			}
			for _, c := range checks {
				needed = c.see(n, l.Arrived, ref) || needed
			}
		}
	}
	return needed
}

// pending counts the checks that could still be met after now, and says until when.
func (j *judge) pending(now time.Time) (count int, until time.Time) {
	for _, c := range j.checks {
		if c.due() && !c.met() && !now.After(c.deadline()) {
			count++
			if c.deadline().After(until) {
				until = c.deadline()
			}
		}
	}
	return count, until
}
