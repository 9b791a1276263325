package runner

import (
	"slices"

	"github.com/runtower/runtower/plans"
)

// A queue decides which action may start next: after all that its step needs, one
// at a time on each asset, and otherwise in the graph's order. Actions are indexes
// into the graph's nodes.
type queue struct {
	nodes   []plans.Node
	steps   map[string]*stepQueue
	assets  map[string]*assetQueue
	waiting []bool        // selected, and neither started nor passed over
	idle    []*assetQueue // those that have something ready and nothing running
	blocked []int         // actions whose needs have failed
}

type stepQueue struct {
	actions    []int
	left       int // actions that have not finished
	needs      int // steps that have not finished
	dependants []*stepQueue
	failed     bool // an action of this step has not succeeded
	doomed     bool // nor has one that it needs
}

type assetQueue struct {
	ready []int // sorted
	busy  bool  // running, or listed in idle
}

// newQueue queues the selected actions. Of the others, succeeded tells how they stand.
func newQueue(graph *plans.Graph, selected, succeeded func(actionID string) bool) *queue {
	q := &queue{nodes: graph.Nodes, steps: map[string]*stepQueue{}, assets: map[string]*assetQueue{}, waiting: make([]bool, len(graph.Nodes))}
	for _, step := range graph.Steps {
		q.steps[step.ID] = &stepQueue{}
	}
	for i, node := range graph.Nodes {
		switch step := q.steps[node.StepID]; {
		case selected(node.ActionID):
			step.actions, step.left, q.waiting[i] = append(step.actions, i), step.left+1, true
			q.assets[node.TargetAssetID] = &assetQueue{}
		case !succeeded(node.ActionID):
			step.failed = true
		}
	}
	for _, step := range graph.Steps {
		this := q.steps[step.ID]
		for _, id := range step.Needs {
			if needed := q.steps[id]; needed != nil && needed.left > 0 {
				needed.dependants, this.needs = append(needed.dependants, this), this.needs+1
			} else if needed == nil || needed.failed {
				this.doomed = true
			}
		}
		if this.needs == 0 {
			q.release(this)
		}
	}
	return q
}

func (q *queue) release(step *stepQueue) {
	if step.doomed {
		q.blocked = append(q.blocked, step.actions...)
		return
	}
	for _, i := range step.actions {
		asset := q.assets[q.nodes[i].TargetAssetID]
		at, _ := slices.BinarySearch(asset.ready, i)
		if asset.ready = slices.Insert(asset.ready, at, i); !asset.busy {
			asset.busy, q.idle = true, append(q.idle, asset)
		}
	}
}

// next takes an action that may start now. finish must follow.
func (q *queue) next() (action int, ok bool) {
	for len(q.idle) > 0 {
		asset := q.idle[0]
		q.idle = q.idle[1:]
		for len(asset.ready) > 0 {
			if action, asset.ready = asset.ready[0], asset.ready[1:]; q.waiting[action] {
				q.waiting[action] = false
				return action, true
			}
		}
		asset.busy = false
	}
	return 0, false
}

func (q *queue) finish(action int, succeeded bool) {
	q.count(action, succeeded)
	q.idle = append(q.idle, q.assets[q.nodes[action].TargetAssetID])
}

func (q *queue) count(action int, succeeded bool) {
	step := q.steps[q.nodes[action].StepID]
	step.failed = step.failed || !succeeded
	if step.left--; step.left > 0 {
		return
	}
	for _, dependant := range step.dependants {
		dependant.doomed = dependant.doomed || step.failed
		if dependant.needs--; dependant.needs == 0 {
			q.release(dependant)
		}
	}
}

// drop takes out the waiting actions that match.
func (q *queue) drop(match func(plans.Node) bool) (dropped []int) {
	for i, waiting := range q.waiting {
		if waiting && match(q.nodes[i]) {
			q.waiting[i], dropped = false, append(dropped, i)
			q.count(i, false)
		}
	}
	return dropped
}

// dropBlocked takes out the actions that can no longer run, and those that need them.
func (q *queue) dropBlocked() (dropped []int) {
	for len(q.blocked) > 0 {
		i := q.blocked[0]
		if q.blocked = q.blocked[1:]; q.waiting[i] {
			q.waiting[i], dropped = false, append(dropped, i)
			q.count(i, false)
		}
	}
	return dropped
}
