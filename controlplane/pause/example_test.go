package pause_test

import (
	"fmt"
	"os"

	"github.com/runtower/runtower/controlplane/pause"
)

func Example() {
	dir, err := os.MkdirTemp("", "state")
	if err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()

	pauses := pause.Open(dir, nil)
	if _, err := pauses.Add(pause.Pause{Control: pause.RunsExecute, Lab: "east", Owner: "ops", Reason: "patching"}); err != nil {
		panic(err)
	}
	fmt.Println(pauses.Check(pause.Work{Control: pause.RunsExecute, Lab: "east", Plan: "smoke"}))
	fmt.Println(pauses.Check(pause.Work{Control: pause.RunsExecute, Lab: "west", Plan: "smoke"}))
	// Output:
	// runs.execute is paused in lab east, by ops: patching
	// <nil>
}
