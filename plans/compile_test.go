package plans_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/schematest"
	"github.com/runtower/runtower/plans"
	"github.com/runtower/runtower/runbundle/inventory"
)

var lab = inventory.Snapshot{Assets: []inventory.Asset{
	{ID: "web-02", Role: "server", Tags: []string{"web", "prod"}},
	{ID: "web-01", Role: "server", Tags: []string{"web"}},
	{ID: "db-01", Role: "database", Tags: []string{"prod"}, OS: "freebsd"},
	{ID: "win-01", Connection: "winrm"},
}}

func compile(t *testing.T, src string, lab inventory.Snapshot) *plans.Graph {
	t.Helper()
	result := plans.Compile([]byte(src), lab, plans.CompileOptions{})
	require.Empty(t, result.Problems)
	return result.Graph
}

func labOf(assets int) inventory.Snapshot {
	var lab inventory.Snapshot
	for i := range assets {
		lab.Assets = append(lab.Assets, inventory.Asset{ID: fmt.Sprint("host-", i)})
	}
	return lab
}

func TestCompileExpandsStepsAssetsAndCellsInOrder(t *testing.T) {
	graph := compile(t, string(readFile(t, "testdata/full.yaml")), lab)
	var nodes []string
	for _, node := range graph.Nodes {
		nodes = append(nodes, strings.TrimSpace(fmt.Sprintln(node.StepID, node.TargetAssetID, node.Matrix["ACCOUNT"], node.Matrix["PORT"])))
	}
	assert.Equal(t, []string{
		"prepare db-01",
		"sign-in web-01 svc-b 22", "sign-in web-01 svc-b 2222", "sign-in web-01 svc-a 22", "sign-in web-01 svc-a 2222",
		"sign-in web-02 svc-b 22", "sign-in web-02 svc-b 2222", "sign-in web-02 svc-a 22", "sign-in web-02 svc-a 2222",
	}, nodes)
	assert.Equal(t, []plans.Edge{{From: "prepare", To: "sign-in"}}, graph.Edges)
	// printf '["prepare","db-01",null]' | sha256sum
	assert.Equal(t, "prepare-db-01-65d02112d9bd", graph.Nodes[0].ActionID)

	steps := graph.StepsByID()
	assert.Equal(t, plans.Duration(10*time.Minute), steps["prepare"].Timeout)
	assert.Equal(t, plans.Expectation{Name: "expectation 2", Marker: true, MinCount: 1, Within: plans.Duration(30 * time.Second)}, steps["sign-in"].Expect[1])
	assert.True(t, graph.HasExpectations())
}

func TestSelectorsMustAllHold(t *testing.T) {
	for targets, want := range map[string][]string{
		"{tags: [web, prod]}":                      {"web-02"},
		"{tags: prod, os: [FreeBSD, macos]}":       {"db-01"},
		"{roles: [server, database]}":              {"db-01", "web-01", "web-02"},
		"{assets: [web-01, db-01], roles: server}": {"web-01"},
		"{assets: [web-01, web-01]}":               {"web-01"},
	} {
		var got []string
		for _, node := range compile(t, "{name: n, steps: [{id: a, run: x, targets: "+targets+"}]}", lab).Nodes {
			got = append(got, node.TargetAssetID)
		}
		assert.Equal(t, want, got, targets)
	}
}

func TestActionIDsAreDistinctSafeAndStable(t *testing.T) {
	const src = "{name: n, steps: [{id: a-b, run: x}, {id: a, run: x, matrix: {V: [a/b, a.b]}}, {id: A..B, run: x}]}"
	alike := inventory.Snapshot{Assets: []inventory.Asset{{ID: "b-c"}, {ID: "c"}, {ID: "C"}, {ID: "fe80::1"}, {ID: "ü"}}}
	ids := map[string]bool{}
	for _, node := range compile(t, src, alike).Nodes {
		assert.Regexp(t, `^[a-z0-9][a-z0-9_-]+$`, node.ActionID)
		ids[node.ActionID] = true
	}
	assert.Len(t, ids, 20)
	for _, node := range compile(t, src, inventory.Snapshot{Assets: alike.Assets[3:]}).Nodes {
		assert.Contains(t, ids, node.ActionID, "an action keeps its id when the lab changes")
	}
}

