package textfile_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/textfile"
	"github.com/runtower/runtower/internal/textfile/textfiletest"
)

func TestEveryWayOfSavingReadsTheSame(t *testing.T) {
	const text = "name: café 😀\nsteps: []\n"
	for name, saved := range textfiletest.Variants(t, text) {
		got, err := textfile.Decode(saved)
		require.NoError(t, err, name)
		assert.Equal(t, text, string(got), name)
	}
}

func TestWhatIsNotTextIsPlaced(t *testing.T) {
	for input, place := range map[string][2]int{
		"a: 1\r\né: caf\xE9":             {2, 7},
		"abc\x00":                        {1, 4},
		"\xFF\xFEa\x00\n\x00b":           {2, 1},
		"\xFF\xFEa\x00\x3D\xD8b\x00":     {1, 2},
		"\x00\x00\xFE\xFF\xFF\xFF\x00\n": {1, 1},
	} {
		_, err := textfile.Decode([]byte(input))
		var placed *textfile.Error
		require.ErrorAs(t, err, &placed, "%q", input)
		assert.Equal(t, place, [2]int{placed.Line, placed.Column}, "%q", input)
	}
}

func TestTheLimitIsExact(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	require.NoError(t, os.WriteFile(path, []byte("1234\r\n"), 0o600))
	text, err := textfile.ReadFile(path, 6)
	require.NoError(t, err)
	assert.Equal(t, "1234\n", string(text))
	_, err = textfile.ReadFile(path, 5)
	require.ErrorIs(t, err, textfile.ErrTooLarge)
	_, err = textfile.ReadFile("/dev/zero", 5)
	require.ErrorIs(t, err, textfile.ErrTooLarge)
}

func FuzzDecode(f *testing.F) {
	for _, saved := range textfiletest.Variants(f, "a: é😀\n") {
		f.Add(saved)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		text, err := textfile.Decode(data)
		if err != nil {
			return
		}
		require.True(t, utf8.Valid(text) && !strings.ContainsAny(string(text), "\r\x00"))
		again, err := textfile.Decode(text)
		require.NoError(t, err)
		require.Equal(t, string(text), string(again))
	})
}

func TestWholeRunesLeavesOutACutCharacter(t *testing.T) {
	for text, want := range map[string]int{"": 0, "a": 1, "a😀": 5, "a\xf0\x9f\x98": 1, "a\xc3": 1, "a\xff": 2} {
		require.Equal(t, want, textfile.WholeRunes([]byte(text)), "%q", text)
	}
}
