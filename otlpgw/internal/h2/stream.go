package h2

import (
	"errors"
	"io"
	"net/http"
	"net/url"
	"runtime/debug"
	"strconv"
	"strings"
	"time"

	"golang.org/x/net/http2"
	"golang.org/x/net/http2/hpack"
)

var errAborted = errors.New("the request was broken off")

// stream is one request. Its connection's mu guards the fields that change.
type stream struct {
	id   uint32
	body *io.PipeWriter
	// declared is the Content-Length, or -1.
	declared, received int64
	sendWindow         int64
	ended              bool // the client has sent all
	aborted            bool // nothing more may be sent
}

// count checks that n more bytes of the body, the last ones if end is set, are in order.
func (s *stream) count(n int, end bool) error {
	if s.ended {
		return errEnded
	}
	s.received, s.ended = s.received+int64(n), end
	if s.declared >= 0 && (s.received > s.declared || (end && s.received < s.declared)) {
		return errProtocol
	}
	return nil
}

// open starts the handler for a new stream.
func (c *conn) open(f *http2.MetaHeadersFrame) error {
	r, err := c.request(f)
	if err != nil {
		return err
	}
	s := &stream{id: f.StreamID, declared: r.ContentLength, sendWindow: c.streamWindow}
	if err := s.count(0, f.StreamEnded()); err != nil {
		return err
	}
	if r.Body, s.body = io.Pipe(); s.ended {
		_ = s.body.Close() // it never fails
	} else if strings.EqualFold(r.Header.Get("Expect"), "100-continue") {
		c.sendFields(s, []hpack.HeaderField{{Name: ":status", Value: "100"}}, false)
	}
	c.streams[s.id] = s
	c.setDeadline()
	c.handlers.Go(func() { c.handle(s, r) })
	return nil
}

func (c *conn) request(f *http2.MetaHeadersFrame) (*http.Request, error) {
	r := *c.template
	r.Method, r.Host, r.RequestURI = f.PseudoValue("method"), f.PseudoValue("authority"), f.PseudoValue("path")
	var err error
	if r.URL, err = url.ParseRequestURI(r.RequestURI); err != nil || f.Truncated || r.Method == "" || f.PseudoValue("scheme") == "" {
		return nil, errProtocol
	}
	r.Header, r.ContentLength = http.Header{}, -1
	for _, field := range f.RegularFields() {
		switch field.Name {
		case "connection", "keep-alive", "proxy-connection", "transfer-encoding", "upgrade":
			return nil, errProtocol
		case "te":
			if field.Value != "trailers" {
				return nil, errProtocol
			}
		case "content-length":
			length, err := strconv.ParseUint(field.Value, 10, 63)
			if err != nil || r.ContentLength >= 0 {
				return nil, errProtocol
			}
			r.ContentLength = int64(length)
		}
		r.Header.Add(field.Name, field.Value)
	}
	return &r, nil
}

func (c *conn) handle(s *stream, r *http.Request) {
	timer := time.AfterFunc(c.server.ReadTimeout, func() { c.locked(func() { c.reset(s, http2.ErrCodeCancel) }) })
	defer timer.Stop()
	a := &answer{header: http.Header{}, status: http.StatusOK}
	answered := c.call(a, r)
	_ = r.Body.Close() // lets onData go on, which must happen before send waits for a window
	if r.Method == http.MethodHead {
		a.body = nil
	}
	c.locked(func() {
		if !answered {
			c.reset(s, http2.ErrCodeInternal)
		}
		// What is left of the body is dropped as it comes. A reset would stop it, but makes some
		// clients, such as curl 7.88, lose the answer.
		c.send(s, a)
		s.aborted = true // for a timer that has fired meanwhile
		delete(c.streams, s.id)
		c.setDeadline()
	})
}

// call reports false if the handler panicked.
func (c *conn) call(a *answer, r *http.Request) (answered bool) {
	defer func() {
		if cause := recover(); cause != nil {
			c.server.ErrorLog.Printf("panic serving %s: %v\n%s", r.RemoteAddr, cause, debug.Stack())
		}
	}()
	c.server.Handler.ServeHTTP(a, r)
	return true
}

// reset ends a stream from this side.
func (c *conn) reset(s *stream, code http2.ErrCode) {
	if !s.aborted {
		_ = c.framer.WriteRSTStream(s.id, code)
		c.abort(s)
	}
}

// abort makes the handler's reads fail, unless it has been given the whole body, and drops its answer.
func (c *conn) abort(s *stream) {
	s.aborted = true
	s.body.CloseWithError(errAborted)
	c.changed.Broadcast()
}
