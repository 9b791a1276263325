// Package otlpclient sends encoded OTLP export requests over gRPC or HTTP.
//
// It makes one try a call and says, in an [*Error], whether another is worth it.
// The gateway's forwarder, `runtowerctl otlp send` and the demo's shipper use it.
package otlpclient

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"
)

// Signal is a kind of telemetry. The values are stored in the spool.
type Signal uint8

// The signals of OTLP.
const (
	Logs Signal = iota
	Metrics
	Traces

	// Signals is how many there are.
	Signals = 3
)

func (s Signal) String() string { return [...]string{"logs", "metrics", "traces"}[s] }

// HTTPPath is where OTLP/HTTP takes the signal.
func (s Signal) HTTPPath() string { return [...]string{"/v1/logs", "/v1/metrics", "/v1/traces"}[s] }

// GRPCMethod is where OTLP/gRPC takes the signal.
func (s Signal) GRPCMethod() string {
	return [...]string{
		"/opentelemetry.proto.collector.logs.v1.LogsService/Export",
		"/opentelemetry.proto.collector.metrics.v1.MetricsService/Export",
		"/opentelemetry.proto.collector.trace.v1.TraceService/Export",
	}[s]
}

// Options say where and how to send.
type Options struct {
	// Endpoint is HOST:PORT, or a URL, which for HTTP may have a base path.
	Endpoint string
	// Protocol is "grpc" (the default), or "http" or "http/protobuf".
	Protocol string
	// Insecure sends without TLS, as an http:// endpoint does.
	Insecure bool
	// TLS is the client's configuration; nil trusts the system's roots.
	TLS *tls.Config
	// Headers go with every request.
	Headers map[string]string
}

// Client sends to one endpoint. It is safe for concurrent use.
type Client interface {
	// Export sends a protobuf export request. It returns how many records the
	// endpoint refused while it took the rest. A failure is an [*Error].
	Export(ctx context.Context, signal Signal, request []byte) (rejected int64, err error)
	Close() error
}

// Failure classes an error by what the sender should do.
type Failure int

// The classes of failure.
const (
	// Unavailable is no fault of the data: an outage, overload or wrong set-up.
	Unavailable Failure = iota
	// BadData will be refused however often it is sent.
	BadData
	// TooLarge may be accepted in smaller pieces.
	TooLarge
)

// Error is a failed export.
type Error struct {
	Failure Failure
	// RetryAfter is the pause that the endpoint asked for, if any.
	RetryAfter time.Duration
	Err        error
}

func (e *Error) Error() string { return e.Err.Error() }
func (e *Error) Unwrap() error { return e.Err }

// ErrOptions is wrapped by the errors of [New].
var ErrOptions = errors.New("bad OTLP endpoint")

// New checks the options; it connects at the first export.
func New(o Options) (Client, error) {
	endpoint := o.Endpoint
	if !strings.Contains(endpoint, "://") {
		endpoint = "https://" + endpoint
	}
	u, err := url.Parse(endpoint)
	if err != nil || u.Hostname() == "" || u.User != nil || u.RawQuery != "" || (u.Scheme != "http" && u.Scheme != "https") {
		// The value is left out: it may hold a password.
		return nil, fmt.Errorf("%w: want HOST:PORT or an http(s) URL, with credentials in headers", ErrOptions)
	}
	if o.Insecure {
		u.Scheme = "http"
	}
	switch o.Protocol {
	case "", "grpc":
		return newGRPC(u, o)
	case "http", "http/protobuf":
		return newHTTP(u, o), nil
	default:
		return nil, fmt.Errorf("%w: protocol %q: want grpc or http", ErrOptions, o.Protocol)
	}
}
