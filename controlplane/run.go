package controlplane

import (
	"errors"
	"io"
	"io/fs"
	"net/http"

	"github.com/runtower/runtower/artifacts"
	"github.com/runtower/runtower/plans"
	"github.com/runtower/runtower/runbundle"
	"github.com/runtower/runtower/runbundle/inventory"
)

// maxFixedFile bounds a plan, snapshot or graph that is read whole from a bundle.
const maxFixedFile = 64 << 20

// A file of the run cannot be understood; the message names it. Restore the bundle from a backup.
const reasonRunDamaged = "run_damaged"

// run is a bundle as a request found it. Its subject is missing if there is none.
type run struct {
	runbundle.Bundle
	manifest runbundle.Manifest
	// damage is why the manifest cannot be read. The run then belongs to no lab.
	damage error
	on     subject
}

func (p *Plane) bundle(runID string) runbundle.Bundle {
	return runbundle.Workspace(p.dir).Bundle(runID)
}

func (p *Plane) findRun(id string) run {
	r := run{Bundle: p.bundle(id), on: subject{kind: "run", ids: map[string]any{"run_id": id}}}
	r.manifest, r.damage = r.Manifest()
	r.on.missing = !runbundle.ValidRunID(id) || errors.Is(r.damage, fs.ErrNotExist)
	r.on.lab = r.manifest.Lab.Name
	return r
}

// sound refuses to act on a run whose manifest cannot be read.
func (r run) sound() error { return damaged(r.damage) }

// damaged gives an error about a bundle's content the form that a caller sees.
func damaged(err error) error {
	if errors.Is(err, runbundle.ErrDamaged) || errors.Is(err, runbundle.ErrVersion) {
		return refuse(http.StatusConflict, reasonRunDamaged, "%v", err)
	}
	return err
}

// readFixed reads a file that Runtower itself chose, passing no link.
func (r run) readFixed(path string) ([]byte, error) {
	file, err := artifacts.OpenFixed(r.Dir(), path)
	if err != nil {
		return nil, artifactError(err)
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, maxFixedFile))
}

// graph returns the compiled plan, or nil if the run has none.
func (r run) graph() (*plans.Graph, error) {
	data, err := r.readFixed(runbundle.GraphPath)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	graph, err := plans.ParseGraph(data)
	if err != nil {
		return nil, refuse(http.StatusConflict, reasonRunDamaged, "%s: %v", runbundle.GraphPath, err)
	}
	return graph, nil
}

// snapshot returns the lab as the run pinned it. It is empty if that cannot be read.
func (r run) snapshot() inventory.Snapshot {
	data, _ := r.readFixed(runbundle.SnapshotPath)
	snapshot, _ := inventory.ParseSnapshot(data)
	return snapshot
}
