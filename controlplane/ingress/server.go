package ingress

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"net/http/httputil"
	"net/netip"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/runtower/runtower/internal/ids"
)

const (
	maxHeaderBytes    = 32 << 10
	defaultPatience   = 30 * time.Second
	idleTimeout       = 2 * time.Minute
	streamsPerSession = 250
)

// Options configures a [Server].
type Options struct {
	// TLS holds the server's certificate.
	TLS *tls.Config
	// Socket is the path of the service's Unix socket.
	Socket string
	// Upstream, in place of Socket, carries requests to the service some other way. [Peer] tells it
	// the client of each request, whose body is already in memory.
	Upstream http.RoundTripper
	// Allowlist returns the networks that may connect besides 127.0.0.1 and ::1. It is asked for
	// each request, and each second of a long response. Nil allows no others.
	Allowlist func() []netip.Prefix
	// Hosts returns the names and addresses that a request's Host may have, on any port.
	// "*.example.com" stands for one label.
	Hosts func() []string
	// Health, if set, decides /healthz on the plain-HTTP port in place of the service.
	Health func() error
	// OnThrottle hears of each sign-in attempt that is refused for its rate, before the client does.
	OnThrottle func(client Client, requestID string)
	// Patience is how long a client may take over its handshake and headers, and over accepting
	// the next part of a response; it has four times that for a body. Zero means 30 seconds.
	Patience time.Duration

	// Now is the clock of the sign-in limit; nil means [time.Now].
	Now func() time.Time
	// NewID makes the request ids of refusals; nil means random UUIDs.
	NewID func() string
	// Logger is nil for [slog.Default].
	Logger *slog.Logger
}

// Server is an ingress.
type Server struct {
	opts       Options
	proxy      *httputil.ReverseProxy
	signIns    *limiter
	bodyBudget *semaphore.Weighted

	secure, plain *http.Server
	// closing ends event streams, which would otherwise hold up a shutdown for ever.
	closing context.Context
	close   context.CancelFunc
}

// New returns an ingress that is not listening yet.
func New(opts Options) (*Server, error) {
	if opts.TLS == nil || opts.Hosts == nil || (opts.Socket == "") == (opts.Upstream == nil) {
		return nil, errors.New("ingress: Options needs TLS, Hosts, and either Socket or Upstream")
	}
	opts.setDefaults()
	s := &Server{opts: opts, signIns: newLimiter(opts.Now), bodyBudget: semaphore.NewWeighted(bodyBudgetBytes)}
	s.closing, s.close = context.WithCancel(context.Background())
	s.proxy = s.newProxy()
	s.secure = s.newHTTPServer(s.gate(s.forward))
	s.secure.TLSConfig = opts.TLS.Clone()
	s.secure.TLSConfig.MinVersion = max(opts.TLS.MinVersion, tls.VersionTLS12)
	s.plain = s.newHTTPServer(s.gate(s.redirect))
	return s, nil
}

func (o *Options) setDefaults() {
	if o.Upstream == nil {
		o.Upstream = unixTransport(o.Socket)
	}
	if o.Allowlist == nil {
		o.Allowlist = func() []netip.Prefix { return nil }
	}
	if o.OnThrottle == nil {
		o.OnThrottle = func(Client, string) {}
	}
	if o.Patience == 0 {
		o.Patience = defaultPatience
	}
	if o.Now == nil {
		o.Now = time.Now
	}
	if o.NewID == nil {
		o.NewID = ids.New
	}
	if o.Logger == nil {
		o.Logger = slog.Default()
	}
}

func (s *Server) newHTTPServer(handler http.Handler) *http.Server {
	return &http.Server{
		Handler:                      handler,
		ReadHeaderTimeout:            s.opts.Patience,
		IdleTimeout:                  idleTimeout,
		MaxHeaderBytes:               maxHeaderBytes,
		DisableGeneralOptionsHandler: true, // "OPTIONS *" must not slip past the allowlist
		HTTP2:                        &http.HTTP2Config{MaxConcurrentStreams: streamsPerSession, WriteByteTimeout: s.opts.Patience},
		// Strangers cause these lines at will, with any failed handshake.
		ErrorLog: slog.NewLogLogger(s.opts.Logger.Handler(), slog.LevelDebug),
	}
}

// Serve answers HTTPS on a TCP listener, and closes it. It returns nil after [Server.Shutdown].
func (s *Server) Serve(l net.Listener) error {
	return unlessClosed(s.secure.ServeTLS(limitConnections(l), "", ""))
}

// ServeRedirect answers plain HTTP on l, behind the same allowlist and Host check. It serves
// /healthz, and sends everything else to HTTPS on httpsPort. It returns nil after [Server.Shutdown].
func (s *Server) ServeRedirect(l net.Listener, httpsPort int) error {
	s.plain.BaseContext = func(net.Listener) context.Context {
		return context.WithValue(context.Background(), httpsPortKey{}, httpsPort)
	}
	return unlessClosed(s.plain.Serve(limitConnections(l)))
}

// Shutdown stops listening, ends event streams, and waits for other requests.
// When ctx ends it cuts those off and returns the context's error.
func (s *Server) Shutdown(ctx context.Context) error {
	s.close()
	err := errors.Join(s.plain.Shutdown(ctx), s.secure.Shutdown(ctx))
	if err != nil {
		_, _ = s.plain.Close(), s.secure.Close()
	}
	if transport, ok := s.opts.Upstream.(*http.Transport); ok {
		transport.CloseIdleConnections()
	}
	return err
}

func unlessClosed(err error) error {
	if errors.Is(err, http.ErrServerClosed) {
		return nil
	}
	return err
}
