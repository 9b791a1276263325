package audit_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/runtower/runtower/audit"
)

func Example() {
	dir, err := os.MkdirTemp("", "audit")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()
	path, state := filepath.Join(dir, "audit.jsonl"), filepath.Join(dir, "state")

	trail, err := audit.Open(audit.Options{Path: path, StateDir: state})
	if err != nil {
		log.Panic(err)
	}
	defer trail.Close()
	err = trail.Append(audit.Event{
		Actor:   audit.Actor{Username: "operator", AuthProvider: "local"},
		Action:  "runs.start",
		Target:  map[string]any{"lab": "default"},
		Outcome: audit.Allowed,
	})
	if err != nil {
		log.Panic(err) // not recorded, so do not start the run
	}

	report, err := audit.Verify(context.Background(), path, state)
	fmt.Println(report.OK, report.Rows, err)
	// Output: true 1 <nil>
}
