package schedule

import (
	"errors"
	"fmt"
	"slices"

	"github.com/runtower/runtower/plans"
	"github.com/runtower/runtower/runbundle"
)

// ErrInvalid means that a request names a scope, stage or action that the run does not have.
var ErrInvalid = errors.New("invalid scope or target")

// Request is an operator's resume or retry.
type Request struct {
	Kind   runbundle.DecisionKind
	Scope  runbundle.Scope // empty means the run
	Target runbundle.Target
}

// Selection is the work that a request leads to. Its lists are never nil.
type Selection struct {
	// Stages run in this order. The runner is among them only if it has actions.
	Stages []string `json:"stages"`
	// Actions are in the graph's order.
	Actions []string `json:"actions"`
	// Held are actions within the request's scope that stay as they are.
	Held []Held `json:"held"`
}

// Held is an action that will not run, and why.
type Held struct {
	ActionID   string `json:"action_id"`
	ReasonCode string `json:"reason_code"`
}

// Stages lists the stages of a whole run of graph.
func Stages(graph *plans.Graph) []string {
	if graph.HasExpectations() {
		return []string{runbundle.StageLabProvider, runbundle.StageRunner, runbundle.StageTelemetry, runbundle.StageValidation, runbundle.StageReporting}
	}
	return []string{runbundle.StageLabProvider, runbundle.StageRunner, runbundle.StageReporting}
}

// CheckTarget returns ErrInvalid unless the scope and target name a part of graph.
func CheckTarget(graph *plans.Graph, scope runbundle.Scope, target runbundle.Target) error {
	switch scope {
	case "", runbundle.ScopeRun:
	case runbundle.ScopeStage:
		if stages := Stages(graph); !slices.Contains(stages, target.Stage) {
			return fmt.Errorf("%w: target.stage is %q, but this run's stages are %v", ErrInvalid, target.Stage, stages)
		}
	case runbundle.ScopeAction:
		if !slices.ContainsFunc(graph.Nodes, func(n plans.Node) bool { return n.ActionID == target.ActionID }) {
			return fmt.Errorf("%w: target.action_id is %q, but this run has no such action", ErrInvalid, target.ActionID)
		}
	default:
		return fmt.Errorf("%w: scope is %q; use run, stage or action", ErrInvalid, scope)
	}
	return nil
}

// Select decides what a request runs in the same run.
//
// A resume takes the actions that have not finished, and a retry those that
// failed as well. With an action's scope that is the one action, and then those
// that were waiting for it. With the scope of a stage after the runner, no action
// runs. The stages that follow always run, so that the report is never stale.
func Select(graph *plans.Graph, attempts []runbundle.Attempt, started map[string]int, req Request) (Selection, error) {
	if err := CheckTarget(graph, req.Scope, req.Target); err != nil {
		return Selection{}, err
	}
	s := selector{graph: graph, histories: Histories(attempts, started), retry: req.Kind == runbundle.Retry}
	stages := Stages(graph)
	const afterRunner = 2
	switch req.Scope {
	case runbundle.ScopeAction:
		s.named, s.narrow = req.Target.ActionID, true
	case runbundle.ScopeStage:
		if from := slices.Index(stages, req.Target.Stage); from >= afterRunner {
			return Selection{Stages: stages[from:], Actions: []string{}, Held: []Held{}}, nil
		}
	}
	return s.selection(), nil
}

// Continue decides what a continuation run inherits from its baseline and what it
// runs. graph is the plan compiled for the lab as it is now, and changed tells
// which assets differ from the baseline's.
//
// It inherits the successes on unchanged assets, and the cut-off attempts that
// must not be repeated unasked. Everything else runs, whatever the request's
// scope, since the new run has to be whole.
func Continue(graph *plans.Graph, attempts []runbundle.Attempt, started map[string]int, req Request, changed func(assetID string) bool) (carried map[string]History, selection Selection, err error) {
	if err := CheckTarget(graph, req.Scope, req.Target); err != nil {
		return nil, Selection{}, err
	}
	histories, steps := Histories(attempts, started), graph.StepsByID()
	s := selector{graph: graph, histories: map[string]History{}, retry: true}
	if req.Kind == runbundle.Retry && req.Scope == runbundle.ScopeAction {
		s.named = req.Target.ActionID
	}
	for _, node := range graph.Nodes {
		h := histories[node.ActionID]
		keep := h.Status() == Success && !changed(node.TargetAssetID) || h.CutOff() && !steps[node.StepID].Idempotent
		if keep && node.ActionID != s.named {
			s.histories[node.ActionID] = h
		}
	}
	return s.histories, s.selection(), nil
}

type selector struct {
	graph     *plans.Graph
	histories map[string]History
	retry     bool
	named     string // the action that the request names
	narrow    bool   // only that action and those that wait for it
}

// selection relies on the graph's order: a node comes after all that it needs.
func (s selector) selection() Selection {
	result := Selection{Actions: []string{}, Held: []Held{}}
	steps := s.graph.StepsByID()
	unmet := map[string]bool{}   // steps with an action that will not succeed
	revived := map[string]bool{} // steps with an action that will run
	for _, node := range s.graph.Nodes {
		step, h := steps[node.StepID], s.histories[node.ActionID]
		needs := func(set map[string]bool) bool {
			return slices.ContainsFunc(step.Needs, func(id string) bool { return set[id] })
		}
		asked := s.retry && node.ActionID == s.named
		inScope := !s.narrow || node.ActionID == s.named || h.Untried() && needs(revived)
		switch {
		case !inScope || !asked && !s.wants(h):
		case h.CutOff() && !step.Idempotent && !asked:
			result.Held = append(result.Held, Held{node.ActionID, ReasonNotIdempotent})
		case needs(unmet):
			result.Held = append(result.Held, Held{node.ActionID, runbundle.ReasonDependencyFailed})
		default:
			result.Actions = append(result.Actions, node.ActionID)
			revived[step.ID] = true
			continue
		}
		if h.Status() != Success {
			unmet[step.ID] = true
		}
	}
	result.Stages = Stages(s.graph)[1:]
	if len(result.Actions) == 0 {
		result.Stages = result.Stages[1:]
	}
	return result
}

func (s selector) wants(h History) bool {
	return h.Untried() || h.CutOff() || s.retry && h.Status() == Failed
}
