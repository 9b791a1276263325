package schedule_test

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/runtower/runtower/internal/schedule"
	"github.com/runtower/runtower/plans"
	"github.com/runtower/runtower/runbundle"
)

// A past is a run's graph and records. Each action has a state: "pending", "running" or "OUTCOME/REASON".
type past struct {
	graph   *plans.Graph
	rows    []runbundle.Attempt
	started map[string]int
	states  map[string]string
}

var states = []string{
	"pending", "running", "success/ok", "failed/nonzero_exit", "failed/interrupted", "failed/connection_lost",
	"cancelled/run_cancelled", "cancelled/cancelled_before_start", "skipped/dependency_failed",
}

func newPast() *past {
	return &past{graph: &plans.Graph{}, started: map[string]int{}, states: map[string]string{}}
}

// add adds a step with one action for each state, on assets 0, 1 and so on.
func (p *past) add(step plans.Step, states ...string) {
	p.graph.Steps = append(p.graph.Steps, step)
	for asset, state := range states {
		id := fmt.Sprint(step.ID, asset)
		p.graph.Nodes, p.states[id] = append(p.graph.Nodes, plans.Node{ActionID: id, StepID: step.ID, TargetAssetID: fmt.Sprint(asset)}), state
		if outcome, reason, finished := strings.Cut(state, "/"); finished {
			p.rows = append(p.rows, runbundle.Attempt{ActionID: id, Attempt: 1, Outcome: runbundle.Outcome(outcome), ReasonCode: reason})
		} else if state == "running" {
			p.started[id] = 1
		}
	}
}

func TestWhatEachRequestRuns(t *testing.T) {
	p := newPast()
	p.add(plans.Step{ID: "safe", Idempotent: true}, states...)
	p.add(plans.Step{ID: "risky"}, states...)
	for kind, want := range map[runbundle.DecisionKind]string{
		runbundle.Resume: "safe0 safe1 safe4 safe5 safe6 safe7 safe8 risky0 risky7 risky8",
		runbundle.Retry:  "safe0 safe1 safe3 safe4 safe5 safe6 safe7 safe8 risky0 risky3 risky7 risky8",
	} {
		selection, err := schedule.Select(p.graph, p.rows, p.started, schedule.Request{Kind: kind})
		require.NoError(t, err)
		assert.Equal(t, strings.Fields(want), selection.Actions, kind)
		assert.Len(t, selection.Held, 4)
	}

	selection, err := schedule.Select(p.graph, p.rows, p.started, schedule.Request{Scope: runbundle.ScopeStage, Target: runbundle.Target{Stage: "reporting"}})
	require.NoError(t, err)
	assert.Equal(t, schedule.Selection{Stages: []string{"reporting"}, Actions: []string{}, Held: []schedule.Held{}}, selection)
	for scope, target := range map[runbundle.Scope]runbundle.Target{"stage": {Stage: "telemetry"}, "action": {ActionID: "none"}, "lab": {}} {
		_, err := schedule.Select(p.graph, p.rows, p.started, schedule.Request{Scope: scope, Target: target})
		assert.ErrorIs(t, err, schedule.ErrInvalid, scope)
	}
}

func drawPast(t *rapid.T) *past {
	p := newPast()
	for _, id := range []string{"a", "b", "c", "d"} {
		step := plans.Step{ID: id, Idempotent: rapid.Bool().Draw(t, "idempotent")}
		for _, earlier := range p.graph.Steps {
			if rapid.Bool().Draw(t, "needs") {
				step.Needs = append(step.Needs, earlier.ID)
			}
		}
		p.add(step, rapid.SliceOfN(rapid.SampledFrom(states), 1, 2).Draw(t, "states")...)
	}
	return p
}

func TestNothingIsRepeatedUnaskedOrRunBeforeItsNeeds(t *testing.T) {
	require.NoError(t, flag.Set("rapid.seed", "1"))
	rapid.Check(t, func(t *rapid.T) {
		p, named := drawPast(t), ""
		req := schedule.Request{Kind: rapid.SampledFrom([]runbundle.DecisionKind{runbundle.Resume, runbundle.Retry}).Draw(t, "kind")}
		if rapid.Bool().Draw(t, "narrow") {
			req.Scope, req.Target.ActionID = runbundle.ScopeAction, rapid.SampledFrom(p.graph.Nodes).Draw(t, "target").ActionID
		}
		if req.Kind == runbundle.Retry {
			named = req.Target.ActionID
		}
		selection, err := schedule.Select(p.graph, p.rows, p.started, req)
		changed := func(string) bool { return false }
		if rapid.Bool().Draw(t, "continuation") {
			changed = func(asset string) bool { return asset == "1" }
			_, selection, err = schedule.Continue(p.graph, p.rows, p.started, req, changed)
		}
		require.NoError(t, err)

		steps, histories := p.graph.StepsByID(), schedule.Histories(p.rows, p.started)
		runs := func(node plans.Node) bool { return slices.Contains(selection.Actions, node.ActionID) }
		stands := func(node plans.Node) bool {
			return p.states[node.ActionID] == "success/ok" && !changed(node.TargetAssetID)
		}
		for _, node := range slices.DeleteFunc(slices.Clone(p.graph.Nodes), func(n plans.Node) bool { return !runs(n) }) {
			if node.ActionID != named {
				assert.False(t, stands(node), "the success %s is repeated", node.ActionID)
				assert.False(t, histories[node.ActionID].CutOff() && !steps[node.StepID].Idempotent, "%s was cut off", node.ActionID)
			}
			for _, other := range p.graph.Nodes {
				if slices.Contains(steps[node.StepID].Needs, other.StepID) {
					assert.True(t, runs(other) || stands(other), "%s runs without %s", node.ActionID, other.ActionID)
				}
			}
		}
	})
}
