package ingress

import (
	"net"
	"net/netip"
	"sync"
)

// connectionsPerAddress keeps one host from using up the process's descriptors.
const connectionsPerAddress = 512

// limitedListener hangs up on an address that has too many connections open.
type limitedListener struct {
	net.Listener
	mu   sync.Mutex
	open map[netip.Addr]int
}

func limitConnections(l net.Listener) net.Listener {
	return &limitedListener{Listener: l, open: map[netip.Addr]int{}}
}

func (l *limitedListener) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if err != nil {
			return nil, err
		}
		addr := addressOf(conn.RemoteAddr().String())
		counted := &countedConn{Conn: conn, release: sync.OnceFunc(func() { l.count(addr, -1) })}
		if l.count(addr, +1) <= connectionsPerAddress {
			return counted, nil
		}
		_ = counted.Close()
	}
}

func (l *limitedListener) count(addr netip.Addr, change int) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.open[addr] += change
	n := l.open[addr]
	if n == 0 {
		delete(l.open, addr)
	}
	return n
}

type countedConn struct {
	net.Conn
	release func()
}

func (c *countedConn) Close() error {
	c.release()
	return c.Conn.Close()
}
