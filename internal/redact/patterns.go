package redact

import (
	"bytes"
	"io"
	"slices"
)

const (
	lookBack    = 64       // bytes of context that a trigger may need
	minToken    = 8        // a shorter word after "bearer" is prose, outside a header
	maxKey      = 16 << 10 // past this, a key with no END line ends where base64 does
	minOwnToken = 32
	keyEnd      = "-----END"
)

type state int

const (
	inText      state = iota
	beforeValue       // after "password="
	inValue
	beforeToken // after "bearer ", collecting enough to tell a token from a word
	inToken
	inKey
)

// patternWriter is a state machine. What announces a credential passes through
// and what follows it is dropped, so that next to nothing has to be held back.
//
// It reads the named secrets too, since one may be part of what announces a
// credential: the word "password", or the BEGIN line that all keys of a kind share.
type patternWriter struct {
	dst          io.Writer
	openOriginal func() (io.Writer, error)
	original     io.Writer
	err          error

	buf []byte // up to lookBack bytes of earlier writes, then the current one
	out []byte

	inSecret bool // buf ends in a named secret, which must go nowhere

	state   state
	spaced  bool   // "password = x": blanks may precede the value
	quote   byte   // the quote that opened the value, if any
	escaped bool   // the value's last byte was a backslash
	word    []byte // held back in beforeToken
	wordMin int
	keyLen  int
	endSeen int // how much of keyEnd has just gone by
}

// text takes bytes that are in no named secret.
func (w *patternWriter) text(p []byte) {
	w.send(w.original, p)
	w.scan(p)
}

// secret takes a named secret, which becomes Mask, or else more of the one before.
func (w *patternWriter) secret(p []byte, begins bool) {
	if len(w.word) > 0 { // a token that goes on in the secret
		w.maskToken(len(w.buf))
	}
	if begins {
		w.out = append(w.out, Mask...)
		w.send(w.original, []byte(Mask))
	}
	before := len(w.out)
	w.inSecret = true
	w.scan(p)
	w.inSecret, w.out = false, w.out[:before]
}

func (w *patternWriter) scan(p []byte) {
	keep := min(len(w.buf), lookBack)
	w.buf = append(append(w.buf[:0], w.buf[len(w.buf)-keep:]...), p...)
	for i := keep; i < len(w.buf); {
		i = w.step(i)
	}
}

func (w *patternWriter) Close() error {
	w.out, w.word = append(w.out, w.word...), nil
	w.flush()
	return w.err
}

// step consumes input at buf[i] and returns where to go on.
func (w *patternWriter) step(i int) int {
	switch w.state {
	case beforeValue:
		return w.startValue(i)
	case inValue:
		return w.dropValue(i)
	case beforeToken:
		return w.startToken(i)
	case inToken:
		return w.dropWhile(i, isTokenByte(w.buf[i]))
	case inKey:
		return w.dropKey(i)
	default:
		return w.passText(i)
	}
}

// passText copies text up to and including the next trigger.
func (w *patternWriter) passText(from int) int {
	for i := from; i < len(w.buf); i++ {
		c := w.buf[i]
		if c != '=' && c != ' ' && c != '-' && c != '_' || !w.triggered(w.buf[max(0, i-lookBack):i], c) {
			continue
		}
		w.out = append(w.out, w.buf[from:i+1]...)
		if w.state == inKey {
			w.mask(i + 1)
		}
		return i + 1
	}
	w.out = append(w.out, w.buf[from:]...)
	return len(w.buf)
}

// triggered changes state if c, following before, announces a credential.
func (w *patternWriter) triggered(before []byte, c byte) bool {
	switch c {
	case '=':
		name := bytes.TrimRight(before, " \t")
		if endsWith(name, "password") || endsWith(name, "passwd") {
			w.state, w.spaced, w.quote, w.escaped = beforeValue, len(name) < len(before), 0, false
		}
	case ' ':
		if endsWith(before, "bearer") {
			w.state, w.wordMin = beforeToken, minToken
			if endsWith(bytes.TrimRight(before[:len(before)-len("bearer")], ` :="'`), "authorization") {
				w.wordMin = 1
			}
		}
	case '_':
		if bytes.HasSuffix(before, []byte("rtw")) { // Runtower's own API tokens
			w.state, w.wordMin = beforeToken, minOwnToken
		}
	case '-':
		if endsWith(before, "private key----") || endsWith(before, "private key block----") {
			if bytes.LastIndex(before, []byte("BEGIN ")) > bytes.LastIndex(before, []byte("END ")) {
				w.state, w.keyLen, w.endSeen = inKey, 0, 0
			}
		}
	}
	return w.state != inText
}

