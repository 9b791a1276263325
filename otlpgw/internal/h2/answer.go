package h2

import (
	"net/http"
	"strconv"
	"strings"

	"golang.org/x/net/http2"
	"golang.org/x/net/http2/hpack"
)

// answer is an http.ResponseWriter that only collects. Trailers are named with http.TrailerPrefix,
// and "Connection: close" ends the connection once its streams are done.
type answer struct {
	header http.Header
	status int
	body   []byte
}

func (a *answer) Header() http.Header    { return a.header }
func (a *answer) WriteHeader(status int) { a.status = status }

func (a *answer) Write(p []byte) (int, error) {
	a.body = append(a.body, p...)
	return len(p), nil
}

func (a *answer) fields() (head, tail []hpack.HeaderField) {
	head = append(make([]hpack.HeaderField, 0, 1+len(a.header)), hpack.HeaderField{Name: ":status", Value: strconv.Itoa(a.status)})
	for name, values := range a.header {
		if name == "Connection" {
			continue
		}
		list := &head
		if trailer, ok := strings.CutPrefix(name, http.TrailerPrefix); ok {
			list, name = &tail, trailer
		}
		for _, value := range values {
			*list = append(*list, hpack.HeaderField{Name: strings.ToLower(name), Value: value})
		}
	}
	return head, tail
}

// send writes the answer. It lets go of the lock while it waits for a window.
func (c *conn) send(s *stream, a *answer) {
	if a.header.Get("Connection") == "close" {
		c.goAway(http2.ErrCodeNo)
	}
	head, tail := a.fields()
	c.sendFields(s, head, len(a.body) == 0 && len(tail) == 0)
	for body := a.body; len(body) > 0 && !s.aborted; {
		n := min(int64(len(body)), initialFrame, c.sendWindow, s.sendWindow)
		if n <= 0 {
			c.flush()
			c.changed.Wait()
			continue
		}
		c.sendWindow, s.sendWindow = c.sendWindow-n, s.sendWindow-n
		_ = c.framer.WriteData(s.id, n == int64(len(body)) && len(tail) == 0, body[:n])
		body = body[n:]
	}
	if len(tail) > 0 {
		c.sendFields(s, tail, true)
	}
}

func (c *conn) sendFields(s *stream, fields []hpack.HeaderField, end bool) {
	if s.aborted {
		return
	}
	c.block.Reset()
	for _, field := range fields {
		_ = c.encoder.WriteField(field) // a bytes.Buffer takes all
	}
	_ = c.framer.WriteHeaders(http2.HeadersFrameParam{StreamID: s.id, BlockFragment: c.block.Bytes(), EndHeaders: true, EndStream: end})
}
