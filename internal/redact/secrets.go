package redact

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"slices"
	"strings"
)

// minDerived is the shortest line or encoding of a secret that is masked by
// itself. Shorter ones, such as the "}" of a JSON key file, are ordinary text.
const minDerived = 8

// needlesFor lists each secret with the forms in which tools tend to print it.
func needlesFor(secrets []string) [][]byte {
	var forms []string
	for _, secret := range secrets {
		if secret == "" {
			continue
		}
		forms = append(forms, secret)
		for _, form := range derivedForms(secret) {
			if len(form) >= minDerived {
				forms = append(forms, form)
			}
		}
	}
	slices.Sort(forms)
	var needles [][]byte
	for _, form := range slices.Compact(forms) {
		needles = append(needles, []byte(form))
	}
	return needles
}

func derivedForms(secret string) []string {
	forms := append(jsonForms(secret),
		strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(secret),
		strings.ReplaceAll(secret, "'", `'\''`),                                          // as "set -x" shows it
		strings.ReplaceAll(secret, "'", `'"'"'`),                                         // as dash lists variables
		strings.NewReplacer(`\`, `\\`, `"`, `\"`, "$", `\$`, "`", "\\`").Replace(secret), // as bash does
	)
	forms = append(forms, urlForms(secret)...)
	for line := range strings.Lines(secret) {
		forms = append(forms, strings.TrimSpace(line))
	}
	// Base64 depends on the secret's offset in what was encoded, as in
	// "user:secret". Keep the characters that the secret alone determines.
	for offset := range 3 {
		encoded := base64.RawStdEncoding.EncodeToString(append(make([]byte, offset), secret...))
		first, end := (offset*8+5)/6, (offset+len(secret))*8/6
		forms = append(forms, encoded[first:max(first, end)])
		if offset == 0 { // in lines, as openssl and base64(1) print it
			forms = append(forms, wrap(encoded[:end], 64), wrap(encoded[:end], 76))
		}
	}
	return forms
}

func wrap(text string, width int) string {
	return string(bytes.Join(slices.Collect(slices.Chunk([]byte(text), width)), []byte("\n")))
}

// secretWriter tells dst the runs of overlapping needles from the text between them.
type secretWriter struct {
	dst     *patternWriter
	needles [][]byte
	held    []byte // the stream's tail, which may begin a needle
	covered int    // how much of held an earlier Mask already stands for
}

func (r *Redactor) secretWriter(dst *patternWriter) *secretWriter {
	w := &secretWriter{dst: dst}
	if r != nil {
		w.needles = r.needles
	}
	return w
}

func (w *secretWriter) Write(p []byte) (int, error) {
	if len(w.needles) == 0 {
		w.dst.text(p)
	} else {
		w.held = append(w.held, p...)
		w.release(w.undecidedFrom())
	}
	if w.dst.flush(); w.dst.err != nil {
		return 0, w.dst.err
	}
	return len(p), nil
}

func (w *secretWriter) Close() error {
	w.release(len(w.held))
	return w.dst.Close()
}

// undecidedFrom returns the first offset at which held ends in part of a needle.
func (w *secretWriter) undecidedFrom() int {
	cut := len(w.held)
	for _, needle := range w.needles {
		for i := max(0, len(w.held)-len(needle)+1); i < cut; i++ {
			if w.held[i] == needle[0] && bytes.HasPrefix(needle, w.held[i:]) {
				cut = i
			}
		}
	}
	return cut
}

// release hands on held[:cut], and keeps the rest.
func (w *secretWriter) release(cut int) {
	pos := w.covered
	for _, m := range w.matchesBefore(cut) {
		if m.start > pos {
			w.dst.text(w.held[pos:m.start])
		}
		if m.end > pos {
			w.dst.secret(w.held[max(pos, m.start):m.end], m.start >= pos)
			pos = m.end
		}
	}
	if pos < cut {
		w.dst.text(w.held[pos:cut])
	}
	w.covered = max(0, pos-cut)
	w.held = append(w.held[:0], w.held[cut:]...)
}

type match struct{ start, end int }

func (w *secretWriter) matchesBefore(cut int) []match {
	var matches []match
	for _, needle := range w.needles {
		for from := 0; ; {
			i := bytes.Index(w.held[from:], needle)
			if i < 0 || from+i >= cut {
				break
			}
			matches = append(matches, match{from + i, from + i + len(needle)})
			from += i + 1
		}
	}
	slices.SortFunc(matches, func(a, b match) int { return cmp.Compare(a.start, b.start) })
	return matches
}
