package drift_test

import (
	"encoding/json"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/runbundle/drift"
	"github.com/runtower/runtower/runbundle/inventory"
)

var (
	before = inventory.Snapshot{Assets: []inventory.Asset{{ID: "same"}, {ID: "moved", Host: "192.0.2.1"}, {ID: "tagged"}, {ID: "gone"}}}
	after  = inventory.Snapshot{Assets: []inventory.Asset{{ID: "tagged", Tags: []string{"web"}}, {ID: "new"}, {ID: "moved", Host: "192.0.2.2"}, {ID: "same", Port: 22}}}
)

func inputFor(current inventory.Snapshot) drift.Input {
	return drift.Input{RunID: "old", NewRunID: "next", PriorSHA256: before.SHA256(), Prior: before, Current: current}
}

func TestEveryPolicyAndRequestHasItsDecision(t *testing.T) {
	for _, c := range []struct {
		override bool
		policy   drift.Policy
		want     drift.Outcome
		reason   string
	}{
		{false, drift.Policy{}, drift.ContinuationRun, drift.ReasonDriftDetected},
		{false, drift.Policy{AllowOverride: true}, drift.ContinuationRun, drift.ReasonDriftDetected},
		{false, drift.Policy{Deny: true}, drift.Denied, drift.ReasonDriftDenied},
		{false, drift.Policy{Deny: true, AllowOverride: true}, drift.Denied, drift.ReasonDriftDenied},
		{true, drift.Policy{}, drift.Denied, drift.ReasonOverrideForbidden},
		{true, drift.Policy{AllowOverride: true}, drift.SameRun, drift.ReasonDriftOverridden},
		{true, drift.Policy{Deny: true}, drift.Denied, drift.ReasonOverrideForbidden},
		{true, drift.Policy{Deny: true, AllowOverride: true}, drift.SameRun, drift.ReasonDriftOverridden},
	} {
		in := inputFor(after)
		in.Override, in.Policy = c.override, c.policy
		got := drift.Decide(in)
		want := drift.Decision{Decision: c.want, ReasonCode: c.reason, RunID: "old", Drift: got.Drift}
		if c.want == drift.ContinuationRun {
			want.RunID, want.BaselineRunRef = "next", &in.RunID
		}
		assert.Equal(t, want, got, "%+v", c)

		in.Current = before
		got = drift.Decide(in)
		assert.Equal(t, drift.Decision{Decision: drift.SameRun, ReasonCode: drift.ReasonNoDrift, RunID: "old", Drift: got.Drift}, got, "%+v", c)
	}
}

func TestTheReportNamesWhatChangedInAnyOrder(t *testing.T) {
	reversed := inventory.Snapshot{Assets: slices.Clone(after.Assets)}
	slices.Reverse(reversed.Assets)
	for _, current := range []inventory.Snapshot{after, reversed} {
		decision := drift.Decide(inputFor(current))
		data, err := json.Marshal(decision)
		require.NoError(t, err)
		assert.JSONEq(t, `{"decision": "continuation_run", "run_id": "next", "baseline_run_ref": "old", "reason_code": "drift_detected",
			"drift": {"drifted": true, "prior_sha256": "`+before.SHA256()+`", "current_sha256": "`+after.SHA256()+`",
			"added": ["new"], "removed": ["gone"], "changed": ["moved", "tagged"]}}`, string(data))
		for id, touched := range map[string]bool{"same": false, "new": true, "gone": true, "tagged": true} {
			assert.Equal(t, touched, decision.Drift.Touches(id), id)
		}
	}
}

func TestWithoutATrustedPriorNoAssetCountsAsUnchanged(t *testing.T) {
	for name, in := range map[string]drift.Input{
		"no prior hash":     {Prior: before, Current: before},
		"no prior snapshot": {PriorSHA256: after.SHA256(), Current: before},
		"edited snapshot":   {PriorSHA256: after.SHA256(), Prior: before, Current: before},
	} {
		decision := drift.Decide(in)
		assert.Equal(t, drift.ContinuationRun, decision.Decision, name)
		assert.Equal(t, []string{"gone", "moved", "same", "tagged"}, decision.Drift.Changed, name)
	}
}
