// Package otlptest runs a real gateway on loopback for tests, with a real CA.
package otlptest

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"io"
	"log/slog"
	"net"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/runtower/runtower/internal/otlpclient"
	"github.com/runtower/runtower/otlpgw"
	"github.com/runtower/runtower/tlsca"
)

// CA signs both ends' certificates.
type CA struct{ *tlsca.CA }

// OpenCA opens or creates the authority in dir.
func OpenCA(t testing.TB, dir string) CA {
	ca, err := tlsca.OpenCA(dir, tlsca.OTLP, tlsca.Options{})
	require.NoError(t, err)
	return CA{ca}
}

// Issue returns the TLS configuration of a new sender.
func (ca CA) Issue(t testing.TB, name string, labs ...string) *tls.Config {
	credential, err := ca.Sign(tlsca.Request{Name: name, Labs: labs})
	require.NoError(t, err)
	require.NoError(t, ca.Admit(credential))
	pair, err := tls.X509KeyPair([]byte(credential.Certificate), []byte(credential.Key))
	require.NoError(t, err)
	return &tls.Config{RootCAs: ca.Pool(), Certificates: []tls.Certificate{pair}}
}

// Gateway is a gateway that is listening.
type Gateway struct {
	*otlpgw.Gateway
	CA           CA
	Dir, Address string
	served       chan struct{}
}

// Start serves on a free port until the test ends. It fills in o's TLS, Authorize
// and Logger, and Dir if it is empty.
func (ca CA) Start(t testing.TB, o otlpgw.Options) *Gateway {
	return ca.StartAt(t, "127.0.0.1:0", o)
}

// StartAt is [CA.Start] on a given address.
func (ca CA) StartAt(t testing.TB, address string, o otlpgw.Options) *Gateway {
	if o.Dir == "" {
		o.Dir = t.TempDir()
	}
	server, err := ca.Server(tlsca.ServerOptions{Names: []string{"127.0.0.1", "localhost"}})
	require.NoError(t, err)
	o.TLS, o.Logger = server.TLSConfig(), slog.New(slog.DiscardHandler)
	o.TLS.ClientCAs = ca.Pool()
	o.Authorize = func(cert *x509.Certificate) (otlpgw.Sender, error) {
		record, err := ca.Check(cert)
		return otlpgw.Sender{Name: record.Name, Lab: record.Lab()}, err
	}
	listener, err := net.Listen("tcp", address)
	require.NoError(t, err)
	g := &Gateway{CA: ca, Dir: o.Dir, Address: listener.Addr().String(), served: make(chan struct{})}
	g.Gateway, err = otlpgw.New(o)
	require.NoError(t, err)
	go func() {
		defer close(g.served)
		if err := g.Serve(listener); err != nil {
			t.Error(err)
		}
	}()
	t.Cleanup(g.Stop)
	Eventually(t, func() bool {
		spans, _ := otlpgw.Uptime(o.Dir)
		return len(spans) > 0 && spans[len(spans)-1].To.IsZero()
	})
	return g
}

// Start is [CA.Start] with an authority of its own.
func Start(t testing.TB, o otlpgw.Options) *Gateway { return OpenCA(t, t.TempDir()).Start(t, o) }

// Stop shuts the gateway down, without waiting long for idle clients to leave.
func (g *Gateway) Stop() {
	ctx, cancel := context.WithTimeout(context.Background(), 50*time.Millisecond)
	defer cancel()
	_ = g.Shutdown(ctx)
	<-g.served
}

// Sender sends logs under one certificate.
type Sender struct{ otlpclient.Client }

// Dial returns a sender that is closed when the test ends.
func Dial(t testing.TB, o otlpclient.Options) Sender {
	client, err := otlpclient.New(o)
	require.NoError(t, err)
	t.Cleanup(func() { _ = client.Close() })
	return Sender{client}
}

// Sender issues a certificate and connects with it over gRPC.
func (g *Gateway) Sender(t testing.TB, name string, labs ...string) Sender {
	return Dial(t, otlpclient.Options{Endpoint: g.Address, TLS: g.CA.Issue(t, name, labs...)})
}

// Send sends one request with a record for each body.
func (s Sender) Send(bodies ...string) error {
	_, err := s.Export(context.Background(), otlpclient.Logs, otlpclient.LogRequest(nil, bodies...))
	return err
}

// Bodies returns the body of every log record in a spool.
func Bodies(t testing.TB, dir string) (bodies []string) {
	reader := otlpgw.NewReader(dir, otlpgw.Filter{Signal: otlpgw.Logs})
	defer reader.Close()
	for {
		batch, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return bodies
		}
		require.NoError(t, err)
		logs, err := new(plog.ProtoUnmarshaler).UnmarshalLogs(batch.Request)
		require.NoError(t, err)
		for _, resource := range logs.ResourceLogs().All() {
			for _, scope := range resource.ScopeLogs().All() {
				for _, record := range scope.LogRecords().All() {
					bodies = append(bodies, record.Body().AsString())
				}
			}
		}
	}
}

// Eventually waits for a condition, with time to spare on a busy machine.
func Eventually(t testing.TB, condition func() bool) {
	t.Helper()
	require.Eventually(t, condition, time.Minute, 5*time.Millisecond)
}
