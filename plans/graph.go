package plans

import (
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/runtower/runtower/internal/hexsum"
)

const graphVersion = "runtower:expanded_graph:v1"

// Graph is a compiled plan, and the content of a bundle's
// plan/expanded_graph.json. It holds all that is needed to run and to judge the plan.
type Graph struct {
	SchemaVersion string `json:"schema_version"`
	// Steps come after the steps that they need, and otherwise as written.
	Steps []Step `json:"steps"`
	// Nodes are in the order of Steps, then of asset ids, then of matrix cells.
	Nodes []Node `json:"nodes"`
	// Edges join steps, not nodes, so their number does not grow with the lab.
	Edges []Edge `json:"edges"`
}

// Node is one action: a step on one asset with one cell of the step's matrix.
type Node struct {
	// ActionID depends only on the other three fields, so an action keeps it when
	// the lab or other steps change. It is safe as a file name and in a URL.
	ActionID      string            `json:"action_id"`
	StepID        string            `json:"step_id"`
	TargetAssetID string            `json:"target_asset_id"`
	Matrix        map[string]string `json:"matrix,omitempty"`
}

// Edge says that every action of step From must succeed before any of step To starts.
type Edge struct {
	From string `json:"from"`
	To   string `json:"to"`
}

// StepsByID indexes the graph's steps.
func (g *Graph) StepsByID() map[string]*Step {
	steps := make(map[string]*Step, len(g.Steps))
	for i := range g.Steps {
		steps[g.Steps[i].ID] = &g.Steps[i]
	}
	return steps
}

// HasExpectations reports whether any step expects telemetry.
func (g *Graph) HasExpectations() bool {
	return slices.ContainsFunc(g.Steps, func(step Step) bool { return len(step.Expect) > 0 })
}

var safeActionID = regexp.MustCompile(`^[A-Za-z0-9_][A-Za-z0-9_.-]{0,254}$`)

// ParseGraph reads a stored graph. It refuses a later version of the format, and
// a node whose step is missing or whose action id is not safe as a file name.
func ParseGraph(data []byte) (*Graph, error) {
	var graph Graph
	err := json.Unmarshal(data, &graph)
	if graph.SchemaVersion != "" && graph.SchemaVersion != graphVersion {
		return nil, fmt.Errorf("expanded graph: schema_version is %q, but this Runtower reads %q; upgrade it", graph.SchemaVersion, graphVersion)
	} else if err != nil {
		return nil, fmt.Errorf("expanded graph: %w", err)
	}
	steps := graph.StepsByID()
	for _, node := range graph.Nodes {
		if !safeActionID.MatchString(node.ActionID) || steps[node.StepID] == nil {
			return nil, fmt.Errorf("expanded graph: action %q has an unsafe id or names no step of the graph", node.ActionID)
		}
	}
	return &graph, nil
}

// actionID is readable at the front and unique by the hash at its end.
func actionID(step, asset string, cell map[string]string) string {
	sum := hexsum.Of(canonical([]any{step, asset, cell}))
	return slug(step) + "-" + slug(asset) + "-" + sum[:12]
}

func slug(name string) string {
	const longest = 40
	name = strings.Map(func(r rune) rune {
		if 'a' <= r && r <= 'z' || '0' <= r && r <= '9' || r == '_' {
			return r
		}
		return '-'
	}, strings.ToLower(name))
	return name[:min(len(name), longest)]
}
