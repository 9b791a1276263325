package tlsca

import (
	"crypto/tls"
	"log/slog"
	"sync"
	"time"
)

// ServerCert is a server's certificate that keeps itself current. It needs no goroutine: it looks
// for a successor when it is used. If the successor cannot be had, it logs why and stays in use.
type ServerCert struct {
	logger *slog.Logger
	// next returns the certificate that should replace current, or current itself.
	next func(current *tls.Certificate) (*tls.Certificate, error)

	mu        sync.Mutex
	current   *tls.Certificate
	complaint string
}

func newServerCert(logger *slog.Logger, next func(*tls.Certificate) (*tls.Certificate, error)) (*ServerCert, error) {
	first, err := next(nil)
	if err != nil {
		return nil, err
	}
	if logger == nil {
		logger = slog.Default()
	}
	return &ServerCert{logger: logger, next: next, current: first}, nil
}

// TLSConfig returns a new server configuration that presents the certificate, on TLS 1.2 or later
// and only with forward-secret AEAD ciphers.
func (s *ServerCert) TLSConfig() *tls.Config {
	return &tls.Config{
		MinVersion: tls.VersionTLS12,
		CipherSuites: []uint16{
			tls.TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256, tls.TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256,
			tls.TLS_ECDHE_ECDSA_WITH_AES_256_GCM_SHA384, tls.TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384,
			tls.TLS_ECDHE_ECDSA_WITH_CHACHA20_POLY1305_SHA256, tls.TLS_ECDHE_RSA_WITH_CHACHA20_POLY1305_SHA256,
		},
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return s.get(), nil },
	}
}

// NotAfter is when the certificate now in use expires.
func (s *ServerCert) NotAfter() time.Time { return s.get().Leaf.NotAfter }

// Names lists the host names and addresses of the certificate that was last used. It reads no file.
func (s *ServerCert) Names() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return namesOf(s.current)
}

func (s *ServerCert) get() *tls.Certificate {
	s.mu.Lock()
	defer s.mu.Unlock()
	next, err := s.next(s.current)
	switch {
	case err == nil:
		s.current, s.complaint = next, ""
	case err.Error() != s.complaint:
		s.complaint = err.Error()
		s.logger.Warn("keeping the previous server certificate", "error", err)
	}
	return s.current
}

func namesOf(cert *tls.Certificate) []string {
	names := append([]string(nil), cert.Leaf.DNSNames...)
	for _, ip := range cert.Leaf.IPAddresses {
		names = append(names, ip.String())
	}
	return normalise(names)
}
