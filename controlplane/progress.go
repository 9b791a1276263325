package controlplane

import (
	"io/fs"
	"maps"
	"os"
	"sync"

	"github.com/runtower/runtower/internal/attempts"
	"github.com/runtower/runtower/internal/schedule"
	"github.com/runtower/runtower/runbundle"
)

// maxTallies is about how many runs are watched at one time. Any other is simply counted again.
const maxTallies = 32

// tallies remembers the progress of the runs that were last asked for, so that a poll parses only
// the files that have changed. The zero value is ready.
type tallies struct {
	mu    sync.Mutex
	byRun map[string]tally
}

// tally is a run's progress, and what it was counted from. It is never changed once it is kept.
type tally struct {
	state                       runbundle.State
	graph, journal, groundTruth fs.FileInfo
	// actions are the graph's ids. Only a running run keeps them, as its graph outlasts its counts.
	actions []string
	counts  map[string]int
}

// progress counts a run's actions by status, and all of them under "total".
func (t *tallies) progress(r run, state runbundle.State) (map[string]int, error) {
	// The files are looked at before they are read, so that a change in between shows next time.
	now := tally{
		state: state, graph: r.stat(runbundle.GraphPath), journal: r.stat(attempts.JournalPath), groundTruth: r.stat(runbundle.GroundTruthPath),
		counts: map[string]int{"total": 0},
	}
	if last, found := t.get(r.ID()); found && unchanged(last.graph, now.graph) {
		if last.state == state && unchanged(last.journal, now.journal) && unchanged(last.groundTruth, now.groundTruth) {
			return maps.Clone(last.counts), nil
		}
		now.actions = last.actions
	}
	if err := now.count(r); err != nil {
		return now.counts, err
	}
	if state != runbundle.StateRunning {
		now.actions = nil
	}
	t.keep(r.ID(), now)
	return maps.Clone(now.counts), nil
}

func (t *tally) count(r run) error {
	if t.actions == nil {
		graph, err := r.graph()
		if graph == nil {
			return err
		}
		for _, node := range graph.Nodes {
			t.actions = append(t.actions, node.ActionID)
		}
	}
	rows, started, err := r.history()
	if err != nil {
		return err
	}
	histories := schedule.Histories(rows, started)
	for _, id := range t.actions {
		t.counts["total"]++
		t.counts[actionStatus(histories[id], t.state)]++
	}
	return nil
}

func (t *tallies) get(runID string) (tally, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	last, found := t.byRun[runID]
	return last, found
}

func (t *tallies) keep(runID string, counted tally) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.byRun == nil || len(t.byRun) > maxTallies {
		t.byRun = map[string]tally{}
	}
	t.byRun[runID] = counted
}

// stat returns nil for a file that is not there.
func (r run) stat(path string) fs.FileInfo {
	info, _ := os.Lstat(r.Path(path)) // reading it reports any other fault
	return info
}

func unchanged(before, now fs.FileInfo) bool {
	if before == nil || now == nil {
		return before == now
	}
	return os.SameFile(before, now) && before.Size() == now.Size() && before.ModTime().Equal(now.ModTime())
}
