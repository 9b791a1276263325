package control

import (
	"context"

	"github.com/runtower/runtower/runbundle"
)

// Work is a stage or an action that is under way.
type Work struct {
	// Cancelled ends with a cancel in either mode, and Forced only with a forced one.
	Cancelled, Forced context.Context

	watcher         *Watcher
	stage, actionID string
	cancel, force   context.CancelFunc
}

// Begin registers a stage, or with an actionID one of its actions. End must follow.
func (w *Watcher) Begin(stage, actionID string) *Work {
	work := &Work{watcher: w, stage: stage, actionID: actionID}
	work.Forced, work.force = context.WithCancel(context.Background())
	work.Cancelled, work.cancel = context.WithCancel(work.Forced)
	w.mu.Lock()
	defer w.mu.Unlock()
	w.work[work] = struct{}{}
	for _, cancel := range w.cancels {
		work.apply(cancel)
	}
	return work
}

func (k *Work) apply(c runbundle.Cancel) {
	switch {
	case !covers(c, k.stage, k.actionID):
	case c.Mode == runbundle.CancelForce:
		k.force()
	default:
		k.cancel()
	}
}

// Cause returns the cancel that covers the work, or nil.
func (k *Work) Cause() *runbundle.Cancel { return k.watcher.Cancel(k.stage, k.actionID) }

// End says that the work is over and recorded, which honours a cancel of it.
func (k *Work) End() {
	k.force()
	k.watcher.mu.Lock()
	defer k.watcher.mu.Unlock()
	delete(k.watcher.work, k)
}

func (w *Watcher) atWorkOn(c runbundle.Cancel) bool {
	for work := range w.work {
		if covers(c, work.stage, work.actionID) {
			return true
		}
	}
	return false
}