func (w *patternWriter) startValue(i int) int {
	switch c := w.buf[i]; {
	case w.quote == 0 && (c == '"' || c == '\''):
		w.quote = c
	case w.quote == 0 && w.spaced && (c == ' ' || c == '\t'):
	case w.endsValue(c):
		w.state = inText
		return i
	default:
		w.mask(i)
		w.state = inValue
		return i
	}
	w.out = append(w.out, w.buf[i])
	return i + 1
}

func (w *patternWriter) dropValue(i int) int {
	c := w.buf[i]
	inside := w.escaped && c != '\n' || !w.endsValue(c)
	w.escaped = c == '\\' && !w.escaped
	return w.dropWhile(i, inside)
}

// endsValue leaves "&" and ";" inside the value: they may be part of a password.
func (w *patternWriter) endsValue(c byte) bool {
	if w.quote != 0 {
		return c == w.quote || c == '\n' || c == '\r'
	}
	return c <= ' ' || c == '"'
}

func (w *patternWriter) startToken(i int) int {
	switch c := w.buf[i]; {
	case c == ' ' && len(w.word) == 0:
		w.out = append(w.out, c)
	case !isTokenByte(c):
		w.out, w.word, w.state = append(w.out, w.word...), w.word[:0], inText
		return i
	case len(w.word)+1 < w.wordMin && !w.inSecret:
		w.word = append(w.word, c)
	default:
		w.maskToken(i)
	}
	return i + 1
}

// maskToken takes the word that was held back before buf[i] for a token.
func (w *patternWriter) maskToken(i int) {
	w.mask(i - len(w.word))
	w.word, w.state = w.word[:0], inToken
}

func (w *patternWriter) dropKey(i int) int {
	c := w.buf[i]
	switch {
	case c == keyEnd[w.endSeen]:
		w.endSeen++
	case c != '-':
		w.endSeen = 0
	case keyEnd[w.endSeen] != 'E': // a sixth dash changes nothing
		w.endSeen = 1
	}
	if w.endSeen == len(keyEnd) {
		w.out, w.state = append(w.out, keyEnd...), inText
		return i + 1
	}
	w.keyLen++
	return w.dropWhile(i, w.keyLen <= maxKey || isTokenByte(c) || c == '\n' || c == '\r')
}

func (w *patternWriter) dropWhile(i int, inside bool) int {
	if inside {
		w.keepOriginal(i) // for a credential that began in a named secret
		return i + 1
	}
	w.state = inText
	return i
}

// mask writes Mask in place of what begins at buf[from].
func (w *patternWriter) mask(from int) {
	w.keepOriginal(from)
	w.out = append(w.out, Mask...)
}

// keepOriginal starts the original at buf[from], unless it has begun.
func (w *patternWriter) keepOriginal(from int) {
	if open := w.openOriginal; open != nil && !w.inSecret {
		w.openOriginal = nil
		if w.flush(); w.err == nil {
			w.original, w.err = open()
		}
		w.send(w.original, w.buf[from:])
	}
}

func (w *patternWriter) flush() {
	w.send(w.dst, w.out)
	w.out = w.out[:0]
}

func (w *patternWriter) send(dst io.Writer, p []byte) {
	if w.err == nil && dst != nil && len(p) > 0 {
		_, w.err = dst.Write(p)
	}
}

// endsWith reports whether b ends with the lower-case ASCII suffix, in any case.
func endsWith(b []byte, suffix string) bool {
	if len(b) < len(suffix) {
		return false
	}
	b = b[len(b)-len(suffix):]
	for i, c := range slices.Backward(b) {
		if 'A' <= c && c <= 'Z' {
			c += 'a' - 'A'
		}
		if c != suffix[i] {
			return false
		}
	}
	return true
}

// isTokenByte reports whether c may be in a bearer token (RFC 6750, section 2.1).
func isTokenByte(c byte) bool {
	switch c {
	case '-', '.', '_', '~', '+', '/', '=':
		return true
	}
	return '0' <= c && c <= '9' || 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z'
}
