// Package runinput reads back what a run was built from and what it has done,
// for the stages that come after the runner.
package runinput

import (
	"os"

	"github.com/runtower/runtower/plans"
	"github.com/runtower/runtower/runbundle"
	"github.com/runtower/runtower/runbundle/inventory"
)

// Run is a built run, as its bundle records it.
type Run struct {
	Graph *plans.Graph
	Steps map[string]*plans.Step
	Lab   inventory.Snapshot
	// Attempts is the ground truth, and Latest each action's last row.
	Attempts []runbundle.Attempt
	Latest   map[string]runbundle.Attempt
}

// Read reads a bundle. An error that matches [io/fs.ErrNotExist] means that it was never built.
func Read(b runbundle.Bundle) (Run, error) {
	var r Run
	data, err := os.ReadFile(b.Path(runbundle.GraphPath))
	if err != nil {
		return Run{}, err
	}
	if r.Graph, err = plans.ParseGraph(data); err != nil {
		return Run{}, err
	}
	if data, err = os.ReadFile(b.Path(runbundle.SnapshotPath)); err != nil {
		return Run{}, err
	}
	if r.Lab, err = inventory.ParseSnapshot(data); err != nil {
		return Run{}, err
	}
	if r.Attempts, err = b.Attempts(); err != nil {
		return Run{}, err
	}
	r.Steps, r.Latest = r.Graph.StepsByID(), runbundle.Latest(r.Attempts)
	return r, nil
}
