package remote

import (
	"crypto/ed25519"
	"crypto/tls"
	"errors"
	"fmt"
	"path/filepath"
	"time"

	"github.com/quic-go/quic-go/http3"

	"github.com/runtower/runtower/internal/textfile"
	"github.com/runtower/runtower/tlsca"
)

// ErrCredentials means that a directory does not hold a usable ingress identity.
var ErrCredentials = errors.New("not the credentials of an ingress")

// identity is what `runtower-cert issue --ingress` wrote.
type identity struct {
	tls   *tls.Config
	key   ed25519.PrivateKey
	scope []string
}

func loadIdentity(dir string, now time.Time) (identity, error) {
	id, err := readIdentity(dir, now)
	if err != nil {
		return identity{}, fmt.Errorf("%s is %w: %w; make them on the appliance with: runtower-cert issue NAME --ingress --out DIR", dir, ErrCredentials, err)
	}
	return id, nil
}

func readIdentity(dir string, now time.Time) (identity, error) {
	const limit = 1 << 20
	certPEM, err := textfile.ReadFile(filepath.Join(dir, "client.pem"), limit)
	if err != nil {
		return identity{}, err
	}
	keyPEM, err := textfile.ReadFile(filepath.Join(dir, "client.key"), limit)
	if err != nil {
		return identity{}, err
	}
	pair, err := tls.X509KeyPair(certPEM, keyPEM)
	if err != nil {
		return identity{}, err
	}
	key, ok := pair.PrivateKey.(ed25519.PrivateKey)
	if !ok {
		return identity{}, errors.New("client.key is not an Ed25519 key")
	}
	if now.After(pair.Leaf.NotAfter) {
		return identity{}, fmt.Errorf("client.pem %w at %s", tlsca.ErrExpired, pair.Leaf.NotAfter.Format(time.RFC3339))
	}
	roots, err := tlsca.LoadPool(filepath.Join(dir, "ca.pem"))
	return identity{
		key:   key,
		scope: scopeOf(pair.Leaf.Subject.OrganizationalUnit),
		tls: &tls.Config{
			MinVersion: tls.VersionTLS13, NextProtos: []string{http3.NextProtoH3},
			Certificates: []tls.Certificate{pair}, RootCAs: roots, ServerName: applianceName,
		},
	}, err
}
