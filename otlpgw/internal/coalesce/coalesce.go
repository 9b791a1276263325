// Package coalesce joins a connection's small writes.
//
// net/http sends an HTTP/2 answer's headers, body and trailers in a write each,
// and for small requests those system calls are the gateway's largest cost.
package coalesce

import (
	"net"
	"runtime"
	"sync"
	"time"
)

const (
	// maxPending is how much may wait for a peer that does not read before Write blocks.
	maxPending = 64 << 10
	// A peer that reads nothing for writeTimeout is given up; at a close, for closeTimeout.
	writeTimeout = time.Minute
	closeTimeout = time.Second
)

// Listener gives connections whose writes are sent a moment later, together.
// They ignore write deadlines and keep their own.
type Listener struct{ net.Listener }

// Accept implements net.Listener.
func (l Listener) Accept() (net.Conn, error) {
	inner, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	c := &conn{Conn: inner, sent: make(chan struct{})}
	c.changed.L = &c.mu
	go c.send()
	return c, nil
}

type conn struct {
	net.Conn
	sent chan struct{} // closed when send has returned

	mu      sync.Mutex
	changed sync.Cond
	pending []byte
	err     error // once set, Write takes nothing more
}

func (c *conn) Write(p []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for c.err == nil && len(c.pending) >= maxPending {
		c.changed.Wait()
	}
	if c.err != nil {
		return 0, c.err
	}
	c.pending = append(c.pending, p...)
	c.changed.Broadcast()
	return len(p), nil
}

func (c *conn) send() {
	defer close(c.sent)
	var batch []byte
	for {
		if batch = c.take(batch[:0]); len(batch) == 0 {
			return
		}
		_ = c.Conn.SetWriteDeadline(time.Now().Add(writeTimeout)) // the write reports a closed connection
		if _, err := c.Conn.Write(batch); err != nil {
			c.fail(err)
			_ = c.Conn.Close() // so that the reader learns of it too
			return
		}
	}
}

// take waits for something to send and swaps it for spare. It returns nothing once the connection is over.
func (c *conn) take(spare []byte) []byte {
	c.mu.Lock()
	defer c.mu.Unlock()
	for c.err == nil && len(c.pending) == 0 {
		c.changed.Wait()
	}
	// Yielding lets the rest of the answer be written, and takes no time on an idle machine.
	for seen := 0; seen < len(c.pending); {
		seen = len(c.pending)
		c.mu.Unlock()
		runtime.Gosched()
		c.mu.Lock()
	}
	batch := c.pending
	c.pending = spare
	c.changed.Broadcast()
	return batch
}

func (c *conn) fail(err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.err = err
	c.changed.Broadcast()
}

// Close sends what is pending first.
func (c *conn) Close() error {
	c.fail(net.ErrClosed)
	select {
	case <-c.sent:
	case <-time.After(closeTimeout):
	}
	return c.Conn.Close()
}

func (c *conn) SetDeadline(t time.Time) error { return c.SetReadDeadline(t) }

func (c *conn) SetWriteDeadline(time.Time) error { return nil }
