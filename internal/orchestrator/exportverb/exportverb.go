// Package exportverb is the orchestrator's export verb: it holds a run still, and writes its archive.
package exportverb

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/runtower/runtower/artifacts/export"
	"github.com/runtower/runtower/runbundle"
)

// ErrFailed marks an export that was admitted and then could not be written.
var ErrFailed = errors.New("the export failed")

// Options says what to export, and where to.
type Options struct {
	Bundle runbundle.Bundle
	Store  export.Store
	// Archive describes the archive. Its RunID is taken from Bundle.
	Archive export.Options
	// LockFD is the descriptor of a run lock that was handed over, or zero. Whoever hands over
	// the lock has accepted and audited the export, so it is not judged again.
	LockFD int
	// Admit judges and audits an export that nobody has accepted yet, and returns the audit log's
	// head after that row. A run whose manifest is damaged has the zero manifest.
	Admit func(runbundle.Manifest) (*export.AuditHead, error)
	// RequestedBy names who asked for an export that passes Admit.
	RequestedBy string
}

// Run writes and publishes one export. It never changes the bundle.
func Run(ctx context.Context, opts Options) (export.Record, error) {
	opts.Archive.RunID = opts.Bundle.ID()
	if _, err := opts.Bundle.State(); errors.Is(err, fs.ErrNotExist) {
		return export.Record{}, fmt.Errorf("%s has no run %q: %w", opts.Bundle.Workspace(), opts.Bundle.ID(), fs.ErrNotExist)
	}
	lock, err := opts.lock()
	if err != nil {
		return export.Record{}, err
	}
	defer lock.Release()
	if opts.LockFD == 0 {
		if err := opts.begin(); err != nil {
			return export.Record{}, err
		}
	}
	record, err := opts.Store.Create(ctx, opts.Bundle.Dir(), opts.Archive)
	if err != nil {
		return export.Record{}, fmt.Errorf("%w: %w", ErrFailed, err)
	}
	return record, nil
}

func (o *Options) lock() (*runbundle.Lock, error) {
	if o.LockFD != 0 {
		return o.Bundle.AdoptLock(runbundle.VerbExport, o.LockFD)
	}
	lock, err := o.Bundle.Lock(runbundle.VerbExport)
	if errors.Is(err, runbundle.ErrLocked) {
		return nil, fmt.Errorf("%w: export it once that has ended", err)
	}
	return lock, err
}

// begin does for a start by hand what the appliance does before it spawns the verb.
func (o *Options) begin() (err error) {
	manifest, _ := o.Bundle.Manifest() // what is left of a damaged run is still evidence
	if o.Archive.AuditHead, err = o.Admit(manifest); err != nil {
		return err
	}
	// Without an appliance, nobody else clears up after a killed export.
	err = o.Store.Sweep(func(runID string) bool {
		holder, err := o.Bundle.Workspace().Bundle(runID).Holder()
		return runID != o.Bundle.ID() && (holder != nil || err != nil)
	})
	if err != nil {
		return fmt.Errorf("clear up after earlier exports: %w", err)
	}
	_, err = o.Store.Begin(o.Archive, o.RequestedBy)
	return err
}
