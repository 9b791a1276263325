package statefile_test

import (
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/statefile"
)

type counter struct {
	N int `json:"n"`
}

func increment(c *counter) error { c.N++; return nil }

func TestAReaderSeesEveryChangeOfAnotherWriter(t *testing.T) {
	path := filepath.Join(t.TempDir(), "state", "c.json")
	reader, writer := statefile.New[counter](path, "v1"), statefile.New[counter](path, "v1")
	for want := range 9 {
		doc, err := reader.Load()
		require.NoError(t, err)
		require.Equal(t, want, doc.N)
		require.NoError(t, writer.Update(increment))
	}
}

func TestRacingUpdatesLoseNothing(t *testing.T) {
	path := filepath.Join(t.TempDir(), "c.json")
	var wg sync.WaitGroup
	for range 20 {
		wg.Go(func() { assert.NoError(t, statefile.New[counter](path, "v1").Update(increment)) })
	}
	wg.Wait()
	doc, err := statefile.New[counter](path, "v1").Load()
	require.NoError(t, err)
	require.Equal(t, 20, doc.N)
}

func TestAnUnreadableFileIsNeverOverwritten(t *testing.T) {
	for _, content := range []string{`{"schema_version": "v2", "n": 1}`, `{"n": `} {
		path := filepath.Join(t.TempDir(), "c.json")
		require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
		file := statefile.New[counter](path, "v1")
		_, err := file.Load()
		require.Error(t, err)
		require.Error(t, file.Update(increment))
		after, err := os.ReadFile(path)
		require.NoError(t, err)
		require.Equal(t, content, string(after))
	}
}
