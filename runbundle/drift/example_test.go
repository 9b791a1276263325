package drift_test

import (
	"fmt"

	"github.com/runtower/runtower/runbundle/drift"
	"github.com/runtower/runtower/runbundle/inventory"
)

func ExampleDecide() {
	then := inventory.Snapshot{Assets: []inventory.Asset{{ID: "web-01"}}}
	now := inventory.Snapshot{Assets: []inventory.Asset{{ID: "web-01"}, {ID: "web-02"}}}

	decision := drift.Decide(drift.Input{RunID: "first", NewRunID: "second", PriorSHA256: then.SHA256(), Prior: then, Current: now})
	fmt.Println(decision.Decision, decision.RunID, decision.Drift.Added)
	// Output: continuation_run second [web-02]
}
