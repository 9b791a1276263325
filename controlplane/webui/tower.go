package webui

import (
	"time"

	"github.com/runtower/runtower/controlplane"
	"github.com/runtower/runtower/controlplane/tower"
	"github.com/runtower/runtower/runbundle"
)

type towerView struct {
	controlplane.Tower
	Chart chart
}

func towerPage(v *visit) (page, error) {
	overview, err := v.plane.Tower(v.caller, tower.Window(v.query("window")))
	if err != nil {
		return page{}, err
	}
	return page{template: "tower", title: "Tower", data: towerView{overview, chartOf(overview.Buckets)}}, nil
}

// Count returns the number of runs in a state.
func (t towerView) Count(state runbundle.State) int { return t.Counts[state] }

// RunsLink leads to the window's runs, narrowed by names and values in turn.
func (t towerView) RunsLink(pairs ...any) string {
	return href("/runs", append(pairs, "since", t.Since.Format(time.RFC3339))...)
}

// chart is runs over time, as stacked columns. Lengths are in per cent.
type chart struct {
	Columns []column
	// Top is the count at the full height, which is even so that its half is a count too.
	Top, Half int
	Ticks     []time.Time
}

type column struct {
	tower.Bucket
	X, Width float64
	Link     string
	// Shares go from the bottom up.
	Shares []share
}

func chartOf(buckets []tower.Bucket) chart {
	const gap = 0.2 // of a column's room
	c := chart{Top: 2}
	for _, bucket := range buckets {
		c.Top = max(c.Top, bucket.Counts.Total()+bucket.Counts.Total()%2)
	}
	c.Half = c.Top / 2
	room := 100 / float64(len(buckets))
	for i, bucket := range buckets {
		if bucket.Counts.Total() > 0 {
			link := href("/runs", "since", bucket.Since.Format(time.RFC3339), "until", bucket.Until.Format(time.RFC3339))
			c.Columns = append(c.Columns, column{bucket, room * (float64(i) + gap/2), room * (1 - gap), link, stateShares(bucket.Counts, c.Top)})
		}
	}
	c.Ticks = []time.Time{buckets[0].Since, buckets[len(buckets)/2].Since}
	return c
}

// stateShares lays the states that have runs end to end, as parts of whole.
func stateShares(counts tower.Counts, whole int) []share {
	var shares []share
	from := 0.0
	for _, state := range []runbundle.State{
		runbundle.StateFailed, runbundle.StateDamaged, runbundle.StateInterrupted, runbundle.StatePartial,
		runbundle.StateSuccess, runbundle.StateCancelled, runbundle.StateBuilt, runbundle.StateRunning,
	} {
		if count := counts[state]; count > 0 {
			width := percent(count, whole)
			shares = append(shares, share{string(state), count, from, width})
			from += width
		}
	}
	return shares
}

func percent(part, whole int) float64 { return 100 * float64(part) / float64(max(whole, 1)) }

// metPercent rounds down, so that 100 means that nothing was missed.
func metPercent(e tower.Expectations) int { return int(percent(e.Met, e.Met+e.Missed)) }

func cataloguePage(v *visit) (page, error) {
	list, err := v.plane.Catalogue(v.caller, v.paging())
	return page{template: "catalogue", title: "Catalogue", data: list}, err
}

func campaignsPage(v *visit) (page, error) {
	list, err := v.plane.Campaigns(v.caller, v.paging())
	return page{template: "campaigns", title: "Campaigns", data: list}, err
}
