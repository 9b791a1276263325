// Package textfiletest saves text in the ways that people's editors do.
package textfiletest

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Variants returns text, which starts with an ASCII character, in each encoding
// with each kind of line end, by name.
func Variants(t testing.TB, text string) map[string][]byte {
	t.Helper()
	variants := map[string][]byte{}
	for name, scheme := range map[string]encoding.Encoding{
		"utf8":         unicode.UTF8,
		"utf8-bom":     unicode.UTF8BOM,
		"utf16le-bom":  unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"utf16be-bom":  unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"utf16le-bare": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"utf16be-bare": unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"utf32le-bom":  utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
		"utf32be-bom":  utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	} {
		for endName, end := range map[string]string{"lf": "\n", "crlf": "\r\n", "cr": "\r"} {
			saved, err := scheme.NewEncoder().Bytes([]byte(strings.ReplaceAll(text, "\n", end)))
			require.NoError(t, err)
			variants[name+"-"+endName] = saved
		}
	}
	return variants
}
