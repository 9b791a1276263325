package tower_test

import (
	"fmt"
	"slices"

	"github.com/runtower/runtower/controlplane/tower"
	"github.com/runtower/runtower/runbundle"
)

func Example() {
	// With a registry, this is registry.All(runbundle.Query{}).
	timedOut := []runbundle.AssetResult{{AssetID: "web-01", Failures: []string{runbundle.ReasonTimeout}}}
	runs := slices.Values([]*runbundle.Summary{
		{RunID: "third", Plan: "smoke", State: runbundle.StateFailed, Assets: timedOut},
		{RunID: "second", Plan: "smoke", State: runbundle.StateSuccess},
		{RunID: "first", Plan: "smoke", State: runbundle.StateFailed, Assets: timedOut},
	})
	for _, group := range tower.Failures(runs, tower.FailureFilter{}) {
		fmt.Println(group.Count, group.Plan, group.AssetID, group.ReasonCode)
	}
	// Output: 2 smoke web-01 timeout
}
