package api

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"sync"
	"time"

	"github.com/runtower/runtower/controlplane"
)

// heartbeat keeps proxies and firewalls from dropping a quiet stream.
const heartbeat = 15 * time.Second

var errHeadOnly = errors.New("only the header was asked for")

// stream is an answer of server-sent events. Pass the operation's error to end.
type stream struct {
	*call
	mu    sync.Mutex
	began bool
	// beat is nil once the stream has ended.
	beat *time.Timer
}

// begin sends the header. Until then a refusal is an ordinary error answer.
func (s *stream) begin() error {
	s.began = true
	s.w.Header().Set("Content-Type", "text/event-stream")
	s.w.Header().Set("X-Accel-Buffering", "no")
	if s.r.Method == http.MethodHead {
		return errHeadOnly
	}
	s.mu.Lock()
	s.beat = time.AfterFunc(heartbeat, func() { _ = s.write(":\n\n") })
	s.mu.Unlock()
	return s.write(":\n\n")
}

// event sends data as one line of JSON, so that no text in it can pose as a field.
func (s *stream) event(name, id string, data any) error {
	line, err := json.Marshal(data)
	if err != nil {
		return err
	}
	if id != "" {
		id = "id: " + id + "\n"
	}
	return s.write(fmt.Sprintf("%sevent: %s\ndata: %s\n\n", id, name, line))
}

func (s *stream) write(text string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.beat == nil {
		return io.ErrClosedPipe
	}
	s.beat.Reset(heartbeat)
	if _, err := io.WriteString(s.w, text); err != nil {
		return err
	}
	return http.NewResponseController(s.w).Flush()
}

// end closes the stream, and returns err if it can still be answered.
func (s *stream) end(err error) error {
	if !s.began {
		return err
	}
	if errors.Is(err, controlplane.ErrSignedOut) {
		_ = s.event("signed_out", "", struct{}{})
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.beat != nil {
		s.beat.Stop()
		s.beat = nil
	}
	return nil
}
