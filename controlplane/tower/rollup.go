package tower

import (
	"slices"
	"time"

	"github.com/runtower/runtower/runbundle"
)

// campaignLabel is the label of a plan that names its campaign.
const campaignLabel = "campaign"

// trailLength is how many of a plan's last runs its record lists.
const trailLength = 12

// PlanRecord is how one plan, by name, has done.
type PlanRecord struct {
	Plan     string `json:"plan"`
	Runs     int    `json:"runs"`
	Failures int    `json:"failures"`
	// LastRun and LastFailure are nil if there is none.
	LastRun     *runbundle.Summary `json:"last_run"`
	LastFailure *runbundle.Summary `json:"last_failure"`
	// Trail is the states of its last twelve runs, the newest first.
	Trail []runbundle.State `json:"trail,omitempty"`
}

// Plans returns a record for each plan that has run, the last run first.
func Plans(runs Runs) []PlanRecord {
	var records groups[string, PlanRecord]
	for run := range runs {
		if run.Plan == "" {
			continue
		}
		record, isNew := records.at(run.Plan)
		if isNew {
			record.Plan, record.LastRun = run.Plan, run
		}
		if record.Runs++; record.Runs <= trailLength {
			record.Trail = append(record.Trail, run.State)
		}
		if failed(run) {
			if record.Failures++; record.LastFailure == nil {
				record.LastFailure = run
			}
		}
	}
	return records.values()
}

// Campaign rolls up the runs that have one value of the label "campaign".
type Campaign struct {
	Name         string       `json:"campaign"`
	Counts       Counts       `json:"counts"`
	Expectations Expectations `json:"expectations"`
	// Plans and Labs are sorted.
	Plans   []string  `json:"plans"`
	Labs    []string  `json:"labs"`
	FirstAt time.Time `json:"first_at"`
	LastAt  time.Time `json:"last_at"`
}

// Campaigns returns the campaigns, the last run first.
func Campaigns(runs Runs) []Campaign {
	var campaigns groups[string, Campaign]
	for run := range runs {
		name := run.Labels[campaignLabel]
		if name == "" {
			continue
		}
		c, isNew := campaigns.at(name)
		if isNew {
			*c = Campaign{Name: name, Counts: newCounts(), Plans: []string{}, Labs: []string{}, LastAt: run.StartedAt}
		}
		c.Counts[run.State]++
		c.Expectations.add(run)
		c.Plans, c.Labs, c.FirstAt = withName(c.Plans, run.Plan), withName(c.Labs, run.Lab), run.StartedAt
	}
	for _, c := range campaigns.list {
		c.Expectations.finish()
	}
	return campaigns.values()
}

func withName(sorted []string, name string) []string {
	if at, found := slices.BinarySearch(sorted, name); !found && name != "" {
		return slices.Insert(sorted, at, name)
	}
	return sorted
}
