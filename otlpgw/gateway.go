package otlpgw

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/internal/otlpclient"
	"github.com/runtower/runtower/otlpgw/internal/forward"
	"github.com/runtower/runtower/otlpgw/internal/h2"
	"github.com/runtower/runtower/otlpgw/internal/spool"
)

// Errors of [New].
var (
	// ErrNoClientCA means that Options.TLS does not say whom to trust.
	ErrNoClientCA = errors.New("the gateway needs a TLS configuration with ClientCAs")
	// ErrInUse means that another gateway has the directory.
	ErrInUse = errors.New("another gateway is using the spool")
	// ErrVersion means that a later release wrote the spool. [Reader.Next] returns it too.
	ErrVersion = spool.ErrVersion
)

// Gateway receives OTLP into a spool. Its methods are safe for concurrent use.
type Gateway struct {
	o        Options
	ledger   *ledger
	writer   *spool.Writer
	receiver *receiver
	server   *http.Server
	upstream otlpclient.Client // nil without forwarding
	lanes    []*forward.Lane

	unlock     func()
	stop       context.CancelFunc
	background sync.WaitGroup
	closing    sync.Once
}

// New opens the spool and starts retention and forwarding. Call
// [Gateway.Shutdown] when done, whether or not Serve was called.
func New(o Options) (*Gateway, error) {
	if o.TLS == nil || (o.TLS.ClientCAs == nil && o.TLS.GetConfigForClient == nil) {
		return nil, ErrNoClientCA
	}
	g := &Gateway{o: o.withDefaults()}
	err := durable.MkdirAll(o.Dir, 0o700)
	if err == nil {
		g.unlock, err = lockSpool(o.Dir)
	}
	if err != nil {
		return nil, fmt.Errorf("telemetry spool %s: %w", o.Dir, err)
	}
	if err := g.open(); err != nil {
		if g.upstream != nil {
			_ = g.upstream.Close() // it has not connected
		}
		g.unlock()
		return nil, err
	}
	g.receiver = newReceiver(g.o, g.writer)
	g.server = g.newServer()

	var ctx context.Context
	ctx, g.stop = context.WithCancel(context.Background())
	g.background.Go(func() { g.maintain(ctx) })
	for _, lane := range g.lanes {
		g.background.Go(func() { lane.Run(ctx) })
	}
	return g, nil
}

func (g *Gateway) open() (err error) {
	if g.ledger, err = openLedger(g.o.Dir, g.o.Logger); err != nil {
		return err
	}
	books := g.ledger.snapshot()
	if f := g.o.Forward; f.Endpoint != "" {
		if g.upstream, err = otlpclient.New(otlpclient.Options(f)); err != nil {
			return fmt.Errorf("forwarding: %w", err)
		}
		for signal := range otlpclient.Signal(otlpclient.Signals) {
			lane := forward.NewLane(g.o.Dir, signal, books.Forwarded[signal.String()], g.upstream, g.o.Logger)
			lane.Committed(books.Counted, true)
			g.lanes = append(g.lanes, lane)
		}
	}
	g.writer, err = spool.NewWriter(spool.WriterOptions{
		Dir: g.o.Dir, After: books.Counted.Segment, SegmentBytes: g.o.segmentBytes(),
		MinFree: g.o.MinFree, Now: g.o.Now, OnCommit: g.committed,
	})
	return err
}

func (g *Gateway) committed(group []spool.Meta, end spool.Position) {
	g.ledger.count(group, end)
	var news [otlpclient.Signals]bool
	for _, m := range group {
		news[m.Signal] = true
	}
	for signal, lane := range g.lanes {
		lane.Committed(end, news[signal])
	}
}

// newServer serves gRPC and OTLP/HTTP with one handler.
func (g *Gateway) newServer() *http.Server {
	server := &http.Server{
		Handler:           g.receiver,
		ConnContext:       withPeer,
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       2 * time.Minute,
		IdleTimeout:       5 * time.Minute,
		MaxHeaderBytes:    32 << 10,
		// Strangers cause these, by failed handshakes, and must not fill the log.
		ErrorLog: slog.NewLogLogger(g.o.Logger.Handler(), slog.LevelDebug),
	}
	h2.Configure(server)
	return server
}

// Serve accepts connections on plain TCP listeners, usually one for gRPC and
// one for HTTP, though each speaks both. Nil ones are passed over. It returns
// nil after [Gateway.Shutdown]; if a listener fails it closes the others and
// returns the error.
func (g *Gateway) Serve(listeners ...net.Listener) error {
	config := requireClientCert(g.o.TLS)
	results := make(chan error, len(listeners))
	var addresses []string
	for _, l := range listeners {
		if l != nil {
			addresses = append(addresses, l.Addr().String())
			go func() { results <- g.server.Serve(tls.NewListener(l, config)) }()
		}
	}
	g.ledger.began(g.o.Now(), addresses)
	_ = g.checkpoint() // logged, and tried again shortly
	var failure error
	for range addresses {
		if err := <-results; !errors.Is(err, http.ErrServerClosed) {
			failure = errors.Join(failure, err, g.server.Close())
		}
	}
	g.ledger.ended(g.o.Now())
	return failure
}

// Shutdown stops accepting, lets requests finish until ctx ends, and closes the
// spool. What is not yet forwarded waits for the next start.
func (g *Gateway) Shutdown(ctx context.Context) (err error) {
	g.closing.Do(func() {
		if err = g.server.Shutdown(ctx); err != nil {
			_ = g.server.Close() // err says why
		}
		g.writer.Close()
		g.stop()
		g.background.Wait()
		if g.upstream != nil {
			err = errors.Join(err, g.upstream.Close())
		}
		g.ledger.ended(g.o.Now())
		_ = g.checkpoint() // logged; the next start counts from the spool itself
		g.unlock()
	})
	return err
}
