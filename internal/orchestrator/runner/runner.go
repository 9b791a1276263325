// Package runner executes a graph's actions and records what happened.
//
// For each attempt the order on disk is: its journal entry, then the command, then
// its output, then its row in the ground truth. So after any crash no command has
// run unrecorded, and no row speaks of output that was lost. Only result.json and
// empty output files are written behind; [Open] makes up for those that are missing.
package runner

import (
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/runtower/runtower/internal/attempts"
	"github.com/runtower/runtower/internal/orchestrator/control"
	"github.com/runtower/runtower/internal/orchestrator/runlog"
	"github.com/runtower/runtower/internal/redact"
	"github.com/runtower/runtower/internal/schedule"
	"github.com/runtower/runtower/plans"
	"github.com/runtower/runtower/runbundle"
	"github.com/runtower/runtower/runbundle/inventory"
)

// writersBehind is how many attempts may have files outstanding. Their syncs overlap.
const writersBehind = 16

// Settings are the configuration of a runner.
type Settings struct {
	MaxParallel int
	// Grace is the time between TERM and KILL.
	Grace time.Duration
	// MaxOutputBytes caps each output file, and MinFreeBytes is the free space at
	// which output is no longer kept.
	MaxOutputBytes, MinFreeBytes int64
	LocalUser                    string
	// LocalShell is the shell of local assets; empty means /bin/sh.
	LocalShell string
	// KnownHosts is the file of trusted host keys, and AgentSocket that of an SSH agent.
	KnownHosts, AgentSocket string
}

// Options say what to run, and where.
type Options struct {
	Settings
	Bundle runbundle.Bundle
	Graph  *plans.Graph
	// Snapshot is the lab to run on, and LabsDir what its key files are relative to.
	Snapshot inventory.Snapshot
	LabsDir  string
	// MarkerSeed tells this run from any other with the same id.
	MarkerSeed string
	// Secrets are the lab's named secrets, which Redactor masks.
	Secrets  map[string]string
	Redactor *redact.Redactor
	Log      *runlog.Log
	Control  *control.Watcher
}

// Runner works on one run, whose lock the caller holds.
type Runner struct {
	Options
	steps        map[string]*plans.Step
	snapshotHash string
	hosts        *hosts
	journal      *attempts.Journal
	truth        *runbundle.GroundTruth
	behind       errgroup.Group
	cutShort     atomic.Bool

	mu        sync.Mutex
	histories map[string]schedule.History
}

