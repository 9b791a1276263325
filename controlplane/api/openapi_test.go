package api

import (
	"encoding/json"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/controlplane"
	"github.com/runtower/runtower/internal/strictyaml"
)

func described(t *testing.T) *strictyaml.Node {
	root, err := strictyaml.Parse(description)
	require.NoError(t, err)
	return root
}

func TestTheDescriptionHasEveryRouteWithItsRules(t *testing.T) {
	want := map[string][]controlplane.Operation{}
	for _, op := range controlplane.Operations() {
		require.Contains(t, slices.Collect(maps.Keys(routes)), op.Route, "a rule without a handler")
		route := strings.Replace(op.Route, "...}", "}", 1)
		want[route] = append(want[route], controlplane.Operation{Name: op.Name, Capability: op.Capability, Action: op.Action, Risk: op.Risk})
	}
	got, ids := map[string][]controlplane.Operation{}, map[string]bool{}
	for _, path := range described(t).Get("paths").Fields {
		for _, method := range path.Value.Fields {
			if method.Key.Text == "parameters" {
				continue
			}
			route := strings.ToUpper(method.Key.Text) + " " + path.Key.Text
			var rules []controlplane.Operation
			data, err := json.Marshal(method.Value.At("x-operations").Value())
			require.NoError(t, err)
			require.NoError(t, json.Unmarshal(data, &rules), route)
			got[route], ids[method.Value.At("operationId").Text] = rules, true
			assert.Equal(t, rules[0].Capability == controlplane.CapPublic, method.Value.Get("security") != nil, route)
		}
	}
	assert.Equal(t, want, got, "describe the route in openapi.yaml, and call it in internal/e2e/openapi_test.go")
	assert.Len(t, ids, len(got), "each operationId is its own")
}

func TestTheDescriptionsReferencesAndComponentsMatch(t *testing.T) {
	referred := map[string]bool{}
	for _, match := range regexp.MustCompile(`"#/components/(\w+/\w+)"`).FindAllSubmatch(description, -1) {
		referred[string(match[1])] = true
	}
	defined := map[string]bool{}
	for _, kind := range []string{"responses", "parameters", "schemas"} {
		for _, component := range described(t).At("components", kind).Fields {
			defined[kind+"/"+component.Key.Text] = true
		}
	}
	assert.Equal(t, defined, referred)
}

func TestTheDescriptionHasEveryParameterThatIsRead(t *testing.T) {
	sources, err := filepath.Glob("*.go")
	require.NoError(t, err)
	read := regexp.MustCompile(`\.(?:text|number|time|flag|list)\("(\w+)"\)`)
	var names []string
	for _, path := range sources {
		source, err := os.ReadFile(path)
		require.NoError(t, err)
		for _, match := range read.FindAllSubmatch(source, -1) {
			names = append(names, string(match[1]))
		}
	}
	require.Contains(t, names, "cursor")
	for _, name := range names {
		assert.True(t, regexp.MustCompile(`name: `+name+`,?\s+in: query`).Match(description), "openapi.yaml lacks the parameter %q", name)
	}
}
