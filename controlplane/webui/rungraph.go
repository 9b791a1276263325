package webui

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/runtower/runtower/controlplane"
	"github.com/runtower/runtower/plans"
	"github.com/runtower/runtower/runbundle"
)

// These keep a run's page small whatever the size of its plan. The list of actions has the rest.
const (
	graphSteps     = 200
	actionsPerStep = 5
	maxTroubles    = 8
)

// graphStep and graphAction are the Step and Action of static/js/graphmodel.js.
type graphStep struct {
	ID        string        `json:"id"`
	Technique string        `json:"technique,omitempty"`
	Needs     []string      `json:"needs,omitempty"`
	Total     int           `json:"total"`
	Actions   []graphAction `json:"actions"`
	Status    string        `json:"status"`
	Summary   string        `json:"summary"`
	Href      string        `json:"href"`
}

type graphAction struct {
	ID     string `json:"id"`
	Asset  string `json:"asset"`
	Cell   string `json:"cell,omitempty"`
	Status string `json:"status"`
	Href   string `json:"href"`
}

// urgency lists the statuses of an action, those that most need a look first.
func urgency() []string {
	return []string{"running", "failed", "interrupted", "cancelled", "missed", "pending", "skipped", "success"}
}

// statusOf tells a success whose telemetry did not arrive from a plain one.
func statusOf(node controlplane.Node) string {
	if node.Status == "success" && node.Missed > 0 {
		return "missed"
	}
	return node.Status
}

// troubleOf says in a few words why an action needs a look. It is empty for one that does not.
func troubleOf(node controlplane.Node) string {
	if node.Status != "success" {
		return words(node.ReasonCode)
	}
	if node.Missed == 0 {
		return ""
	}
	why := map[runbundle.Result]string{
		runbundle.ResultNoTelemetry: "the asset sent nothing",
		runbundle.ResultNoMatch:     "the asset sent records, but not the ones expected",
		runbundle.ResultGatewayOff:  "the gateway was off",
	}
	return plural(node.Missed, "expectation") + " missed: " + cmp.Or(why[node.FirstMiss], string(node.FirstMiss))
}

func mostUrgentFirst(nodes []controlplane.Node) []controlplane.Node {
	order := urgency()
	return slices.SortedStableFunc(slices.Values(nodes), func(a, b controlplane.Node) int {
		return cmp.Compare(slices.Index(order, statusOf(a)), slices.Index(order, statusOf(b)))
	})
}

// cellOf gives an action's matrix values, in the order of their names.
func cellOf(matrix map[string]string) string {
	var values []string
	for _, name := range slices.Sorted(maps.Keys(matrix)) {
		values = append(values, matrix[name])
	}
	return clip(strings.Join(values, ", "))
}

func summaryTab(v *visit, run *runView) (any, error) {
	graph, err := v.plane.RunGraph(v.caller, run.RunID)
	byStep := map[string][]controlplane.Node{}
	var troubles []controlplane.Node
	for _, node := range graph.Nodes {
		byStep[node.StepID] = append(byStep[node.StepID], node)
		if slices.Contains([]string{"failed", "interrupted", "missed"}, statusOf(node)) {
			troubles = append(troubles, node)
		}
	}
	steps, shown := windowOf(graph.Steps, v.queryInt("from"), graphSteps)
	drawn := make([]graphStep, len(steps))
	for i, step := range steps {
		drawn[i] = drawStep(run, step, byStep[step.ID])
	}
	return struct {
		Steps        []graphStep
		Window       window
		Troubles     []controlplane.Node
		TroubleCount int
	}{drawn, shown, mostUrgentFirst(troubles)[:min(len(troubles), maxTroubles)], len(troubles)}, err
}

func drawStep(run *runView, step plans.Step, nodes []controlplane.Node) graphStep {
	drawn := graphStep{
		ID: step.ID, Technique: step.Technique, Needs: step.Needs, Total: len(nodes), Actions: []graphAction{},
		Href: href(run.Path()+"/actions", "step", step.ID),
	}
	counts := map[string]int{}
	for _, node := range nodes {
		counts[statusOf(node)]++
	}
	var parts []string
	for _, status := range urgency() {
		if counts[status] > 0 {
			drawn.Status = cmp.Or(drawn.Status, status)
			parts = append(parts, number(counts[status])+" "+strings.Replace(status, "success", "succeeded", 1))
		}
	}
	drawn.Summary = strings.Join(parts, ", ")
	if len(nodes) > actionsPerStep+1 { // a link to the rest takes a line too
		nodes = mostUrgentFirst(nodes)[:actionsPerStep]
	}
	for _, node := range nodes {
		drawn.Actions = append(drawn.Actions, graphAction{
			node.ActionID, node.TargetAssetID, cellOf(node.Matrix), statusOf(node), run.Path() + "/actions/" + node.ActionID,
		})
	}
	return drawn
}

func actionsTab(v *visit, run *runView) (any, error) {
	graph, err := v.plane.RunGraph(v.caller, run.RunID)
	step, asset, statuses := v.query("step"), v.query("asset"), v.queryList("status")
	nodes, shown := windowOf(slices.DeleteFunc(graph.Nodes, func(node controlplane.Node) bool {
		return step != "" && node.StepID != step || asset != "" && node.TargetAssetID != asset ||
			len(statuses) > 0 && !slices.Contains(statuses, statusOf(node)) && !slices.Contains(statuses, node.Status)
	}), v.queryInt("from"), pageSize)
	return struct {
		Nodes    []controlplane.Node
		Window   window
		Statuses []string
	}{nodes, shown, urgency()}, err
}

// window is the part of a list that a page shows: from From up to To, counted from 0, of Total.
// Previous is where the part before it starts.
type window struct{ From, To, Total, Previous int }

func windowOf[T any](all []T, from, size int) ([]T, window) {
	from = max(min(from, len(all)-1), 0)
	to := min(from+size, len(all))
	return all[from:to], window{from, to, len(all), max(from-size, 0)}
}
