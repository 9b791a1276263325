package tlsca

import (
	"crypto"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/internal/filelock"
	"github.com/runtower/runtower/internal/hexsum"
	"github.com/runtower/runtower/internal/statefile"
)

// The authorities of a Runtower workspace. They are separate so that a certificate for one door
// opens no other.
const (
	UI      = "ui"
	OTLP    = "otlp"
	Ingress = "ingress"
)

const (
	day        = 24 * time.Hour
	caLifetime = 20 * 365 * day
	// backdate lets a peer whose clock is behind accept a new certificate.
	backdate = time.Hour
)

// Options adjusts an authority. The zero value is fine.
type Options struct {
	// Now is the clock; nil means [time.Now].
	Now func() time.Time
}

// CA is a certificate authority.
type CA struct {
	dir, name string
	now       func() time.Time
	cert      *x509.Certificate
	key       crypto.Signer
	ledger    *statefile.File[ledger]
}

// OpenCA returns the authority called name in stateDir, and creates it if there is none.
func OpenCA(stateDir, name string, opts Options) (*CA, error) {
	ca := &CA{dir: stateDir, name: name, now: opts.Now}
	if ca.now == nil {
		ca.now = time.Now
	}
	ca.ledger = statefile.New[ledger](ca.path("certs.json"), ledgerVersion)
	if err := ca.createOnce(); err != nil {
		return nil, fmt.Errorf("create the %s CA: %w", name, err)
	}
	pair, err := tls.LoadX509KeyPair(ca.Path(), ca.path("ca.key"))
	if err != nil {
		return nil, fmt.Errorf("%s: %w; restore it and its key from a backup, or remove both to make a new CA that clients must trust anew",
			ca.Path(), err)
	}
	ca.cert = pair.Leaf
	ca.key, _ = pair.PrivateKey.(crypto.Signer) // every key that tls loads can sign
	return ca, nil
}

// Path is the file that holds the authority's certificate, for clients to trust.
func (ca *CA) Path() string { return ca.path("ca.pem") }

// PEM is the authority's certificate.
func (ca *CA) PEM() []byte { return encodeCertificate(ca.cert.Raw) }

// Fingerprint is the SHA-256 of the authority's certificate, in hex.
func (ca *CA) Fingerprint() string { return hexsum.Of(ca.cert.Raw) }

// NotAfter is when the authority expires. Nothing that it signs outlives it.
func (ca *CA) NotAfter() time.Time { return ca.cert.NotAfter }

// Pool returns a new pool that trusts only this authority.
func (ca *CA) Pool() *x509.CertPool {
	pool := x509.NewCertPool()
	pool.AddCert(ca.cert)
	return pool
}

func (ca *CA) path(suffix string) string { return filepath.Join(ca.dir, ca.name+"_"+suffix) }

// createOnce writes the key and then the certificate. The subject follows from the key, so a
// certificate lost to a crash or a slip is made again without orphaning what the key has signed.
func (ca *CA) createOnce() error {
	if exists(ca.Path()) {
		return nil
	}
	if err := durable.MkdirAll(ca.dir, 0o700); err != nil {
		return err
	}
	unlock, err := filelock.Lock(filepath.Join(ca.dir, "."+ca.name+"_ca.lock"))
	if err != nil {
		return err
	}
	defer unlock()
	if exists(ca.Path()) {
		return nil
	}
	key, err := loadOrCreateKey(ca.path("ca.key"))
	if err != nil {
		return err
	}
	public, err := x509.MarshalPKIXPublicKey(key.Public())
	if err != nil {
		return err
	}
	template := &x509.Certificate{
		Subject: pkix.Name{
			Organization: []string{"Runtower"},
			CommonName:   fmt.Sprintf("Runtower %s CA %.8s", strings.ToUpper(ca.name), hexsum.Of(public)),
		},
		NotBefore: ca.now().Add(-backdate), NotAfter: ca.now().Add(caLifetime),
		KeyUsage: x509.KeyUsageCertSign | x509.KeyUsageCRLSign,
		IsCA:     true, BasicConstraintsValid: true, MaxPathLenZero: true,
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return err
	}
	return durable.WriteFile(ca.Path(), encodeCertificate(der), 0o644)
}

// sign completes template as a leaf that lasts for ttl, and signs it.
func (ca *CA) sign(template *x509.Certificate, public crypto.PublicKey, ttl time.Duration) (*x509.Certificate, error) {
	now := ca.now()
	if !now.Before(ca.cert.NotAfter) {
		return nil, fmt.Errorf("%s has %w; remove it and its key to make a new CA", ca.Path(), ErrExpired)
	}
	template.NotBefore = now.Add(-backdate)
	template.NotAfter = now.Add(min(ttl, ca.cert.NotAfter.Sub(now)))
	template.KeyUsage = x509.KeyUsageDigitalSignature
	template.BasicConstraintsValid = true
	der, err := x509.CreateCertificate(rand.Reader, template, ca.cert, public, ca.key)
	if err != nil {
		return nil, err
	}
	return x509.ParseCertificate(der)
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return !errors.Is(err, fs.ErrNotExist)
}
