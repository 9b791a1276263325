// Package redact masks credentials in text before it is stored.
//
// There are two layers. Named secrets are exact values, masked wherever they or
// their common encodings appear. Patterns are things that look like credentials:
// PEM private keys, bearer and API tokens and password= values. Both work on streams in
// constant memory, and the result does not depend on how the stream is split
// into writes.
//
// Masking guards against accidents. A command that holds a secret can always
// print it in a form that no filter knows.
package redact

import (
	"io"
	"strings"
)

// Mask stands in for whatever was removed.
const Mask = "[REDACTED]"

// A Redactor masks a fixed set of named secrets. It is safe for concurrent use,
// and a nil Redactor knows no secrets.
type Redactor struct {
	needles [][]byte
}

// New returns a Redactor for the given secret values. Empty values are ignored.
func New(secrets ...string) *Redactor {
	return &Redactor{needles: needlesFor(secrets)}
}

// Text masks the patterns in s.
func Text(s string) string {
	return (*Redactor)(nil).Text(s)
}

// Text masks the named secrets and the patterns in s.
func (r *Redactor) Text(s string) string {
	return filter(s, func(dst io.Writer) io.WriteCloser { return r.Writer(dst, nil) })
}

// Secrets masks only the named secrets in s, which makes it fit for quarantine.
func (r *Redactor) Secrets(s string) string {
	return filter(s, func(dst io.Writer) io.WriteCloser { return r.secretWriter(&patternWriter{original: dst}) })
}

// Writer returns a writer that masks secrets and patterns on the way to dst. It
// holds back only bytes that may begin a secret; Close writes those and leaves
// dst open.
//
// If original is not nil, it is called once, when the first pattern is about to
// be masked and dst has received everything before it. The writer that it
// returns gets the rest of the stream with only the named secrets masked.
func (r *Redactor) Writer(dst io.Writer, original func() (io.Writer, error)) io.WriteCloser {
	return r.secretWriter(&patternWriter{dst: dst, openOriginal: original})
}

func filter(s string, wrap func(io.Writer) io.WriteCloser) string {
	var out strings.Builder
	w := wrap(&out)
	_, _ = io.WriteString(w, s) // a Builder never fails
	_ = w.Close()
	return out.String()
}
