package controlplane

import (
	"cmp"
	"slices"

	"github.com/runtower/runtower/artifacts"
	"github.com/runtower/runtower/internal/attempts"
	"github.com/runtower/runtower/internal/schedule"
	"github.com/runtower/runtower/plans"
	"github.com/runtower/runtower/runbundle"
)

// RunGraph is a run's compiled plan with where each action stands. It is empty until the run is built.
type RunGraph struct {
	RunID string          `json:"run_id"`
	State runbundle.State `json:"state"`
	Steps []plans.Step    `json:"steps"`
	Nodes []Node          `json:"nodes"`
	Edges []plans.Edge    `json:"edges"`
}

// Node is one action of a run. Its status comes from the ground truth, never from the plan's files.
type Node struct {
	plans.Node
	// Status is pending, running, interrupted or the outcome of its last attempt.
	Status     string `json:"status"`
	ReasonCode string `json:"reason_code,omitempty"`
	// Missed counts its expectations whose telemetry did not arrive.
	Missed int `json:"expectations_missed,omitempty"`
	// FirstMiss is the verdict on the first of those.
	FirstMiss runbundle.Result `json:"first_miss,omitempty"`
}

// Attempt is one try at an action, with the paths of its output. It has no outcome while it is under way.
type Attempt = attempts.Record

// RunAction is one node with its history.
type RunAction struct {
	Node
	Step     plans.Step          `json:"step"`
	Attempts []Attempt           `json:"attempts"`
	Verdicts []runbundle.Verdict `json:"verdicts"`
}

// RunGraph returns the nodes of a run.
func (p *Plane) RunGraph(c *Caller, id string) (graph RunGraph, err error) {
	r := p.findRun(id)
	err = p.disclose(c, opRunGraph, r, runbundle.GraphPath, artifacts.AccessRead, func() (err error) {
		graph, _, err = r.liveGraph()
		return err
	})
	if err != nil {
		return RunGraph{}, err
	}
	return graph, nil
}

// RunAction returns one action's attempts and verdicts.
func (p *Plane) RunAction(c *Caller, id, actionID string) (action RunAction, err error) {
	r := p.findRun(id)
	err = p.disclose(c, opRunAction, r, runbundle.ActionsDir+"/"+actionID, artifacts.AccessRead, func() error {
		graph, verdicts, err := r.liveGraph()
		if err != nil {
			return err
		}
		i := slices.IndexFunc(graph.Nodes, func(node Node) bool { return node.ActionID == actionID })
		if i < 0 {
			return NotFound("action")
		}
		action.Node = graph.Nodes[i]
		action.Step = graph.Steps[slices.IndexFunc(graph.Steps, func(step plans.Step) bool { return step.ID == action.StepID })]
		action.Verdicts = append([]runbundle.Verdict{},
			slices.DeleteFunc(verdicts, func(v runbundle.Verdict) bool { return v.ActionID != actionID })...)
		records, err := attempts.Of(r.Bundle, actionID)
		action.Attempts = append([]Attempt{}, records...)
		return damaged(err)
	})
	if err != nil {
		return RunAction{}, err
	}
	return action, nil
}

// RunPlan returns the exact text that the run was started with.
func (p *Plane) RunPlan(c *Caller, id string) (text []byte, err error) {
	r := p.findRun(id)
	err = p.disclose(c, opRunPlan, r, runbundle.PlanDraftPath, artifacts.AccessRead, func() (err error) {
		text, err = r.readFixed(runbundle.PlanDraftPath)
		return err
	})
	if err != nil {
		return nil, err
	}
	return text, nil
}

func (r run) liveGraph() (RunGraph, []runbundle.Verdict, error) {
	view := RunGraph{RunID: r.ID(), Steps: []plans.Step{}, Nodes: []Node{}, Edges: []plans.Edge{}}
	var err error
	if view.State, err = r.State(); err != nil {
		return view, nil, err
	}
	graph, err := r.graph()
	if graph == nil {
		return view, nil, err
	}
	view.Steps, view.Edges = graph.Steps, append(view.Edges, graph.Edges...)
	if view.Nodes, err = r.nodes(graph, view.State); err != nil {
		return view, nil, err
	}
	verdicts, err := r.Verdicts()
	missed, why := map[string]int{}, map[string]runbundle.Result{}
	for _, verdict := range verdicts {
		if verdict.Missed() {
			missed[verdict.ActionID]++
			why[verdict.ActionID] = cmp.Or(why[verdict.ActionID], verdict.Verdict)
		}
	}
	for i, node := range view.Nodes {
		view.Nodes[i].Missed, view.Nodes[i].FirstMiss = missed[node.ActionID], why[node.ActionID]
	}
	return view, verdicts, damaged(err)
}

func (r run) nodes(graph *plans.Graph, state runbundle.State) ([]Node, error) {
	rows, started, err := r.history()
	if err != nil {
		return nil, err
	}
	histories := schedule.Histories(rows, started)
	nodes := make([]Node, len(graph.Nodes))
	for i, node := range graph.Nodes {
		history := histories[node.ActionID]
		nodes[i] = Node{Node: node, Status: actionStatus(history, state)}
		if last := history.Last; last != nil && string(last.Outcome) == nodes[i].Status {
			nodes[i].ReasonCode = last.ReasonCode
		}
	}
	return nodes, nil
}

// actionStatus says where an action stands in a run that has this state.
func actionStatus(history schedule.History, state runbundle.State) string {
	status := history.Status()
	if status == schedule.Running && state != runbundle.StateRunning {
		status = schedule.Interrupted
	}
	return string(status)
}

// history returns the finished attempts, and the number of each action's latest attempt that began.
func (r run) history() (rows []runbundle.Attempt, started map[string]int, err error) {
	if started, err = attempts.Started(r.Bundle); err == nil {
		rows, err = r.Attempts()
	}
	return rows, started, damaged(err)
}
