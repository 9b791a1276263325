package h2

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"sync"
	"time"

	"golang.org/x/net/http2"
	"golang.org/x/net/http2/hpack"
)

// conn is one connection: a goroutine that reads frames, and one more for each open stream.
type conn struct {
	server   *http.Server
	socket   net.Conn
	framer   *http2.Framer
	template *http.Request // what all its requests share
	handlers sync.WaitGroup
	received uint32 // bytes of DATA since the client's window was last refilled

	// mu guards what follows, and is held while writing: a client that does not read is not read from.
	mu      sync.Mutex
	changed sync.Cond    // a window has grown, or a stream was aborted
	out     bytes.Buffer // the framer's output, so its writes cannot fail
	encoder *hpack.Encoder
	block   bytes.Buffer // the encoder's output
	// A stream stays until its handler returns, so that resets cannot start more than maxStreams.
	streams      map[uint32]*stream
	lastID       uint32
	sendWindow   int64
	streamWindow int64    // the send window that a new stream starts with
	draining     bool     // GOAWAY has been sent
	pong         *[8]byte // of a ping that is not yet answered
	pongDue      *time.Timer
}

func newConn(server *http.Server, socket net.Conn, state *tls.ConnectionState) *conn {
	c := &conn{
		server: server, socket: socket,
		streams: map[uint32]*stream{}, sendWindow: initialWindow, streamWindow: initialWindow,
	}
	c.changed.L = &c.mu
	c.encoder = hpack.NewEncoder(&c.block)
	c.framer = http2.NewFramer(&c.out, socket)
	c.framer.ReadMetaHeaders = hpack.NewDecoder(initialTable, nil)
	c.framer.MaxHeaderListSize = uint32(server.MaxHeaderBytes)
	c.framer.SetMaxReadFrameSize(maxFrame)
	c.framer.SetReuseFrames()
	template := http.Request{Proto: "HTTP/2.0", ProtoMajor: 2, RemoteAddr: socket.RemoteAddr().String(), TLS: state}
	c.template = template.WithContext(server.ConnContext(context.Background(), socket))
	return c
}

// serve returns once the connection is over and its handlers have returned. When closing ends, the
// requests under way are finished and no more are taken.
func (c *conn) serve(closing context.Context) {
	c.locked(c.greet)
	stop := context.AfterFunc(closing, func() { c.locked(func() { c.goAway(http2.ErrCodeNo) }) })
	defer stop()

	code := codeOf(c.readFrames())
	c.locked(func() {
		c.goAway(code)
		for _, s := range c.streams {
			c.abort(s)
		}
	})
	_ = c.socket.Close() // nothing is left to say
	c.handlers.Wait()
}

// codeOf gives the reason for GOAWAY. A client that hung up or fell silent has broken no rule.
func codeOf(err error) http2.ErrCode {
	if broken, ok := errors.AsType[http2.ConnectionError](err); ok {
		return http2.ErrCode(broken)
	}
	if broken, ok := errors.AsType[http2.StreamError](err); ok {
		return broken.Code
	}
	if errors.Is(err, http2.ErrFrameTooLarge) {
		return http2.ErrCodeFrameSize
	}
	return http2.ErrCodeNo
}

// locked runs work under mu, and sends the frames that it wrote.
func (c *conn) locked(work func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	work()
	c.flush()
}

func (c *conn) flush() {
	if c.out.Len() == 0 {
		return
	}
	c.writePong()
	_ = c.socket.SetWriteDeadline(time.Now().Add(writeTimeout)) // the write reports a closed connection
	if _, err := c.socket.Write(c.out.Bytes()); err != nil {
		_ = c.socket.Close() // which ends readFrames
	}
	_ = c.socket.SetWriteDeadline(time.Time{}) // TLS writes by itself too, to change keys
	c.out.Reset()
}

// holdPong lets the reply to a ping leave with the next answer. grpc-go pings after each one that
// it gets, so replying at once would double the system calls on both sides.
func (c *conn) holdPong(data [8]byte) {
	c.writePong()
	c.pong = &data
	if c.pongDue == nil {
		c.pongDue = time.AfterFunc(pongDelay, func() { c.locked(c.writePong) })
	}
	c.pongDue.Reset(pongDelay)
}

func (c *conn) writePong() {
	if c.pong != nil {
		_ = c.framer.WritePing(true, *c.pong)
		c.pong = nil
		c.pongDue.Stop()
	}
}

func (c *conn) greet() {
	_ = c.framer.WriteSettings(
		http2.Setting{ID: http2.SettingMaxConcurrentStreams, Val: maxStreams},
		http2.Setting{ID: http2.SettingMaxFrameSize, Val: maxFrame},
		http2.Setting{ID: http2.SettingInitialWindowSize, Val: window},
		http2.Setting{ID: http2.SettingMaxHeaderListSize, Val: c.framer.MaxHeaderListSize})
	_ = c.framer.WriteWindowUpdate(0, window-initialWindow)
	c.setDeadline()
}

func (c *conn) goAway(code http2.ErrCode) {
	if !c.draining {
		c.draining = true
		_ = c.framer.WriteGoAway(c.lastID, code, nil)
		c.setDeadline()
	}
}

// setDeadline bounds how long the connection may stay without a stream. Each stream has its own timer.
func (c *conn) setDeadline() {
	var deadline time.Time
	switch {
	case len(c.streams) > 0:
	case c.draining:
		deadline = time.Now().Add(linger)
	default:
		deadline = time.Now().Add(c.server.IdleTimeout)
	}
	_ = c.socket.SetReadDeadline(deadline) // the read reports a closed connection
}
