package runbundle

import (
	"bytes"
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/require"
)

func FuzzManifest(f *testing.F) {
	f.Add(minimalManifest)
	f.Add(`{"x":[1],"lab":null,"plan":{"labels":{"a":1}},"stage_outcomes":[{"stage":"runner","y":2},3],` + minimalManifest[1:])
	f.Add(`{"STATUS":"failed","status":7,` + minimalManifest[1:])
	f.Add(`{"Status":"failed",` + minimalManifest[1:])
	f.Fuzz(func(t *testing.T, text string) {
		var m, again Manifest
		if json.Unmarshal([]byte(text), &m) != nil {
			return
		}
		m.Status, m.Lab.Name = StatusPartial, "east"
		data, err := json.Marshal(m)
		require.NoError(t, err)
		require.NoError(t, json.Unmarshal(data, &again))
		require.Equal(t, []any{m.RunID, m.Status, m.Lab.Name}, []any{again.RunID, again.Status, again.Lab.Name})
	})
}

// FuzzBundle puts the same text in every file. Whatever comes of it must be fit to list and to index.
func FuzzBundle(f *testing.F) {
	f.Add(`{"action_id":"a","target_asset_id":"web","outcome":"failed","verdict":"no_match","plan":{"labels":{"a":"b"}},` + minimalManifest[1:] + "\n")
	f.Add(`{"run_id":"x","started_at_utc":"9999-12-31T23:59:59-05:00"}`)
	f.Add(`{"ended_at_utc":"0000-01-01T00:00:00+05:00",` + minimalManifest[1:])
	f.Add("{}\n{\"action_id\":")
	b := newBundle(f, f.TempDir())
	f.Fuzz(func(t *testing.T, text string) {
		for _, path := range []string{ManifestPath, GroundTruthPath, CriteriaPath, HealthPath} {
			put(t, b, path, text)
		}
		e, err := readEntry(b, nil)
		require.NoError(t, err)
		_, err = json.Marshal(e.Summary)
		require.NoError(t, err)
		_, err = parseCursor(cursorAfter(e.Summary))
		require.NoError(t, err)
		var index bytes.Buffer
		require.NoError(t, writeIndex(&index, []*entry{e}))
		_, err = readIndex(&index)
		require.NoError(t, err)
	})
}

func FuzzIndex(f *testing.F) {
	e := &entry{Summary: Summary{RunID: "a", State: StateFailed, Labels: map[string]string{"k": "v"}, Assets: []AssetResult{{AssetID: "web"}}}}
	var index bytes.Buffer
	require.NoError(f, writeIndex(&index, []*entry{e, e}))
	f.Add(index.Bytes())
	f.Fuzz(func(t *testing.T, data []byte) {
		entries, _ := readIndex(bytes.NewReader(data))
		for _, got := range entries {
			require.Equal(t, e, got, "damage got past the checksum")
		}
	})
}
