package supervisor_test

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/runtower/runtower/controlplane/supervisor"
	"github.com/runtower/runtower/runbundle"
)

func Example() {
	dir, err := os.MkdirTemp("", "workspace")
	if err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()

	exits := make(chan supervisor.Exit, 1)
	verbs, err := supervisor.Open(supervisor.Options{
		Workspace: runbundle.Workspace(dir),
		Dir:       filepath.Join(dir, "state", "verbs"),
		Command:   []string{"sh", "-c", "exit 10", "orchestrator"},
		Limits:    func() supervisor.Limits { return supervisor.Limits{Runs: 1, Exports: 1} },
		OnExit:    func(exit supervisor.Exit) error { exits <- exit; return nil },
	})
	if err != nil {
		panic(err)
	}
	defer verbs.Close()

	reservation, err := verbs.Reserve("first", runbundle.VerbSimulate)
	if err != nil {
		panic(err)
	}
	defer reservation.Release()
	if err := reservation.Spawn(); err != nil {
		panic(err)
	}
	exit := <-exits
	fmt.Println(exit.RunID, exit.Verb, *exit.Code)
	// Output: first simulate 10
}
