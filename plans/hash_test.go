package plans_test

import (
	"bytes"
	"encoding/json"
	"os"
	"testing"

	"github.com/gowebpki/jcs"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/runtower/runtower/internal/textfile/textfiletest"
	"github.com/runtower/runtower/plans"
)

// fullPlanHash was computed apart from this package, with Python's yaml, json and hashlib.
const fullPlanHash = "92b0ab91b7be05591f7f30ec53eabb379cbc787b8c23390a2bba56557e1a237e"

func readFile(t testing.TB, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return data
}

func TestTheHashIgnoresHowAPlanIsSpelledAndSaved(t *testing.T) {
	full := readFile(t, "testdata/full.yaml")
	variants := textfiletest.Variants(t, string(full))
	variants["reordered json"] = readFile(t, "testdata/full.json")
	for name, src := range variants {
		hash, err := plans.Hash(src)
		require.NoError(t, err, name)
		assert.Equal(t, fullPlanHash, hash, name)
		assert.Equal(t, plans.Compile(full, lab, plans.CompileOptions{}), plans.Compile(src, lab, plans.CompileOptions{}), name)
	}
	changed, err := plans.Hash(bytes.Replace(full, []byte("90s"), []byte("91s"), 1))
	require.NoError(t, err)
	assert.NotEqual(t, fullPlanHash, changed)
}

func TestTheSizeLimitIsExact(t *testing.T) {
	src := append([]byte("a: 1\n#"), bytes.Repeat([]byte("x"), plans.MaxBytes-6)...)
	_, err := plans.Hash(src)
	require.NoError(t, err)
	_, err = plans.Hash(append(src, 'x'))
	require.ErrorAs(t, err, new(plans.Problem))
}

func jsonValue(depth int) *rapid.Generator[any] {
	scalars := []*rapid.Generator[any]{
		rapid.String().AsAny(), rapid.Bool().AsAny(), rapid.Just[any](nil),
		rapid.Int64Range(-1<<53, 1<<53).AsAny(), rapid.Float64Range(-1e15, 1e15).AsAny(), rapid.Float64Range(1e21, 1e300).AsAny(),
	}
	if depth == 0 {
		return rapid.OneOf(scalars...)
	}
	inner := jsonValue(depth - 1)
	return rapid.OneOf(rapid.OneOf(scalars...), rapid.SliceOfN(inner, 0, 4).AsAny(), rapid.MapOfN(rapid.String(), inner, 0, 4).AsAny())
}

func TestCanonicalAgreesWithAnotherRFC8785(t *testing.T) {
	documents := rapid.SliceOfN(jsonValue(3), 1, 4)
	for seed := range 300 {
		src, err := json.MarshalIndent(documents.Example(seed), "", "\t")
		require.NoError(t, err)
		want, err := jcs.Transform(src)
		require.NoError(t, err)
		got, err := plans.Canonical(src)
		require.NoError(t, err, "%s", src)
		require.Equal(t, string(want), string(got))
	}
}
