package plans

import (
	"github.com/runtower/runtower/internal/hexsum"
	"github.com/runtower/runtower/internal/strictyaml"
	"github.com/runtower/runtower/internal/textfile"
	"github.com/runtower/runtower/runbundle/inventory"
)

// maxMatrixBytes bounds the matrix values that all nodes together repeat.
const maxMatrixBytes = 16 << 20

// CompileOptions lets the caller refuse what a plan asks for. The text of a
// returned error becomes a [Problem] at the line that asked. Nil allows all.
type CompileOptions struct {
	// CheckSecret is called for each secret that a step names.
	CheckSecret func(name string) error
	// CheckAsset is called for each asset that a step targets.
	CheckAsset func(asset inventory.Asset) error
}

// Result is as much as could be made of a plan.
type Result struct {
	// SHA256 is the plan's [Hash], or empty if the text is not strict YAML.
	SHA256 string
	// Plan is nil if the plan has problems that do not depend on the lab.
	Plan *Plan
	// Graph is nil if there is any problem. Otherwise it has at least one node.
	Graph *Graph
	// Problems is in the order of the text, and never nil.
	Problems []Problem
}

// Compile checks a plan against a lab and expands it. It reads nothing else
// and runs nothing.
func Compile(src []byte, lab inventory.Snapshot, options CompileOptions) Result {
	root, problems := read(src)
	if problems != nil {
		return Result{Problems: problems}
	}
	result := Result{SHA256: hexsum.Of(canonical(root.Value()))}
	if result.Plan, result.Problems = parse(root); result.Plan == nil {
		return result
	}
	c := compiler{options: options, lab: indexLab(lab), steps: result.Plan.Steps, problems: problemList{}}
	if c.resolve(root.At("steps")); len(c.problems) == 0 {
		result.Graph = c.expand()
	}
	result.Problems = c.problems.sorted()
	return result
}

type compiler struct {
	options  CompileOptions
	lab      labIndex
	steps    []Step
	targets  [][]int // for each step, indexes into lab.assets
	problems problemList
}

// resolve finds each step's assets, and counts the nodes before any is made.
func (c *compiler) resolve(list *strictyaml.Node) {
	nodes, matrixBytes := 0, 0
	for i := 0; i < len(c.steps) && !c.problems.full(); i++ {
		step, at := &c.steps[i], list.At(i)
		selected := c.problems.selectAssets(c.lab, step, at)
		c.targets = append(c.targets, selected)
		if nodes += len(selected) * cellCount(step.Matrix); nodes > MaxNodes {
			c.problems.add(at, "with step %q (%d assets, %d matrix cells) the plan expands to more than %d actions; narrow the targets or split the plan",
				step.ID, len(selected), cellCount(step.Matrix), MaxNodes)
			return
		}
		if matrixBytes += len(selected) * cellBytes(step.Matrix); matrixBytes > maxMatrixBytes {
			c.problems.add(at.At("matrix"), "the matrix values of all actions together exceed %s; move long or constant values to env", textfile.Size(maxMatrixBytes))
			return
		}
		c.checkAssets(selected, at.At("targets"))
		c.checkSecrets(at.Get("secrets"))
	}
}

func (c *compiler) checkAssets(selected []int, at *strictyaml.Node) {
	for _, i := range selected {
		asset := c.lab.assets[i]
		if !asset.Runnable() {
			c.problems.add(at, "asset %q has the connection %q, but Runtower runs only over ssh and locally; leave it out of the targets, for example with os: [linux]", asset.ID, asset.Connection)
		} else if c.options.CheckAsset != nil {
			if err := c.options.CheckAsset(asset); err != nil {
				c.problems.add(at, "%v", err)
			}
		}
	}
}

func (c *compiler) checkSecrets(secrets *strictyaml.Node) {
	if c.options.CheckSecret == nil {
		return
	}
	for _, secret := range items(secrets) {
		if err := c.options.CheckSecret(secret.Text); err != nil {
			c.problems.add(secret, "%v", err)
		}
	}
}

func (c *compiler) expand() *Graph {
	graph := &Graph{SchemaVersion: graphVersion, Edges: []Edge{}}
	order, _ := dependencyOrder(c.steps)
	for _, i := range order {
		step := c.steps[i]
		step.Needs = distinct(step.Needs)
		graph.Steps = append(graph.Steps, step)
		for _, need := range step.Needs {
			graph.Edges = append(graph.Edges, Edge{From: need, To: step.ID})
		}
		cells := cells(step.Matrix)
		for _, asset := range c.targets[i] {
			id := c.lab.assets[asset].ID
			for _, cell := range cells {
				graph.Nodes = append(graph.Nodes, Node{ActionID: actionID(step.ID, id, cell), StepID: step.ID, TargetAssetID: id, Matrix: cell})
			}
		}
	}
	return graph
}
