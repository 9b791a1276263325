package tlsca

import (
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"strings"

	"github.com/runtower/runtower/internal/durable"
)

const (
	leafLifetime = 90 * day
	renewBefore  = 30 * day
)

// ServerOptions describes a server certificate.
type ServerOptions struct {
	// Names are its host names and addresses; see [HostNames].
	Names []string
	// Keep stores the certificate and its key beside the authority and uses them again after a
	// restart. Otherwise each call makes a new one whose key is never written down.
	Keep bool
	// Logger hears of a renewal that failed; nil means [slog.Default].
	Logger *slog.Logger
}

// Server returns a 90-day server certificate that renews itself 30 days before it expires.
func (ca *CA) Server(opts ServerOptions) (*ServerCert, error) {
	opts.Names = normalise(opts.Names)
	return newServerCert(opts.Logger, func(current *tls.Certificate) (*tls.Certificate, error) {
		if current == nil && opts.Keep {
			current = ca.keptLeaf(opts.Names)
		}
		if current != nil && ca.fresh(current.Leaf) {
			return current, nil
		}
		return ca.newLeaf(opts)
	})
}

// fresh also minds a clock that has been set back, as on a restored virtual machine.
func (ca *CA) fresh(leaf *x509.Certificate) bool {
	now := ca.now()
	return !now.Before(leaf.NotBefore) && (leaf.NotAfter.Sub(now) > renewBefore || leaf.NotAfter.Equal(ca.cert.NotAfter))
}

// keptLeaf returns the stored leaf, or nil if there is none that this authority signed for names.
func (ca *CA) keptLeaf(names []string) *tls.Certificate {
	kept, err := tls.LoadX509KeyPair(ca.path("leaf.key"), ca.path("leaf.key"))
	if err != nil || kept.Leaf.CheckSignatureFrom(ca.cert) != nil || !slices.Equal(namesOf(&kept), names) {
		return nil
	}
	return &kept
}

func (ca *CA) newLeaf(opts ServerOptions) (*tls.Certificate, error) {
	template := &x509.Certificate{
		Subject:     pkix.Name{CommonName: "Runtower"},
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
	}
	for _, name := range opts.Names {
		switch ip := net.ParseIP(name); {
		case ip != nil:
			template.IPAddresses = append(template.IPAddresses, ip)
		case isDNSName(strings.TrimPrefix(name, "*.")):
			template.DNSNames = append(template.DNSNames, name)
		default:
			return nil, fmt.Errorf("%q is neither a host name nor an address; write it in ASCII, with no scheme or port", name)
		}
	}
	key, err := newKey()
	if err != nil {
		return nil, err
	}
	leaf, err := ca.sign(template, key.Public(), leafLifetime)
	if err != nil {
		return nil, err
	}
	if opts.Keep {
		keyPEM, err := encodeKey(key)
		if err != nil {
			return nil, err
		}
		// One file, so that a crash cannot part the certificate from its key.
		if err := durable.WriteFile(ca.path("leaf.key"), append(keyPEM, encodeCertificate(leaf.Raw)...), 0o600); err != nil {
			return nil, err
		}
	}
	return &tls.Certificate{Certificate: [][]byte{leaf.Raw}, PrivateKey: key, Leaf: leaf}, nil
}
