package samples_test

import (
	"io/fs"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	samples "github.com/runtower/runtower/examples/plans"
	"github.com/runtower/runtower/plans"
	"github.com/runtower/runtower/runbundle/inventory"
)

func TestEverySampleCompilesForAnyLab(t *testing.T) {
	lab := inventory.Snapshot{Assets: []inventory.Asset{{ID: "any"}}}.Normalised()
	files, err := fs.Glob(samples.FS, "*.yaml")
	require.NoError(t, err)
	require.NotEmpty(t, files)
	for _, file := range files {
		text, err := samples.FS.ReadFile(file)
		require.NoError(t, err)
		result := plans.Compile(text, lab, plans.CompileOptions{})
		require.Empty(t, result.Problems, file)
		assert.Equal(t, file, result.Plan.Name+".yaml")
	}
}
