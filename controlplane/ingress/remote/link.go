package remote

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/quic-go/quic-go"
	"github.com/quic-go/quic-go/http3"

	"github.com/runtower/runtower/controlplane/ingress"
)

const (
	firstRetry = 100 * time.Millisecond
	lastRetry  = 2 * time.Second
	// dialTimeout is short because QUIC doubles its wait between tries: starting afresh finds
	// an appliance that has come back sooner.
	dialTimeout = 3 * time.Second
)

var (
	// ErrDisconnected means that there is no connection to the appliance just now. Nothing was sent.
	ErrDisconnected = errors.New("not connected to the appliance")
	// ErrRefused means that the appliance turned the ingress away. Nothing was done.
	ErrRefused = errors.New("the appliance refuses this ingress")
)

// LinkOptions configures a [Link].
type LinkOptions struct {
	// Upstream is the appliance's HOST:PORT.
	Upstream string
	// Credentials is a directory with client.pem, client.key and ca.pem.
	// It is read again for each new connection.
	Credentials string
	// Now is the clock; nil means [time.Now].
	Now func() time.Time
	// Logger hears of each change in the connection; nil means [slog.Default].
	Logger *slog.Logger
}

// Link is the edge's end: an [http.RoundTripper] for the Upstream of [ingress.Options].
// It keeps one connection to the appliance, and makes it again whenever it is lost.
type Link struct {
	opts    LinkOptions
	current atomic.Pointer[connection]
	stop    context.CancelFunc
	// tried is closed once the first attempt to connect has an outcome, and stopped at the end.
	tried, stopped chan struct{}
	// outcome is that of the latest attempt to connect, or of the latest heartbeat.
	outcome atomic.Pointer[error]
}

// NewLink checks the credentials and starts to connect. It does not need the appliance to be up.
func NewLink(opts LinkOptions) (*Link, error) {
	if opts.Now == nil {
		opts.Now = time.Now
	}
	if opts.Logger == nil {
		opts.Logger = slog.Default()
	}
	if _, _, err := net.SplitHostPort(opts.Upstream); err != nil {
		return nil, fmt.Errorf("the upstream must be HOST:PORT: %w", err)
	}
	if _, err := loadIdentity(opts.Credentials, opts.Now()); err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	l := &Link{opts: opts, stop: stop, tried: make(chan struct{}), stopped: make(chan struct{})}
	go l.run(ctx)
	return l, nil
}

// Err returns nil while the appliance is reachable and accepts this ingress, and otherwise why not.
func (l *Link) Err() error {
	if outcome := l.outcome.Load(); outcome != nil {
		return *outcome
	}
	return ErrDisconnected
}

// Close hangs up and stops reconnecting.
func (l *Link) Close() {
	l.stop()
	<-l.stopped
}

// RoundTrip sends r to the appliance once, for the client that [ingress.Peer] names.
// It never tries again, since it cannot know whether a request that failed had its effect.
func (l *Link) RoundTrip(r *http.Request) (*http.Response, error) {
	var body []byte
	if r.Body != nil {
		defer r.Body.Close()
		var err error
		if body, err = io.ReadAll(r.Body); err != nil {
			return nil, err
		}
	}
	select {
	case <-l.tried:
	case <-r.Context().Done():
		return nil, r.Context().Err()
	}
	conn := l.current.Load()
	if conn == nil {
		return nil, ErrDisconnected
	}
	env := describe(r, body)
	env.Client = ingress.Peer(r).ClientIP
	// Checked here, so that no stranger's odd request can make the appliance doubt this ingress.
	if env = conn.stamp(env, l.opts.Now()); !env.wellFormed() {
		return nil, errors.New("the request does not fit an envelope")
	}
	return conn.send(r.Context(), relayPath, env, body)
}

func (l *Link) run(ctx context.Context) {
	defer close(l.stopped)
	for wait := firstRetry; ctx.Err() == nil; wait = min(2*wait, lastRetry) {
		began := time.Now()
		err := l.connectAndHold(ctx)
		if closed, ok := errors.AsType[*quic.ApplicationError](err); ok && explain(closed.ErrorMessage) != "" {
			err = refusal(closed.ErrorMessage)
		}
		l.report(ctx, err)
		if time.Since(began) > lastRetry {
			wait = firstRetry
		}
		select {
		case <-ctx.Done():
		case <-time.After(wait):
		}
	}
}

// connectAndHold returns why the connection could not be made, or why it ended.
func (l *Link) connectAndHold(ctx context.Context) error {
	conn, err := l.dial(ctx)
	if err != nil {
		return err
	}
	defer func() { _ = conn.CloseWithError(quic.ApplicationErrorCode(http3.ErrCodeNoError), "") }()
	l.current.Store(conn)
	defer l.current.Store(nil)
	for {
		// The heartbeat shows both hosts a wrong clock or version before any user runs into it.
		if err := conn.heartbeat(ctx, l.opts.Now()); err == nil || errors.Is(err, ErrRefused) {
			l.report(ctx, err)
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-conn.Context().Done():
			return context.Cause(conn.Context())
		case <-time.After(heartbeatEvery):
		}
	}
}

func (l *Link) dial(ctx context.Context) (*connection, error) {
	id, err := loadIdentity(l.opts.Credentials, l.opts.Now())
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	conn, err := quic.DialAddr(ctx, l.opts.Upstream, id.tls, quicConfig())
	if errors.Is(err, context.DeadlineExceeded) {
		return nil, errors.New("no answer; check ui.network.remote_ingress.port on the appliance, and that the firewall passes UDP")
	} else if err != nil {
		return nil, err
	}
	channel, err := channelOf(conn.ConnectionState().TLS)
	if err != nil {
		return nil, errors.Join(err, conn.CloseWithError(quic.ApplicationErrorCode(http3.ErrCodeInternalError), ""))
	}
	return &connection{(&http3.Transport{DisableCompression: true}).NewClientConn(conn), id, channel}, nil
}

func (l *Link) report(ctx context.Context, err error) {
	previous := l.outcome.Swap(&err)
	if previous == nil {
		close(l.tried)
	}
	switch {
	case ctx.Err() != nil:
	case previous != nil && fmt.Sprint(*previous) == fmt.Sprint(err): // an outage takes one line, not one a retry
	case err == nil:
		l.opts.Logger.Info("connected to the appliance", "upstream", l.opts.Upstream)
	default:
		l.opts.Logger.Warn("cannot use the appliance; will keep trying", "upstream", l.opts.Upstream, "error", err)
	}
}
