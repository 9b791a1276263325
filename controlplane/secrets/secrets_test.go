package secrets_test

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/controlplane/secrets"
	"github.com/runtower/runtower/internal/durable/durabletest"
	"github.com/runtower/runtower/internal/schematest"
)

func TestScopeAndRemoval(t *testing.T) {
	dir := t.TempDir()
	store, other := secrets.Open(dir), secrets.Open(dir)
	require.NoError(t, store.Set("SOME", "one", []string{"b", "a", "b"}))
	require.NoError(t, store.Set("ALL", "two", nil))
	schematest.ValidFile(t, "schema/secrets.schema.json", filepath.Join(dir, "secrets.json"))

	values, err := other.Values("a")
	require.NoError(t, err)
	assert.Equal(t, "one", values["SOME"])
	require.NoError(t, other.Allowed("ALL", "c"))
	outOfScope := other.Allowed("SOME", "c")
	require.ErrorIs(t, outOfScope, secrets.ErrUnavailable)

	list, err := other.List()
	require.NoError(t, err)
	require.Len(t, list, 2)
	assert.Nil(t, list[0].Labs)
	assert.Equal(t, []string{"a", "b"}, list[1].Labs)

	require.NoError(t, store.Remove("SOME"))
	require.ErrorIs(t, store.Remove("SOME"), secrets.ErrNotFound)
	require.ErrorIs(t, other.Allowed("SOME", "a"), secrets.ErrUnavailable)
	assert.Equal(t, outOfScope, other.Allowed("SOME", "c"), "another lab's secret looks like none")
}

func TestRefusesWhatCannotBeAVariable(t *testing.T) {
	store := secrets.Open(t.TempDir())
	for name, value := range map[string]string{
		"1ST": "v", "A-B": "v", "": "v", "RUNTOWER_RUN_ID": "v",
		"EMPTY": "", "NUL": "a\x00b", "BINARY": "\xff", "BIG": strings.Repeat("x", secrets.MaxValueBytes+1),
	} {
		assert.ErrorIs(t, store.Set(name, value, nil), secrets.ErrInvalid, name)
	}
}

func TestFailedWriteLeavesAWholeValue(t *testing.T) {
	durabletest.FailEach(t, func(t *testing.T, dir string) (func() error, func(error)) {
		require.NoError(t, secrets.Open(dir).Set("A", "old", nil))
		return func() error { return secrets.Open(dir).Set("A", "new", nil) }, func(setErr error) {
			values, err := secrets.Open(dir).Values("lab")
			require.NoError(t, err)
			assert.True(t, values["A"] == "new" || values["A"] == "old" && setErr != nil, values)
		}
	})
}

func TestSurvivesPowerLoss(t *testing.T) {
	dir := t.TempDir()
	disk := durabletest.PowerLoss(t, dir)
	require.NoError(t, secrets.Open(dir).Set("A", "value", nil))
	require.NoError(t, secrets.Open(disk.Crash()).Allowed("A", "lab"))
	require.NoError(t, secrets.Open(dir).Remove("A"))
	require.ErrorIs(t, secrets.Open(disk.Crash()).Allowed("A", "lab"), secrets.ErrUnavailable)
}
