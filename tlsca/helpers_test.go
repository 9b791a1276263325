package tlsca_test

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"log/slog"
	"net"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/tlsca"
)

const day = 24 * time.Hour

var quiet = slog.New(slog.DiscardHandler)

func open(t testing.TB, dir string) *tlsca.CA {
	t.Helper()
	ca, err := tlsca.OpenCA(dir, tlsca.OTLP, tlsca.Options{})
	require.NoError(t, err)
	return ca
}

// openAt returns a new authority, and the time that its clock shows.
func openAt(t *testing.T) (*tlsca.CA, *time.Time) {
	t.Helper()
	now := time.Now()
	ca, err := tlsca.OpenCA(t.TempDir(), tlsca.UI, tlsca.Options{Now: func() time.Time { return now }})
	require.NoError(t, err)
	return ca, &now
}

func issue(t *testing.T, ca *tlsca.CA, req tlsca.Request) *x509.Certificate {
	t.Helper()
	cred, err := ca.Sign(req)
	require.NoError(t, err)
	require.NoError(t, ca.Admit(cred))
	return parse(t, cred)
}

func parse(t testing.TB, cred tlsca.Credential) *x509.Certificate {
	t.Helper()
	block, _ := pem.Decode([]byte(cred.Certificate))
	cert, err := x509.ParseCertificate(block.Bytes)
	require.NoError(t, err)
	return cert
}

func serverCert(t *testing.T, ca *tlsca.CA, opts tlsca.ServerOptions) *tlsca.ServerCert {
	t.Helper()
	cert, err := ca.Server(opts)
	require.NoError(t, err)
	return cert
}

// handshake returns the certificate that a client is shown.
func handshake(t *testing.T, cert *tlsca.ServerCert, config *tls.Config) (*x509.Certificate, error) {
	t.Helper()
	l, err := tls.Listen("tcp", "127.0.0.1:0", cert.TLSConfig())
	require.NoError(t, err)
	defer l.Close()
	done := make(chan struct{})
	go func() {
		defer close(done)
		if conn, err := l.Accept(); err == nil {
			_ = conn.(*tls.Conn).Handshake()
			_ = conn.Close()
		}
	}()
	defer func() { <-done }()
	conn, err := tls.DialWithDialer(new(net.Dialer), "tcp", l.Addr().String(), config)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	return conn.ConnectionState().PeerCertificates[0], nil
}

func serial(t *testing.T, cert *tlsca.ServerCert) string {
	t.Helper()
	leaf, err := handshake(t, cert, &tls.Config{InsecureSkipVerify: true})
	require.NoError(t, err)
	return leaf.SerialNumber.String()
}
