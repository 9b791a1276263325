package plans_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/schematest"
	"github.com/runtower/runtower/plans"
	"github.com/runtower/runtower/runbundle/inventory"
)

func places(problems []plans.Problem) []string {
	var all []string
	for _, problem := range problems {
		all = append(all, fmt.Sprintf("%d:%d", problem.Line, problem.Column))
	}
	return all
}

// planWith puts a field on line 5, at column 3, of a plan that is otherwise sound.
func planWith(field string) string {
	targets := "\n  targets: {tags: web}"
	if strings.HasPrefix(field, "targets") {
		targets = ""
	}
	return "name: n\nsteps:\n- id: first\n  run: x\n  " + field + targets
}

var brokenSteps = []struct {
	step, place string
	// names is what the message must offer or name.
	names string
	// inSchema says that the JSON Schema catches it too.
	inSchema bool
}{
	{"timout: 5s", "5:3", `"timeout"`, true},
	{"expect: [{body_contain: x}]", "5:13", `"body_contains"`, true},
	{"timeout: 60", "5:12", "30s", true},
	{"timeout: 0s", "5:12", "", false},
	{"timeout: 169h", "5:12", "168h", false},
	{"idempotent: yes", "5:15", "true", true},
	{"needs: [frist]", "5:11", `"first"`, false},
	{"needs: first", "5:10", "first needs first", false},
	{"targets:", "5:11", "", true},
	{"targets: {tags: []}", "5:19", "", true},
	{"targets: {tags: }", "5:19", "", true},
	{"targets: {tags: [wbe]}", "5:20", `"web"`, false},
	{"targets: {assets: [web-01, web-03]}", "5:30", "web-03", false},
	{"targets: {tags: web, roles: database}", "5:12", "", false},
	{"targets: {os: windows}", "5:12", "winrm", false},
	{"matrix: {A: []}", "5:15", "", true},
	{"matrix: {A: [1, '1']}", "5:19", "", false},
	{"matrix: {A: [1.10]}", "5:16", "1.10", false},
	{"env: {'A;B': x}", "5:9", "", true},
	{"env: {RUNTOWER_MARKER: x}", "5:9", "", true},
	{`env: {A: "\0"}`, "5:12", "NUL", false},
	{"env: {A: x}\n  secrets: [A]", "6:13", "env", false},
	{"cleanup: " + strings.Repeat("x", 100<<10+1), "5:12", "100", false},
	{"technique: " + strings.Repeat("x", 201), "5:14", "200", true},
	{"expect: [{body_matches: '(?=x)'}]", "5:27", "RE2", false},
	{"expect: [{body_matches: " + strings.Repeat("x", 1025) + "}]", "5:27", "1024", true},
	{"expect: [{body_contains: ''}]", "5:28", "", true},
	{"expect: [{min_count: 0}]", "5:24", "", true},
	{"expect: [{within: 25h}]", "5:21", "24h", false},
	{"expect: [{name: a}, {name: a}]", "5:30", "", false},
	{"expect: [" + strings.Repeat("{marker: true},", 33) + "]", "5:11", "32", true},
}

func TestABrokenStepIsRefusedAtItsPlace(t *testing.T) {
	for _, broken := range brokenSteps {
		t.Run(broken.step[:min(len(broken.step), 40)], func(t *testing.T) {
			src := []byte(planWith(broken.step))
			result := plans.Compile(src, lab, plans.CompileOptions{})
			require.Equal(t, []string{broken.place}, places(result.Problems), result.Problems)
			assert.Contains(t, result.Problems[0].Message, broken.names)
			document, err := plans.Canonical(src)
			require.NoError(t, err)
			assert.Equal(t, broken.inSchema, schematest.Check(t, "schema/plan.schema.json", document) != nil)
		})
	}
}

func TestABrokenPlanListsEveryProblemInOrder(t *testing.T) {
	var labels []string
	for i := range 33 {
		labels = append(labels, fmt.Sprintf("l%d: x", i))
	}
	for src, want := range map[string][]string{
		"":                   {"1:1"},
		"- a":                {"1:1"},
		"name: n":            {"1:1"},
		"name: n\nsteps: []": {"2:8"},
		"schema_version: runtower:plan:v2\nfuture: x":                                              {"1:17"},
		"steps:\n- {run: x}\n- {id: a/b, run: ' '}":                                                {"1:1", "2:3", "3:8", "3:18"},
		"name: n\nsteps:\n- {id: a, run: x}\n- {id: a, run: x}":                                    {"4:8"},
		"name: n\nsteps:\n- {id: a, run: x, needs: b}\n- {id: b, run: x, needs: a}":                {"3:26"},
		"name: n\nsteps: [{id: a, run: x}]\nlabels: {" + strings.Join(labels, ",") + "}":           {"3:9"},
		"name: n\nsteps:\n" + strings.Repeat("- {}\n", plans.MaxNodes) + "- {id: 10001st, run: x}": {"10003:3"},
	} {
		plan, problems := plans.Parse([]byte(src))
		assert.Nil(t, plan)
		assert.Equal(t, want, places(problems), problems)
	}
}

func TestNothingToDoIsAProblem(t *testing.T) {
	result := plans.Compile([]byte("{name: n, steps: [{id: a, run: x}]}"), inventory.Snapshot{}, plans.CompileOptions{})
	assert.Equal(t, []string{"1:19"}, places(result.Problems))
}

func TestTheSchemaAndTheManualHaveEveryField(t *testing.T) {
	schematest.ValidFile(t, "schema/plan.schema.json", "testdata/full.json")
	type object struct {
		Properties map[string]any `json:"properties"`
	}
	var schema struct {
		object
		Defs map[string]object `json:"$defs"`
	}
	require.NoError(t, json.Unmarshal(plans.Schema(), &schema))
	manual := string(readFile(t, "../docs/plans.md"))
	for goType, described := range map[reflect.Type]object{
		reflect.TypeFor[plans.Plan](): schema.object, reflect.TypeFor[plans.Step](): schema.Defs["step"],
		reflect.TypeFor[plans.Targets](): schema.Defs["targets"], reflect.TypeFor[plans.Expectation](): schema.Defs["expectation"],
	} {
		var names []string
		for field := range goType.Fields() {
			name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
			names = append(names, name)
			assert.Contains(t, manual, "\n| `"+name)
		}
		assert.ElementsMatch(t, names, slices.Collect(maps.Keys(described.Properties)), goType)
	}
	example := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindStringSubmatch(manual)[1]
	assert.Len(t, compile(t, example, lab).Nodes, 6)
}
