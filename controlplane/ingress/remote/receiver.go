package remote

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/quic-go/quic-go"
	"github.com/quic-go/quic-go/http3"

	"github.com/runtower/runtower/controlplane/ingress"
	"github.com/runtower/runtower/internal/signkey"
	"github.com/runtower/runtower/tlsca"
)

// ReceiverOptions configures a [Receiver].
type ReceiverOptions struct {
	// StateDir holds the authority [tlsca.Ingress], which issues the edges' certificates.
	StateDir string
	// Relay serves a verified request; see [ingress.Server.Relay].
	Relay func(http.ResponseWriter, *http.Request, ingress.Client)
	// OnRefusal hears when an ingress begins to be refused, or is refused for a new reason.
	OnRefusal func(name string, from netip.Addr, reasonCode string)
	// Now is the clock; nil means [time.Now].
	Now func() time.Time
	// Logger is nil for [slog.Default].
	Logger *slog.Logger
}

// Receiver is the appliance's end, for any number of ingresses.
type Receiver struct {
	opts      ReceiverOptions
	ca        *tlsca.CA
	listening atomic.Bool
	requests  atomic.Int64
	closed    context.Context
	close     context.CancelFunc
	// serving is held by Serve until every edge has been told that it is over.
	serving sync.Mutex

	mu    sync.Mutex
	edges map[string]*edge
}

// NewReceiver returns a receiver that is not listening yet.
func NewReceiver(opts ReceiverOptions) (*Receiver, error) {
	if opts.Now == nil {
		opts.Now = time.Now
	}
	if opts.Logger == nil {
		opts.Logger = slog.Default()
	}
	if opts.OnRefusal == nil {
		opts.OnRefusal = func(string, netip.Addr, string) {}
	}
	ca, err := tlsca.OpenCA(opts.StateDir, tlsca.Ingress, tlsca.Options{Now: opts.Now})
	if err != nil {
		return nil, err
	}
	r := &Receiver{opts: opts, ca: ca, edges: map[string]*edge{}}
	r.closed, r.close = context.WithCancel(context.Background())
	return r, nil
}

// Serve accepts ingresses on a UDP socket, and closes it. It returns nil after [Receiver.Shutdown].
func (r *Receiver) Serve(socket net.PacketConn) error {
	r.serving.Lock()
	defer r.serving.Unlock()
	defer socket.Close()
	// With a key that lasts, the process after a crash can tell an edge at once that its connection is gone.
	resetKey, err := signkey.LoadOrCreate(filepath.Join(r.opts.StateDir, "ingress_reset.key"))
	if err != nil {
		return err
	}
	transport := &quic.Transport{Conn: socket, StatelessResetKey: (*quic.StatelessResetKey)(resetKey.Seed())}
	defer transport.Close()
	listener, err := r.listen(transport)
	if err != nil {
		return err
	}
	r.listening.Store(true)
	defer r.listening.Store(false)

	var sessions sync.WaitGroup
	defer sessions.Wait()
	defer r.close()
	for {
		conn, err := listener.Accept(r.closed)
		if errors.Is(err, context.Canceled) {
			return nil
		} else if err != nil {
			return err
		}
		sessions.Go(func() { r.serveSession(conn) })
	}
}

func (r *Receiver) listen(transport *quic.Transport) (*quic.Listener, error) {
	cert, err := r.ca.Server(tlsca.ServerOptions{Names: []string{applianceName}, Logger: r.opts.Logger})
	if err != nil {
		return nil, err
	}
	config := cert.TLSConfig()
	config.MinVersion, config.NextProtos, config.Time = tls.VersionTLS13, []string{http3.NextProtoH3}, r.opts.Now
	config.ClientAuth, config.ClientCAs = tls.RequireAndVerifyClientCert, r.ca.Pool()
	config.SessionTicketsDisabled = true
	return transport.Listen(config, quicConfig())
}

// Shutdown waits until no request is under way or ctx ends, and then hangs up on every ingress.
// Shut the appliance's own ingress down first, since that ends the event streams.
func (r *Receiver) Shutdown(ctx context.Context) error {
	const lastBytes = 100 * time.Millisecond // hanging up drops whatever QUIC has yet to deliver
	for busy := r.listening.Load(); busy && ctx.Err() == nil; {
		busy = r.requests.Load() > 0
		time.Sleep(lastBytes)
	}
	r.close()
	r.serving.Lock()
	defer r.serving.Unlock()
	return ctx.Err()
}

func (r *Receiver) edge(name string) *edge {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.edges[name] == nil {
		r.edges[name] = &edge{connections: map[*session]time.Time{}}
	}
	return r.edges[name]
}
