package plans

import (
	"maps"
	"slices"
	"strings"

	"github.com/runtower/runtower/internal/strictyaml"
	"github.com/runtower/runtower/runbundle/inventory"
)

// labIndex finds assets by what a selector can say, so that selecting costs
// little even with thousands of steps and of assets.
type labIndex struct {
	assets []inventory.Asset
	// having maps a selector and a value to indexes of assets, in order.
	having map[string]map[string][]int
}

func indexLab(lab inventory.Snapshot) labIndex {
	index := labIndex{
		assets: lab.Normalised().Assets,
		having: map[string]map[string][]int{"assets": {}, "tags": {}, "os": {}, "roles": {}},
	}
	for i, asset := range index.assets {
		note := func(selector string, values ...string) {
			for _, value := range values {
				if value != "" {
					index.having[selector][value] = append(index.having[selector][value], i)
				}
			}
		}
		note("assets", asset.ID)
		note("tags", asset.Tags...)
		note("os", asset.OS)
		note("roles", asset.Role)
	}
	return index
}

func (x labIndex) find(selector, value string) []int {
	if selector == "os" {
		value = strings.ToLower(value)
	}
	return x.having[selector][value]
}

// match returns the indexes of the assets that meet every condition.
func (x labIndex) match(targets Targets) []int {
	var conditions [][]int
	for _, tag := range distinct(targets.Tags) {
		conditions = append(conditions, x.find("tags", tag))
	}
	for selector, values := range map[string][]string{"assets": targets.Assets, "os": targets.OS, "roles": targets.Roles} {
		if len(values) > 0 {
			conditions = append(conditions, x.findAny(selector, values))
		}
	}
	if len(conditions) == 0 {
		all := make([]int, len(x.assets))
		for i := range all {
			all[i] = i
		}
		return all
	}
	narrowest := slices.MinFunc(conditions, func(a, b []int) int { return len(a) - len(b) })
	return slices.DeleteFunc(slices.Clone(narrowest), func(i int) bool {
		return slices.ContainsFunc(conditions, func(condition []int) bool {
			_, holds := slices.BinarySearch(condition, i)
			return !holds
		})
	})
}

func (x labIndex) findAny(selector string, values []string) []int {
	if len(values) == 1 {
		return x.find(selector, values[0])
	}
	var found []int
	for _, value := range distinct(values) {
		found = append(found, x.find(selector, value)...)
	}
	slices.Sort(found)
	return slices.Compact(found)
}

// selectAssets returns a step's assets, or says why it cannot have them. A
// named asset that is missing is a problem even if others match.
func (l *problemList) selectAssets(lab labIndex, step *Step, at *strictyaml.Node) []int {
	selected, before := lab.match(step.Targets), len(*l)
	singular := map[string]string{"assets": "id", "tags": "tag", "os": "os", "roles": "role"}
	for _, selector := range fields(at.Get("targets")) {
		name := selector.Key.Text
		if name != "assets" && len(selected) > 0 {
			continue
		}
		for _, value := range items(selector.Value) {
			if len(lab.find(name, value.Text)) == 0 && !l.full() {
				known := slices.Sorted(maps.Keys(lab.having[name]))
				l.add(value, "no asset in the lab has the %s %s; %s", singular[name], strictyaml.Quote(value.Text), strictyaml.Suggest(value.Text, known))
			}
		}
	}
	switch {
	case len(selected) > 0 || len(*l) > before:
	case len(lab.assets) == 0:
		l.add(at.At("targets"), "the lab has no asset for step %q to run on; add one to its inventory", step.ID)
	default:
		l.add(at.At("targets"), "no asset matches all the targets of step %q at once (it must have every tag listed); loosen them, or use one step for each group", step.ID)
	}
	return selected
}

func distinct(values []string) []string { return slices.Compact(slices.Sorted(slices.Values(values))) }
