package otlpgw

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"log/slog"
	"time"
)

// Sender is the identity of a client certificate.
type Sender struct {
	Name string `json:"name"`
	// Lab is the one lab that the certificate is bound to, if any.
	Lab string `json:"lab,omitempty"`
}

// Options configure a [Gateway]. Dir and TLS are required.
type Options struct {
	// Dir holds the spool. It is created if need be.
	Dir string
	// TLS has the server's certificate and, in ClientCAs, whom to trust. The
	// gateway requires and verifies a client certificate whatever ClientAuth says.
	TLS *tls.Config
	// Authorize names the sender of a verified certificate, or refuses it. It is
	// asked again every second that a connection is in use, so a revocation
	// bites on open connections. Nil takes the certificate's common name.
	Authorize func(*x509.Certificate) (Sender, error)

	// MaxInflightBytes bounds the memory of requests under way; past it they are
	// told to retry. A request on its own is always admitted. Zero means 256 MiB.
	MaxInflightBytes int64
	// MinFree is how many bytes of the disk the spool leaves to others.
	MinFree uint64
	// MaxBytes and MaxAge bound the spool; the oldest data goes first. Zero is no limit.
	MaxBytes int64
	MaxAge   time.Duration
	// KeepSince, if set, returns the time from which data must stay whatever the
	// limits say, or the zero time. It is asked before each removal.
	KeepSince func() time.Time

	// Forward, if it has an endpoint, sends the spool on.
	Forward Forward

	// Now stamps arrivals, and must follow the host's clock. Nil means time.Now.
	Now func() time.Time
	// Logger is slog.Default() if nil.
	Logger *slog.Logger
}

// Forward says where the spool is sent on to: at least once, unchanged, and in
// order within each signal.
type Forward struct {
	// Endpoint is HOST:PORT or a URL.
	Endpoint string
	// Protocol is "grpc" (the default) or "http".
	Protocol string
	// Insecure sends without TLS, as an http:// endpoint does.
	Insecure bool
	// TLS is the client's configuration; nil trusts the system's roots.
	TLS *tls.Config
	// Headers go with every request. They appear in no log or status.
	Headers map[string]string
}

func (o Options) withDefaults() Options {
	o.MaxInflightBytes = cmp.Or(o.MaxInflightBytes, 256<<20)
	o.Logger = cmp.Or(o.Logger, slog.Default())
	if o.Now == nil {
		o.Now = time.Now
	}
	if o.KeepSince == nil {
		o.KeepSince = func() time.Time { return time.Time{} }
	}
	if o.Authorize == nil {
		o.Authorize = func(c *x509.Certificate) (Sender, error) { return Sender{Name: c.Subject.CommonName}, nil }
	}
	return o
}

// segmentBytes keeps segments small enough for retention to be precise.
func (o Options) segmentBytes() int64 {
	const usual = 64 << 20
	if o.MaxBytes > 0 {
		return min(usual, o.MaxBytes/8)
	}
	return usual
}
