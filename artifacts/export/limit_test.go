package export

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestTooManyFilesAreRefused(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "one-more.txt"), nil, 0o600))
	root, err := os.OpenRoot(dir)
	require.NoError(t, err)
	defer root.Close()
	s := selector{Selection: Selection{Included: make([]File, maxEntries-1)}}
	require.NoError(t, s.walk(root, "."))
	require.ErrorIs(t, s.walk(root, "."), ErrTooLarge)
}
