package runbundle

import (
	"context"
	"errors"
	"io"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/fsnotify/fsnotify"
)

const (
	pollEvery = 200 * time.Millisecond
	// livelyFor is how long a run is polled after its last change: a copy may be slow.
	livelyFor = 30 * time.Second
	// maxPolled bounds one round of polling, for when thousands of bundles are copied in.
	maxPolled = 500

	minSweepPause = 2 * time.Second
	// sweepShare is how many times its own duration a sweep rests.
	sweepShare = 100
	saveEvery  = 5 * time.Minute
)

// watchDirectories returns nil where there is no watching, and polling has to do.
// The kqueue of other systems would keep a descriptor open for every bundle.
func watchDirectories(w Workspace) *fsnotify.Watcher {
	if runtime.GOOS != "linux" {
		return nil
	}
	watcher, err := fsnotify.NewWatcher()
	if err != nil {
		return nil
	}
	if watcher.Add(w.Runs()) != nil || watcher.Add(w.locks()) != nil {
		_ = watcher.Close()
		return nil
	}
	return watcher
}

// follow reads the runs that the watcher names, and polls the lively ones.
func (r *Registry) follow(ctx context.Context, watcher *fsnotify.Watcher) {
	var events <-chan fsnotify.Event
	var overflows <-chan error
	if watcher != nil {
		defer func() { _ = watcher.Close() }()
		events, overflows = watcher.Events, watcher.Errors
	}
	ticker := time.NewTicker(pollEvery)
	defer ticker.Stop()
	var listed time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case event := <-events:
			id := filepath.Base(event.Name)
			if filepath.Dir(event.Name) == r.workspace.locks() {
				id = strings.TrimSuffix(id, lockSuffix)
			}
			r.notice(id)
		case <-overflows: //nolint:errcheck // whatever the error, events may be lost
			_ = r.reconcile(ctx) // the next sweep tries again
		case <-ticker.C:
			if info, err := os.Stat(r.workspace.Runs()); watcher == nil && err == nil && !info.ModTime().Equal(listed) {
				listed = info.ModTime()
				_ = r.reconcile(ctx)
			}
			r.poll()
		}
	}
}

// notice reads a run now, and has it polled for a while.
func (r *Registry) notice(id string) {
	if ValidRunID(id) {
		r.mu.Lock()
		r.lively[id] = time.Now()
		r.mu.Unlock()
		r.refresh(id)
	}
}

func (r *Registry) poll() {
	holders, _ := r.workspace.Holders()
	due := slices.Collect(maps.Keys(holders))
	r.mu.RLock()
	for id := range r.lively { // in random order, so that each has its turn
		if _, held := holders[id]; !held && len(due) < len(holders)+maxPolled {
			due = append(due, id)
		}
	}
	r.mu.RUnlock()
	for _, id := range due {
		before := r.entry(id)
		after := r.refresh(id)
		r.mu.Lock()
		if after != before || after != nil && after.State == StateRunning {
			r.lively[id] = time.Now()
		} else if time.Since(r.lively[id]) > livelyFor {
			delete(r.lively, id)
		}
		r.mu.Unlock()
	}
}

// reconcile reads the bundles that have come or gone, and those that are locked.
func (r *Registry) reconcile(ctx context.Context) error {
	dir, err := os.Open(r.workspace.Runs())
	if err != nil {
		return err
	}
	defer dir.Close()
	present := map[*entry]struct{}{}
	for err == nil && ctx.Err() == nil {
		var names []string
		names, err = dir.Readdirnames(1024)
		for _, id := range names {
			e := r.entry(id)
			if e == nil {
				e = r.refresh(id)
			}
			present[e] = struct{}{}
		}
	}
	if !errors.Is(err, io.EOF) {
		return err
	}
	for _, e := range r.entries() {
		if _, found := present[e]; !found {
			r.refresh(e.RunID)
		}
	}
	r.poll()
	return nil
}

func (r *Registry) entries() []*entry {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return slices.Clone(r.ordered)
}

// maintain sweeps, newest run first, and saves the index. It closes swept after the first sweep.
func (r *Registry) maintain(ctx context.Context, swept chan<- struct{}) {
	var saved time.Time
	for first := true; ; first = false {
		began := time.Now()
		if !first {
			_ = r.reconcile(ctx) // the next sweep tries again
		}
		for _, e := range slices.Backward(r.entries()) {
			if ctx.Err() != nil {
				return
			}
			r.refresh(e.RunID)
		}
		rest := max(minSweepPause, sweepShare*time.Since(began))
		if first {
			close(swept)
		}
		if time.Since(saved) > saveEvery && r.unsaved.Load() && r.saveIndex() == nil {
			saved = time.Now()
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(rest):
		}
	}
}
