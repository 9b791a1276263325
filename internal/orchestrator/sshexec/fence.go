package sshexec

import (
	"bytes"
	"io"
	"sync"
)

const (
	maxFenceLine = 64  // bytes after the fence itself
	maxPreamble  = 512 // bytes kept to explain a shell that never started
)

// A fencedStream takes the wrapper's two fence lines out of a remote stream. What
// precedes the first is noise from the login shell's start-up files; the rest is
// the action's output.
type fencedStream struct {
	fence  []byte
	fences chan string // what followed each fence on its line; closed at the end

	mu     sync.Mutex
	dst    io.Writer
	seen   int
	held   []byte
	before []byte
}

func newFencedStream(dst io.Writer, fence string) *fencedStream {
	return &fencedStream{dst: dst, fence: []byte("\x1e" + fence), fences: make(chan string, 2)}
}

func (s *fencedStream) copyFrom(r io.Reader) {
	_, _ = io.Copy(s, r) // a broken stream shows as a missing fence
	s.mu.Lock()
	defer s.mu.Unlock()
	s.pass(len(s.held))
	close(s.fences)
}

func (s *fencedStream) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.held = append(s.held, p...)
	for s.seen < cap(s.fences) {
		at := bytes.Index(s.held, s.fence)
		if at < 0 {
			s.pass(s.undecidedFrom())
			return len(p), nil
		}
		s.pass(at)
		line, rest, whole := bytes.Cut(s.held[len(s.fence):], []byte("\n"))
		if !whole && len(line) < maxFenceLine {
			return len(p), nil
		}
		s.fences <- string(line)
		s.seen++
		s.held = append(s.held[:0], rest...)
	}
	s.pass(len(s.held))
	return len(p), nil
}

// undecidedFrom returns where held ends in what may be the start of a fence.
func (s *fencedStream) undecidedFrom() int {
	if i := bytes.LastIndexByte(s.held, s.fence[0]); i >= 0 && bytes.HasPrefix(s.fence, s.held[i:]) {
		return i
	}
	return len(s.held)
}

// pass hands on the first n held bytes.
func (s *fencedStream) pass(n int) {
	if s.seen == 0 {
		s.before = append(s.before, s.held[:min(n, maxPreamble-len(s.before))]...)
	} else if n > 0 {
		_, _ = s.dst.Write(s.held[:n]) // keep reading regardless, or the script blocks
	}
	s.held = append(s.held[:0], s.held[n:]...)
}

func (s *fencedStream) preamble() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return string(s.before)
}

func (s *fencedStream) detach() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.dst = io.Discard
}
