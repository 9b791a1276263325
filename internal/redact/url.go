package redact

import (
	"fmt"
	"net/url"
	"strings"
)

// urlDialect is how an encoder writes a value in a URL.
type urlDialect struct {
	keep  string // left as they are, beside letters, digits and "-._"
	plus  bool   // a space as "+"
	lower bool   // the hex digits
}

var urlDialects = []urlDialect{
	{keep: "~"},                          // RFC 3986
	{keep: "~/"},                         // Python's quote
	{keep: "~!*'()"},                     // JavaScript's encodeURIComponent, jq
	{keep: "~", plus: true},              // a query from Go or Python
	{keep: "~", plus: true, lower: true}, // from curl
	{keep: "*", plus: true},              // from a browser
}

// urlForms returns text as the common encoders write it in a URL.
func urlForms(text string) []string {
	forms := []string{url.PathEscape(text)}
	for _, dialect := range urlDialects {
		forms = append(forms, dialect.escape(text))
	}
	return forms
}

func (d urlDialect) escape(text string) string {
	format, keep := "%%%02X", "-._"+d.keep
	if d.lower {
		format = "%%%02x"
	}
	var out []byte
	for _, c := range []byte(text) {
		switch {
		case '0' <= c && c <= '9', 'a' <= c && c <= 'z', 'A' <= c && c <= 'Z', strings.IndexByte(keep, c) >= 0:
			out = append(out, c)
		case c == ' ' && d.plus:
			out = append(out, '+')
		default:
			out = fmt.Appendf(out, format, c)
		}
	}
	return string(out)
}
