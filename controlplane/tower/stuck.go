package tower

import (
	"slices"
	"time"

	"github.com/runtower/runtower/runbundle"
)

// Thresholds say how long a run may stay built or running. It is stuck from the
// moment at which it has been so for exactly that long.
type Thresholds struct {
	Built, Running time.Duration
}

// StuckRun is a run that will not end without help. Its state says in which way.
type StuckRun struct {
	*runbundle.Summary
	// Since is when it started or, if it is running, when the verb at work did.
	Since time.Time `json:"since"`
}

// Stuck returns the runs that are interrupted, or built or running for too long,
// the oldest first. With investigated, it includes those that are marked so.
func Stuck(runs Runs, limits Thresholds, now time.Time, investigated bool) []StuckRun {
	stuck := []StuckRun{}
	for run := range outstanding(runs, investigated) {
		switch {
		case run.State == runbundle.StateInterrupted, run.State == runbundle.StateBuilt && now.Sub(run.StartedAt) >= limits.Built:
			stuck = append(stuck, StuckRun{run, run.StartedAt})
		case run.Activity != nil && now.Sub(run.Activity.Since) >= limits.Running:
			stuck = append(stuck, StuckRun{run, run.Activity.Since})
		}
	}
	slices.SortStableFunc(stuck, func(a, b StuckRun) int { return a.Since.Compare(b.Since) })
	return stuck
}
