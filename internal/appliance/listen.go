package appliance

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strconv"
	"syscall"

	"github.com/runtower/runtower/controlplane/config"
)

// listen takes the TCP port that a configuration key names, until the appliance stops.
func (a *Appliance) listen(bind string, port int, key string) (net.Listener, error) {
	listener, err := net.Listen("tcp", net.JoinHostPort(bind, strconv.Itoa(port)))
	if err != nil {
		return nil, explainListen(err, port, key)
	}
	a.closeOnStop(listener)
	return listener, nil
}

// listenUDP is listen for a UDP port.
func (a *Appliance) listenUDP(bind string, port int, key string) (net.PacketConn, error) {
	socket, err := net.ListenPacket("udp", net.JoinHostPort(bind, strconv.Itoa(port)))
	if err != nil {
		return nil, explainListen(err, port, key)
	}
	a.closeOnStop(socket)
	return socket, nil
}

func (a *Appliance) closeOnStop(port io.Closer) {
	a.onStop(func(context.Context) error {
		_ = port.Close() // its server may have closed it already
		return nil
	})
}

// explainListen adds the way out to the error of a port that could not be taken.
func explainListen(err error, port int, key string) error {
	choose := fmt.Sprintf("choose another with %s (or %s)", key, config.EnvName(key))
	switch {
	case errors.Is(err, syscall.EADDRINUSE):
		return fmt.Errorf("port %d is already in use: stop the program that has it, or %s", port, choose)
	case errors.Is(err, syscall.EACCES):
		return fmt.Errorf("port %d is privileged: give runtower CAP_NET_BIND_SERVICE, or %s, from 1024 up", port, choose)
	case errors.Is(err, syscall.EADDRNOTAVAIL):
		return fmt.Errorf("%w: the bind address beside %s is not one of this host's", err, key)
	default:
		return fmt.Errorf("%s: %w", key, err)
	}
}

func portOf(listener net.Listener) int { return listener.Addr().(*net.TCPAddr).Port }

// dialAddress is how a client on this host reaches a listener.
func dialAddress(listener net.Listener) string {
	addr := listener.Addr().(*net.TCPAddr)
	if addr.IP.IsUnspecified() || addr.IP.Equal(net.IPv4(127, 0, 0, 1)) {
		return net.JoinHostPort("localhost", strconv.Itoa(addr.Port))
	}
	return addr.String()
}
