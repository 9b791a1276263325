package runbundle_test

import (
	"fmt"
	"log"
	"os"
	"time"

	"github.com/runtower/runtower/runbundle"
)

func Example() {
	dir, err := os.MkdirTemp("", "workspace")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()
	workspace := runbundle.Workspace(dir)

	manifest := runbundle.Manifest{StartedAt: time.Now(), Status: runbundle.StatusSuccess, Plan: runbundle.PlanRef{Name: "smoke"}}
	if err := workspace.Bundle("first").WriteManifest(manifest); err != nil {
		fmt.Println(err)
		return
	}
	registry, err := runbundle.OpenRegistry(workspace, runbundle.RegistryOptions{})
	if err != nil {
		fmt.Println(err)
		return
	}
	defer registry.Close()
	for run := range registry.All(runbundle.Query{Plan: "smoke"}) {
		fmt.Println(run.RunID, run.State)
	}
	// Output: first success
}