// Open reads the run's records, and completes those that a crash cut off.
func Open(opts Options) (r *Runner, err error) {
	r = &Runner{Options: opts, steps: opts.Graph.StepsByID(), snapshotHash: opts.Snapshot.SHA256(), hosts: newHosts(opts)}
	r.behind.SetLimit(writersBehind)
	if r.journal, err = attempts.OpenJournal(opts.Bundle); err != nil {
		return nil, err
	}
	if r.truth, err = opts.Bundle.OpenGroundTruth(); err != nil {
		return nil, errors.Join(err, r.journal.Close())
	}
	if err := r.settle(); err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

// Close ends the connections. What finished actions left in the background lives on.
func (r *Runner) Close() {
	r.hosts.close()
	_, _ = r.journal.Close(), r.truth.Close() // both are synced
}

// EndLeftovers ends what finished actions left running, on every host.
func (r *Runner) EndLeftovers(work *control.Work) {
	r.hosts.endLeftovers(r.Grace, work.Forced.Done(), r.Log.Printf)
}

type finished struct {
	action int
	err    error
}

// Run executes the selected actions. An error means that something could not be
// recorded; no action starts after that.
func (r *Runner) Run(selection schedule.Selection) error {
	selected := make(map[string]bool, len(selection.Actions))
	for _, id := range selection.Actions {
		selected[id] = true
	}
	q := newQueue(r.Graph, func(id string) bool { return selected[id] }, r.succeeded)
	err := r.hold(selection.Held)
	done := make(chan finished)
	for running, changed := 0, true; ; {
		r.Control.Poll()
		select {
		case <-r.Control.Changed():
			changed = true
		default:
		}
		if changed && err == nil {
			err = r.passOver(q.drop(r.withdrawn))
		}
		if err == nil {
			err = r.passOver(q.dropBlocked())
		}
		for err == nil && running < r.MaxParallel {
			action, ok := q.next()
			if !ok {
				break
			}
			running++
			go func() { done <- finished{action, r.attempt(r.Graph.Nodes[action])} }()
		}
		if changed = false; running == 0 {
			return errors.Join(err, r.behind.Wait())
		}
		select {
		case <-r.Control.Changed():
			changed = true
		case f := <-done:
			running--
			q.finish(f.action, r.succeeded(r.Graph.Nodes[f.action].ActionID))
			if err == nil {
				err = f.err
			}
		}
	}
}

func (r *Runner) withdrawn(node plans.Node) bool {
	return r.Control.Stop() != nil || r.Control.Cancel(runbundle.StageRunner, node.ActionID) != nil
}

// hold says why actions in a request's scope stay as they are.
func (r *Runner) hold(held []schedule.Held) error {
	reasons := make(map[string]string, len(held))
	for _, h := range held {
		reasons[h.ActionID] = h.ReasonCode
	}
	var blocked []int
	for i, node := range r.Graph.Nodes {
		switch reasons[node.ActionID] {
		case schedule.ReasonNotIdempotent:
			r.Log.Printf("%s was cut off and is not idempotent; to run it again, retry action %s", label(node), node.ActionID)
		case runbundle.ReasonDependencyFailed:
			blocked = append(blocked, i)
		}
	}
	return r.passOver(blocked)
}

// passOver records actions that will not run. One that has run before keeps its
// last row, which a later request must still see.
func (r *Runner) passOver(actions []int) error {
	var rows []runbundle.Attempt
	for _, i := range actions {
		node := r.Graph.Nodes[i]
		h := r.history(node.ActionID)
		row := r.newRow(node, h.Next(), time.Now())
		row.Marker = ""
		r.explainSkip(&row)
		if h.Untried() && (h.Last == nil || h.Last.ReasonCode != row.ReasonCode || row.Skip != nil) {
			rows = append(rows, row)
		}
		r.Log.Printf("%s %s: %s", label(node), row.Outcome, row.Message)
	}
	return r.record(rows...)
}

func (r *Runner) explainSkip(row *runbundle.Attempt) {
	if c := r.Control.Cancel(runbundle.StageRunner, row.ActionID); c != nil {
		r.cutShort.Store(true)
		row.Outcome, row.ReasonCode, row.Message = runbundle.OutcomeCancelled, schedule.ReasonCancelledBeforeStart, "it had not begun"
		row.Skip = &runbundle.Skip{Reason: r.Redactor.Text(c.Reason), Source: "cancel:" + c.RequestID, Actor: c.RequestedBy}
	} else if stop := r.Control.Stop(); stop != nil {
		row.Outcome, row.ReasonCode, row.Message = runbundle.OutcomeSkipped, runbundle.ReasonStoppedByPause, "a pause stopped the run"
		row.Skip = stop.Skip()
		row.Skip.Reason = r.Redactor.Text(row.Skip.Reason)
	} else {
		row.Outcome, row.ReasonCode, row.Message = runbundle.OutcomeSkipped, runbundle.ReasonDependencyFailed, "a step that it needs did not succeed"
	}
}

func (r *Runner) record(rows ...runbundle.Attempt) error {
	if len(rows) == 0 {
		return nil
	}
	if err := r.truth.Append(rows...); err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, row := range rows {
		r.histories[row.ActionID] = schedule.History{Last: &row, Started: r.histories[row.ActionID].Started}
	}
	return nil
}

func (r *Runner) history(actionID string) schedule.History {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.histories[actionID]
}

func (r *Runner) succeeded(actionID string) bool {
	return r.history(actionID).Status() == schedule.Success
}