func TestTheActionLimitIsExactAndEdgesStayFew(t *testing.T) {
	const src = "name: n\nsteps:\n- {id: a, run: x}\n- {id: b, run: x, needs: [a, a], matrix: {V: [1, 2, 3]}}\n"
	graph := compile(t, src, labOf(plans.MaxNodes/4))
	assert.Len(t, graph.Nodes, plans.MaxNodes)
	assert.Len(t, graph.Edges, 1)

	result := plans.Compile([]byte(src+"- {id: c, run: x, targets: {assets: host-1}}"), labOf(plans.MaxNodes/4), plans.CompileOptions{})
	assert.Equal(t, []string{"5:3"}, places(result.Problems))
	assert.Nil(t, result.Graph)
}

func TestAHugeExpansionIsRefusedBeforeItIsMade(t *testing.T) {
	var wide []string
	for i := range 70 {
		wide = append(wide, fmt.Sprintf("V%d: [a, b]", i))
	}
	for _, matrix := range []string{strings.Join(wide, ", "), "V: [" + strings.Repeat("x", 50_000) + "]"} {
		result := plans.Compile([]byte("{name: n, steps: [{id: a, run: x, matrix: {"+matrix+"}}]}"), labOf(1000), plans.CompileOptions{})
		assert.Equal(t, []string{"1:43"}, places(result.Problems))
	}
}

func TestTheCallerCanRefuseSecretsAndAssets(t *testing.T) {
	result := plans.Compile(readFile(t, "testdata/full.yaml"), lab, plans.CompileOptions{
		CheckSecret: func(name string) error { return errors.New("no " + name) },
		CheckAsset: func(asset inventory.Asset) error {
			if asset.ID == "db-01" {
				return errors.New("not db-01")
			}
			return nil
		},
	})
	assert.Equal(t, []plans.Problem{{Line: 14, Column: 15, Message: "no API_TOKEN"}, {Line: 25, Column: 14, Message: "not db-01"}}, result.Problems)
	assert.Equal(t, fullPlanHash, result.SHA256)
	assert.NotNil(t, result.Plan)
	assert.Nil(t, result.Graph)
}

func TestAStoredGraphReadsBackAndFitsItsSchema(t *testing.T) {
	graph := compile(t, string(readFile(t, "testdata/full.yaml")), lab)
	data, err := json.Marshal(graph)
	require.NoError(t, err)
	schematest.Valid(t, "schema/expanded_graph.schema.json", data)
	again, err := plans.ParseGraph(data)
	require.NoError(t, err)
	assert.Equal(t, graph, again)

	for _, edit := range [][2]string{{":v1", ":v2"}, {`"prepare-db`, `"../db`}, {`"step_id":"prepare"`, `"step_id":"x"`}, {"{", "["}} {
		_, err := plans.ParseGraph([]byte(strings.Replace(string(data), edit[0], edit[1], 1)))
		assert.Error(t, err, edit)
	}
}

func FuzzCompile(f *testing.F) {
	f.Add(readFile(f, "testdata/full.yaml"))
	for _, broken := range brokenSteps {
		f.Add([]byte(planWith(broken.step)))
	}
	f.Fuzz(func(t *testing.T, src []byte) {
		result := plans.Compile(src, lab, plans.CompileOptions{})
		require.NotEqual(t, result.Graph != nil, len(result.Problems) > 0, "either a graph or problems")
		require.False(t, slices.ContainsFunc(result.Problems, func(p plans.Problem) bool { return p.Line < 1 || p.Column < 1 }))
		if result.Graph != nil {
			require.NotEmpty(t, result.Graph.Nodes)
			data, err := json.Marshal(result.Graph)
			require.NoError(t, err)
			_, err = plans.ParseGraph(data)
			require.NoError(t, err)
		}
	})
}

func BenchmarkCompile(b *testing.B) {
	for _, size := range []int{1000, 10_000} {
		var chain strings.Builder
		chain.WriteString("name: n\nsteps:\n- {id: s0, run: x, targets: {assets: host-0}}\n")
		for i := 1; i < size; i++ {
			fmt.Fprintf(&chain, "- {id: s%d, run: x, targets: {assets: host-%[1]d}, needs: s%d}\n", i, i-1)
		}
		lab := labOf(size)
		b.Run(fmt.Sprint(size, " steps and assets"), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				require.Len(b, plans.Compile([]byte(chain.String()), lab, plans.CompileOptions{}).Graph.Nodes, size)
			}
		})
	}
}
