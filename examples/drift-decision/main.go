// Command drift-decision prints what resuming a run would come to, given its lab as it is now.
// It changes nothing.
//
//	go run ./examples/drift-decision WORKSPACE RUN_ID
package main

import (
	"encoding/json"
	"log"
	"os"
	"path/filepath"

	"github.com/runtower/runtower/runbundle"
	"github.com/runtower/runtower/runbundle/drift"
	"github.com/runtower/runtower/runbundle/inventory"
)

func main() {
	if len(os.Args) != 3 {
		log.Fatal("usage: drift-decision WORKSPACE RUN_ID")
	}
	bundle := runbundle.Workspace(os.Args[1]).Bundle(os.Args[2])
	manifest, err := bundle.Manifest()
	if err != nil {
		log.Fatal(err)
	}
	current, err := inventory.Load(filepath.Join(os.Args[1], "labs"), manifest.Lab.Name)
	if err != nil {
		log.Fatal(err)
	}
	// The prior snapshot only names what changed: without it, the hashes still decide.
	pinned, _ := os.ReadFile(bundle.Path(runbundle.SnapshotPath))
	prior, _ := inventory.ParseSnapshot(pinned)

	decision := drift.Decide(drift.Input{
		RunID: bundle.ID(), NewRunID: "a-new-run",
		PriorSHA256: manifest.Lab.InventorySnapshotSHA256, Prior: prior, Current: current,
	})
	if err := json.NewEncoder(os.Stdout).Encode(decision); err != nil {
		log.Fatal(err)
	}
}
