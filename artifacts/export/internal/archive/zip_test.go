package archive

import (
	"archive/zip"
	"bytes"
	"hash/crc32"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/testtool"
)

// TestZip64 writes a file of over 4 GiB from one chunk of zeros that it compresses only once.
func TestZip64(t *testing.T) {
	const chunks = 4<<30/zipChunkBytes + 1
	compress, err := newDeflater()
	require.NoError(t, err)
	var out bytes.Buffer
	sink := zipSink{zip: zip.NewWriter(&out)}
	c := &chunk{in: make([]byte, zipChunkBytes), entry: Entry{Name: "big.txt", Size: chunks * zipChunkBytes, Mode: 0o644}}
	for i := range chunks {
		c.first, c.last, c.crc = i == 0, i == chunks-1, crc32.Update(c.crc, crc32.IEEETable, c.in)
		if c.first || c.last {
			require.NoError(t, compress(c))
		}
		require.NoError(t, sink.write(c))
	}
	require.NoError(t, sink.zip.Close())

	reader, err := zip.NewReader(bytes.NewReader(out.Bytes()), int64(out.Len()))
	require.NoError(t, err)
	assert.EqualValues(t, c.entry.Size, reader.File[0].UncompressedSize64)
	path := filepath.Join(t.TempDir(), "big.zip")
	require.NoError(t, os.WriteFile(path, out.Bytes(), 0o600))
	listing, err := exec.CommandContext(t.Context(), testtool.Need(t, "unzip"), "-v", path).CombinedOutput()
	require.NoError(t, err, "%s", listing)
	assert.Contains(t, string(listing), "4295491584")
}
