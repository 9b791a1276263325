// Package runlog writes a run's live log: timestamped lines of progress, and the
// output of actions as it is produced.
//
//	2026-01-05T10:00:00.000Z sign-in@web-01 started
//	2026-01-05T10:00:00.012Z sign-in@web-01 | a line on standard output
//	2026-01-05T10:00:00.013Z sign-in@web-01 ! a line on standard error
//
// Output is not held until its line ends. If another action writes meanwhile,
// the line is broken and goes on under a new prefix, so no line mixes two
// sources and no output can pose as progress.
package runlog

import (
	"bytes"
	"fmt"
	"io"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode"

	"github.com/runtower/runtower/internal/textfile"
)

const stampLayout = "2006-01-02T15:04:05.000Z "

// Log is safe for concurrent use. It ignores write errors: the log is for
// watching, and the run's records do not depend on it.
type Log struct {
	now  func() time.Time
	mask func(string) string

	mu    sync.Mutex
	sinks []io.Writer
	open  *Stream // whose line is unfinished
	buf   []byte
}

// New returns a log that writes to each sink. Progress lines pass through mask.
func New(now func() time.Time, mask func(string) string, sinks ...io.Writer) *Log {
	return &Log{now: now, mask: mask, sinks: sinks}
}

// Printf writes one line of progress.
func (l *Log) Printf(format string, args ...any) {
	text := oneLine(l.mask(fmt.Sprintf(format, args...)))
	l.mu.Lock()
	defer l.mu.Unlock()
	l.takeOver(nil)
	l.buf = append(append(l.now().UTC().AppendFormat(l.buf, stampLayout), text...), '\n')
	l.flush()
}

// Stream returns a writer for one output of one action, which must already be
// redacted. It adds at most about limit bytes to the log.
func (l *Log) Stream(label string, mark byte, limit int64) *Stream {
	return &Stream{log: l, prefix: oneLine(l.mask(label)) + " " + string(mark) + " ", left: limit}
}

// takeOver ends an unfinished line, unless it is that of s.
func (l *Log) takeOver(s *Stream) {
	if l.open != nil && l.open != s {
		l.buf, l.open = append(l.buf, '\n'), nil
	}
}

func (l *Log) flush() {
	for _, sink := range l.sinks {
		_, _ = sink.Write(l.buf)
	}
	l.buf = l.buf[:0]
}

// A Stream is one action's standard output or error in the log.
type Stream struct {
	log     *Log
	prefix  string
	left    int64
	partial []byte // the start of a character, which a break must not split
	afterCR bool
}

// Write never fails.
func (s *Stream) Write(p []byte) (int, error) {
	text := p
	if len(s.partial) > 0 {
		text = append(s.partial, p...) //nolint:gocritic // partial is replaced below
	}
	whole := textfile.WholeRunes(text)
	s.partial = bytes.Clone(text[whole:])
	s.write(text[:whole])
	return len(p), nil
}

// Close writes what was held back.
func (s *Stream) Close() {
	s.write(s.partial)
	s.partial = nil
}

func (s *Stream) write(text []byte) {
	l := s.log
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(text) == 0 || s.left <= 0 {
		return
	}
	l.takeOver(s)
	prefix := l.now().UTC().Format(stampLayout) + s.prefix
	for len(text) > 0 && int64(len(l.buf)) < s.left {
		// After a carriage return a terminal overwrites the line, prefix and all.
		if l.open == nil || s.afterCR && text[0] != '\n' {
			l.buf = append(l.buf, prefix...)
		}
		end := bytes.IndexAny(text, "\r\n") + 1
		if end == 0 {
			end = len(text)
		}
		l.buf, l.open, s.afterCR = append(l.buf, text[:end]...), s, text[end-1] == '\r'
		if text[end-1] == '\n' {
			l.open = nil
		}
		text = text[end:]
	}
	if s.left -= int64(len(l.buf)); s.left <= 0 {
		l.takeOver(nil)
		l.buf = append(l.buf, prefix+"[runtower: the log shows no more of this output; see the action's files]\n"...)
	}
	l.flush()
}

// oneLine escapes what could break a line or steer a terminal.
func oneLine(text string) string {
	if !strings.ContainsFunc(text, unicode.IsControl) {
		return text
	}
	var b strings.Builder
	for _, r := range text {
		if unicode.IsControl(r) {
			b.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}
