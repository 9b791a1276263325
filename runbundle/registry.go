package runbundle

import (
	"context"
	"errors"
	"hash/maphash"
	"io/fs"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/runtower/runtower/internal/durable"
)

// warmSweepWait is how long opening with an index waits for the bundles to be checked against it.
const warmSweepWait = 200 * time.Millisecond

// RegistryOptions configures a [Registry]. The zero value works.
type RegistryOptions struct {
	// IndexPath names a file that makes the next opening quick. It is only a
	// cache, rebuilt from the bundles if it is missing or damaged.
	IndexPath string
	// OnChange is told when a run appears, changes or is removed after opening,
	// and when a running one makes progress. It must be quick, and not call Refresh.
	OnChange func(Summary)
}

// Registry lists the runs of a workspace from memory, and follows their files
// whoever changes them. It is safe for concurrent use.
//
// It watches two directories, runs/ and its locks, and polls the bundles that
// have lately shown up in either. What neither shows, such as a finished run
// being edited in place, is found by a sweep that takes a hundredth of one core.
type Registry struct {
	workspace Workspace
	options   RegistryOptions
	stop      context.CancelFunc
	workers   sync.WaitGroup
	// opened is set once changes are reported, and unsaved while the index is behind.
	opened, unsaved atomic.Bool
	// reading serialises the readings of one run, so that an older never replaces a newer.
	reading [64]sync.Mutex
	seed    maphash.Seed

	mu      sync.RWMutex
	byID    map[string]*entry
	ordered []*entry // by oldestFirst, once sorted is set
	sorted  bool
	shared  sharedParts
	// lively holds, for each run that is polled, when it last changed.
	lively map[string]time.Time
}

// entry is replaced, never changed, once it is in the registry.
type entry struct {
	Summary
	stamp stamp
}

// OpenRegistry reads the workspace's runs and starts to follow them. Without a
// usable index it reads every bundle before it returns.
func OpenRegistry(workspace Workspace, options RegistryOptions) (*Registry, error) {
	if err := durable.MkdirAll(workspace.locks(), DirPerm); err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	r := &Registry{
		workspace: workspace, options: options, stop: stop, seed: maphash.MakeSeed(),
		byID: map[string]*entry{}, lively: map[string]time.Time{},
	}
	watcher := watchDirectories(workspace) // before the first look, so that nothing falls between
	r.loadIndex()
	err := r.reconcile(ctx)
	r.mu.Lock()
	slices.SortFunc(r.ordered, oldestFirst)
	r.sorted = true
	r.mu.Unlock()

	swept := make(chan struct{})
	r.workers.Go(func() { r.follow(ctx, watcher) })
	r.workers.Go(func() { r.maintain(ctx, swept) })
	if err != nil {
		return nil, errors.Join(err, r.Close())
	}
	select {
	case <-swept:
	case <-time.After(warmSweepWait):
	}
	r.opened.Store(true)
	return r, nil
}

// Close stops following the bundles and saves the index.
func (r *Registry) Close() error {
	r.stop()
	r.workers.Wait()
	return r.saveIndex()
}

// Get returns what is known of a run, without touching the disk.
func (r *Registry) Get(id string) (Summary, bool) { return r.entry(id).summary() }

// Refresh returns the run as its files are now, and brings the registry up to
// date with them. It reads them only if they have changed.
func (r *Registry) Refresh(id string) (Summary, bool) { return r.refresh(id).summary() }

func (e *entry) summary() (Summary, bool) {
	if e == nil {
		return Summary{}, false
	}
	return e.Summary, true
}

func (r *Registry) entry(id string) *entry {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return r.byID[id]
}

func (r *Registry) refresh(id string) *entry {
	if !ValidRunID(id) {
		return nil
	}
	reading := &r.reading[maphash.String(r.seed, id)%uint64(len(r.reading))]
	reading.Lock()
	defer reading.Unlock()

	old := r.entry(id)
	fresh, err := readEntry(r.workspace.Bundle(id), old)
	if err != nil && !errors.Is(err, fs.ErrNotExist) || fresh == old {
		return old // a passing failure, such as too many open files, says nothing of the run
	}
	r.replace(id, old, fresh)
	if r.options.OnChange != nil && r.opened.Load() {
		changed, exists := fresh.summary()
		if !exists {
			changed, changed.Removed = old.Summary, true
		}
		r.options.OnChange(changed)
	}
	return fresh
}

// readEntry returns old if the bundle is as it was.
func readEntry(b Bundle, old *entry) (*entry, error) {
	// The stamp comes first: a change during the reading then shows in the next one.
	stamp, err := b.stamp()
	if err != nil {
		return nil, err
	}
	if old != nil && old.stamp == stamp && old.State != StateDamaged && old.Activity == nil {
		return old, nil
	}
	summary, err := b.summarize()
	if err != nil {
		return nil, err
	}
	if old != nil && old.stamp == stamp && old.State == summary.State {
		return old, nil
	}
	if info, err := os.Lstat(b.Path(ManifestPath)); err == nil && summary.StartedAt.IsZero() {
		summary.StartedAt = info.ModTime().UTC()
	}
	return &entry{summary, stamp}, nil
}

// replace puts fresh in the place of old. Either may be nil.
func (r *Registry) replace(id string, old, fresh *entry) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.unsaved.Store(true)
	if old != nil {
		at, found := slices.BinarySearchFunc(r.ordered, old, oldestFirst)
		if !found || r.ordered[at] != old {
			at = slices.Index(r.ordered, old)
		}
		r.ordered = slices.Delete(r.ordered, at, at+1)
		delete(r.byID, id)
	}
	if fresh == nil {
		return
	}
	r.shared.share(&fresh.Summary)
	at := len(r.ordered)
	if r.sorted {
		at, _ = slices.BinarySearchFunc(r.ordered, fresh, oldestFirst)
	}
	r.ordered, r.byID[fresh.RunID] = slices.Insert(r.ordered, at, fresh), fresh
	if fresh.State == StateRunning {
		r.lively[id] = time.Now()
	}
}
