package plans_test

import (
	"fmt"

	"github.com/runtower/runtower/plans"
	"github.com/runtower/runtower/runbundle/inventory"
)

func ExampleHash() {
	asYAML, _ := plans.Hash([]byte("b: two # a comment\na: 1\n"))
	asJSON, _ := plans.Hash([]byte(`{"a": 1.0, "b": "two"}`))
	fmt.Println(asYAML == asJSON)

	_, err := plans.Hash([]byte("mode: 0644"))
	fmt.Println(err)
	// Output:
	// true
	// 1:7: a number with a leading zero is octal to some YAML readers and decimal to others; write it in quotes, as "0644"
}

func ExampleCompile() {
	lab := inventory.Snapshot{Assets: []inventory.Asset{{ID: "web-01", Tags: []string{"web"}}, {ID: "db-01"}}}
	result := plans.Compile([]byte(`
name: greet
steps:
  - id: hello
    targets: {tags: [web]}
    matrix: {WHO: [ann, bo]}
    run: echo "hello $WHO"
`), lab, plans.CompileOptions{})
	for _, node := range result.Graph.Nodes {
		fmt.Println(node.StepID, node.TargetAssetID, node.Matrix["WHO"])
	}
	// Output:
	// hello web-01 ann
	// hello web-01 bo
}
