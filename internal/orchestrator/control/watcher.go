// Package control follows the requests under a run's control/ directory, and
// tells stages and actions when they must stop.
//
// The files are what counts. A signal only makes the watcher look at once, or, if
// no file asks for as much, is itself written down as a cancel of the run.
package control

import (
	"os"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/runtower/runtower/internal/ids"
	"github.com/runtower/runtower/runbundle"
)

const pollEvery = 100 * time.Millisecond

// Watcher is safe for concurrent use.
type Watcher struct {
	bundle  runbundle.Bundle
	logf    func(format string, args ...any)
	changed chan struct{}
	quit    chan struct{}
	looping sync.WaitGroup

	mu        sync.Mutex
	cancels   []runbundle.Cancel // all that were seen, since narrow ones leave the file
	stop      *runbundle.Stop
	work      map[*Work]struct{}
	complaint string
}

// Watch starts to follow a run's requests and the signals that the process gets.
func Watch(b runbundle.Bundle, signals <-chan os.Signal, logf func(format string, args ...any)) *Watcher {
	w := &Watcher{bundle: b, logf: logf, changed: make(chan struct{}, 1), quit: make(chan struct{}), work: map[*Work]struct{}{}}
	w.looping.Go(func() {
		ticker := time.NewTicker(pollEvery)
		defer ticker.Stop()
		for {
			select {
			case <-w.quit:
				return
			case <-ticker.C:
				w.Poll()
			case signal := <-signals:
				w.Poll()
				w.obey(signal)
			}
		}
	})
	return w
}

// Close stops watching.
func (w *Watcher) Close() {
	close(w.quit)
	w.looping.Wait()
	w.Poll() // a narrow cancel that came too late still belongs in the history
}

// Changed delivers a value after a new request.
func (w *Watcher) Changed() <-chan struct{} { return w.changed }

// Poll reads the files now. Call it before starting anything that cannot be undone.
func (w *Watcher) Poll() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.stop == nil {
		stop, err := w.bundle.Stop()
		if w.complain(err); stop != nil {
			w.stop = stop
			w.logf("%s paused the work, so no further action starts: %s", stop.RequestedBy, stop.Reason)
			w.announce()
		}
	}
	cancel, err := w.bundle.Cancel()
	if cancel != nil {
		err = cancel.Check()
	}
	if w.complain(err); cancel == nil || err != nil {
		return
	}
	w.add(*cancel)
	// While its target winds down the file stays, so that it can be escalated.
	if cancel.Scope != runbundle.ScopeRun && !w.atWorkOn(*cancel) {
		w.complain(w.bundle.ArchiveCancel(cancel.RequestID))
	}
}

func (w *Watcher) complain(err error) {
	if err != nil && err.Error() != w.complaint {
		w.complaint = err.Error()
		w.logf("a request under control/ has a problem: %v", err)
	}
}

func (w *Watcher) announce() {
	select {
	case w.changed <- struct{}{}:
	default:
	}
}

func (w *Watcher) add(cancel runbundle.Cancel) {
	if slices.ContainsFunc(w.cancels, func(c runbundle.Cancel) bool {
		return c.Mode == cancel.Mode && c.Scope == cancel.Scope && c.Target == cancel.Target
	}) {
		return
	}
	w.cancels = append(w.cancels, cancel)
	w.logf("%s", describe(cancel))
	for work := range w.work {
		work.apply(cancel)
	}
	w.announce()
}

func describe(c runbundle.Cancel) string {
	text := string(c.Mode) + " cancel of the run"
	if c.Scope != runbundle.ScopeRun {
		text = string(c.Mode) + " cancel of " + string(c.Scope) + " " + c.Target.Stage + c.Target.ActionID
	}
	if c.RequestedBy != "" {
		text += " by " + c.RequestedBy
	}
	if c.Reason != "" {
		text += ": " + c.Reason
	}
	return text
}

// obey makes a cancel of a signal. A second Ctrl-C forces, but a second TERM does
// not: the first may have been the file that it follows.
func (w *Watcher) obey(signal os.Signal) {
	cancel := runbundle.Cancel{
		RequestID: ids.New(), RequestedAt: time.Now(), RequestedBy: "signal",
		Mode: runbundle.CancelGraceful, Scope: runbundle.ScopeRun, Reason: signal.String(),
	}
	standing := w.Cancel("", "")
	switch {
	case signal == syscall.SIGQUIT, signal == syscall.SIGINT && standing != nil:
		cancel.Mode = runbundle.CancelForce
	case signal != syscall.SIGINT && signal != syscall.SIGTERM && signal != syscall.SIGHUP, standing != nil:
		return
	}
	_, _, err := w.bundle.RequestCancel(cancel, nil)
	w.mu.Lock()
	defer w.mu.Unlock()
	w.complain(err)
	w.add(cancel)
}

// Stop returns the request of a pause to start no further action, or nil.
func (w *Watcher) Stop() *runbundle.Stop {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.stop
}

// Cancel returns the widest cancel that covers an action of a stage, or nil. Leave
// actionID empty to ask about the stage, and both to ask about the run.
func (w *Watcher) Cancel(stage, actionID string) *runbundle.Cancel {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, scope := range []runbundle.Scope{runbundle.ScopeRun, runbundle.ScopeStage, runbundle.ScopeAction} {
		for _, cancel := range w.cancels {
			if cancel.Scope == scope && covers(cancel, stage, actionID) {
				return &cancel
			}
		}
	}
	return nil
}

func covers(c runbundle.Cancel, stage, actionID string) bool {
	switch c.Scope {
	case runbundle.ScopeStage:
		return c.Target.Stage == stage
	case runbundle.ScopeAction:
		return c.Target.ActionID == actionID
	default:
		return true
	}
}

// Reason is the reason code of work that the cancel ended.
func Reason(c *runbundle.Cancel) string {
	switch c.Scope {
	case runbundle.ScopeStage:
		return runbundle.ReasonStageCancelled
	case runbundle.ScopeAction:
		return runbundle.ReasonActionCancelled
	default:
		return runbundle.ReasonRunCancelled
	}
}
