package plans

import (
	"slices"
	"strings"

	"github.com/runtower/runtower/internal/strictyaml"
)

func (l *problemList) checkNeeds(steps []Step, list *strictyaml.Node) {
	lines := make(map[string]int, len(steps))
	var ids []string
	for i, step := range steps {
		if line, taken := lines[step.ID]; taken && step.ID != "" {
			l.add(list.At(i, "id"), "id %s is already used on line %d; give each step its own", strictyaml.Quote(step.ID), line)
			continue
		}
		lines[step.ID], ids = list.At(i, "id").Line, append(ids, step.ID)
	}
	for i := range steps {
		for _, need := range items(list.At(i).Get("needs")) {
			if _, known := lines[need.Text]; !known && !l.full() {
				l.add(need, "no step has the id %s; %s", strictyaml.Quote(need.Text), strictyaml.Suggest(need.Text, ids))
			}
		}
	}
	if _, cycle := dependencyOrder(steps); cycle != nil {
		l.add(list.At(cycle[0], "needs"), "these steps form a cycle, so none can start: %s; remove one of the needs", describeCycle(steps, cycle))
	}
}

// dependencyOrder returns the indexes of steps, each after those that it needs
// and otherwise as written, or else the indexes of one cycle.
func dependencyOrder(steps []Step) (order, cycle []int) {
	index := make(map[string]int, len(steps))
	for i, step := range slices.Backward(steps) {
		index[step.ID] = i
	}
	entered, finished := make([]bool, len(steps)), make([]bool, len(steps))
	var path []int
	var visit func(i int) bool
	visit = func(i int) bool {
		if finished[i] {
			return true
		}
		if entered[i] {
			cycle = path[slices.Index(path, i):]
			return false
		}
		entered[i], path = true, append(path, i)
		for _, need := range steps[i].Needs {
			if j, known := index[need]; known && !visit(j) {
				return false
			}
		}
		finished[i], path, order = true, path[:len(path)-1], append(order, i)
		return true
	}
	for i := range steps {
		if !visit(i) {
			return nil, cycle
		}
	}
	return order, nil
}

func describeCycle(steps []Step, cycle []int) string {
	const longest = 10
	var ids []string
	for _, i := range cycle[:min(len(cycle), longest)] {
		ids = append(ids, steps[i].ID)
	}
	if len(cycle) > longest {
		ids = append(ids, "...")
	}
	return strings.Join(append(ids, ids[0]), " needs ")
}
