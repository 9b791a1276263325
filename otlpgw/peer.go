package otlpgw

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/http"
	"slices"
	"sync/atomic"
	"time"

	"github.com/runtower/runtower/otlpgw/internal/spool"
)

// recheckEvery is how long a connection's certificate is taken on trust.
const recheckEvery = time.Second

var errCertificate = errors.New("the client certificate is refused")

// requireClientCert returns config with mutual TLS enforced, also on whatever
// its GetConfigForClient returns.
func requireClientCert(config *tls.Config) *tls.Config {
	config = config.Clone()
	config.ClientAuth = tls.RequireAndVerifyClientCert
	config.MinVersion = max(config.MinVersion, tls.VersionTLS12)
	config.NextProtos = []string{"h2", "http/1.1"}
	if config.ClientCAs == nil {
		config.ClientCAs = x509.NewCertPool() // nil would trust every public CA
	}
	if inner := config.GetConfigForClient; inner != nil {
		config.GetConfigForClient = func(hello *tls.ClientHelloInfo) (*tls.Config, error) {
			chosen, err := inner(hello)
			if chosen != nil {
				chosen = requireClientCert(chosen)
			}
			return chosen, err
		}
	}
	return config
}

type peerKey struct{}

// peer is a connection's latest successful check.
type peer struct {
	sender  Sender
	checked time.Time
}

func withPeer(ctx context.Context, _ net.Conn) context.Context {
	return context.WithValue(ctx, peerKey{}, new(atomic.Pointer[peer]))
}

// identify names the sender of a request. A handshake proves a certificate only
// for its moment, and OTLP connections stay open for days.
func (o *Options) identify(r *http.Request) (Sender, error) {
	latest, ok := r.Context().Value(peerKey{}).(*atomic.Pointer[peer])
	if !ok || r.TLS == nil {
		return Sender{}, errCertificate
	}
	now := o.Now()
	if p := latest.Load(); p != nil && now.Sub(p.checked).Abs() < recheckEvery {
		return p.sender, nil
	}
	unexpired := func(chain []*x509.Certificate) bool {
		return !slices.ContainsFunc(chain, func(c *x509.Certificate) bool { return now.After(c.NotAfter) })
	}
	if !slices.ContainsFunc(r.TLS.VerifiedChains, unexpired) {
		return Sender{}, fmt.Errorf("%w: it has expired", errCertificate)
	}
	sender, err := o.Authorize(r.TLS.PeerCertificates[0])
	if err != nil {
		return Sender{}, fmt.Errorf("%w: %w", errCertificate, err)
	}
	if sender.Name == "" || len(sender.Name) > spool.MaxName || len(sender.Lab) > spool.MaxName {
		return Sender{}, fmt.Errorf("%w: its name must have 1 to %d bytes", errCertificate, spool.MaxName)
	}
	latest.Store(&peer{sender: sender, checked: now})
	return sender, nil
}
