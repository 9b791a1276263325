package redact

import (
	"fmt"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// jsonDialect is what an encoder escapes beyond what JSON demands.
type jsonDialect struct {
	also     string // characters written as \uXXXX
	nonASCII bool   // and all of these
	slash    bool   // "/" as "\/"
	upper    bool   // the hex digits
}

var jsonDialects = []jsonDialect{
	{},                            // JavaScript, jq
	{also: "<>&\u2028\u2029"},     // Go, Rails
	{also: "<>&'\u2028\u2029"},    // Windows PowerShell
	{also: "<>&'=\u2028\u2029"},   // Gson
	{nonASCII: true},              // Python, Ansible
	{nonASCII: true, slash: true}, // PHP
	{also: "<>&'+`\"", nonASCII: true, upper: true}, // .NET
}

// jsonForms returns text as the common encoders write it inside a JSON string.
func jsonForms(text string) (forms []string) {
	for _, dialect := range jsonDialects {
		forms = append(forms, dialect.escape(text))
	}
	return forms
}

func (d jsonDialect) escape(text string) string {
	const plain, letters = "\"\\\b\f\n\r\t", `"\bfnrt`
	format := `\u%04x`
	if d.upper {
		format = `\u%04X`
	}
	var out []byte
	for _, r := range text {
		switch short := strings.IndexRune(plain, r); {
		case strings.ContainsRune(d.also, r), r < ' ' && short < 0, d.nonASCII && r >= utf8.RuneSelf:
			for _, unit := range utf16.AppendRune(nil, r) {
				out = fmt.Appendf(out, format, unit)
			}
		case short >= 0:
			out = append(out, '\\', letters[short])
		case r == '/' && d.slash:
			out = append(out, `\/`...)
		default:
			out = utf8.AppendRune(out, r)
		}
	}
	return string(out)
}
