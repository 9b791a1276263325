package tower

import (
	"iter"

	"github.com/runtower/runtower/runbundle"
)

// Runs yields runs, the newest first.
type Runs = iter.Seq[*runbundle.Summary]

// Counts is the number of runs in each state. Every state is present.
type Counts map[runbundle.State]int

func newCounts() Counts {
	counts := Counts{}
	for _, state := range runbundle.States() {
		counts[state] = 0
	}
	return counts
}

// Total is the number of runs in any state.
func (c Counts) Total() (total int) {
	for _, n := range c {
		total += n
	}
	return total
}

// Expectations sums the verdicts of runs.
type Expectations struct {
	Met    int `json:"met"`
	Missed int `json:"missed"`
	// Share is the part that was met, from 0 to 1, or nil if none was judged.
	Share *float64 `json:"share"`
}

func (e *Expectations) add(run *runbundle.Summary) {
	e.Met += int(run.Expectations.Met)
	e.Missed += int(run.Expectations.Missed)
}

func (e *Expectations) finish() {
	if judged := e.Met + e.Missed; judged > 0 {
		e.Share = new(float64(e.Met) / float64(judged))
	}
}

func failed(run *runbundle.Summary) bool {
	return run.State == runbundle.StateFailed || run.State == runbundle.StatePartial
}

// outstanding leaves out the runs that need nobody: those that a later run
// continues and, unless asked for, those that were investigated.
func outstanding(runs Runs, investigated bool) Runs {
	return func(yield func(*runbundle.Summary) bool) {
		continued := map[string]bool{}
		for run := range runs {
			if run.BaselineRunRef != "" {
				continued[run.BaselineRunRef] = true
			}
			if run.State == runbundle.StateSuccess || run.Investigated && !investigated {
				continue
			}
			if (run.State == runbundle.StateRunning || !continued[run.RunID]) && !yield(run) {
				return
			}
		}
	}
}

// groups collects values by key, in the order in which the keys first came.
type groups[K comparable, V any] struct {
	byKey map[K]*V
	list  []*V
}

// at returns the key's value, and whether it is new.
func (g *groups[K, V]) at(key K) (value *V, isNew bool) {
	if value = g.byKey[key]; value != nil {
		return value, false
	}
	if g.byKey == nil {
		g.byKey = map[K]*V{}
	}
	value = new(V)
	g.byKey[key], g.list = value, append(g.list, value)
	return value, true
}

// values is never nil.
func (g *groups[K, V]) values() []V {
	values := make([]V, len(g.list))
	for i, value := range g.list {
		values[i] = *value
	}
	return values
}
