package tlsca

import (
	"cmp"
	"crypto"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/runtower/runtower/internal/hexsum"
)

// DefaultTTL is how long a client certificate lasts unless its request says otherwise.
const DefaultTTL = 365 * day

// ErrRequest means that a [Request] is malformed.
var ErrRequest = errors.New("cannot issue")

var clientName = regexp.MustCompile(`^[A-Za-z0-9_][A-Za-z0-9_.:@-]{0,252}$`)

// Request asks for a client certificate. Subject, SAN and key usage follow from Name and Labs alone.
type Request struct {
	// Name becomes the common name, and the SAN urn:runtower:AUTHORITY:NAME.
	Name string
	// Labs binds the certificate to these labs, which become its organisational units.
	// None means any lab.
	Labs []string
	// TTL is its lifetime; zero means [DefaultTTL].
	TTL time.Duration
	// CSR is a PEM signing request, of which only the key is used. Without one a key is made.
	CSR []byte
	// Ed25519 makes that key Ed25519 in place of P-256.
	Ed25519 bool
}

// Credential is a client certificate with what its holder needs.
type Credential struct {
	Record
	// Certificate is in PEM form.
	Certificate string `json:"certificate"`
	// Key is in PEM form. It is empty if the holder made the key.
	Key string `json:"key,omitempty"`
}

// Sign makes a client certificate. [CA.Check] refuses it until it is passed to [CA.Admit].
func (ca *CA) Sign(req Request) (Credential, error) {
	if err := req.validate(); err != nil {
		return Credential{}, err
	}
	public, keyPEM, err := req.key()
	if err != nil {
		return Credential{}, err
	}
	labs := req.sortedLabs()
	cert, err := ca.sign(&x509.Certificate{
		Subject:     pkix.Name{CommonName: req.Name, OrganizationalUnit: labs},
		URIs:        []*url.URL{{Scheme: "urn", Opaque: "runtower:" + ca.name + ":" + req.Name}},
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth},
	}, public, cmp.Or(req.TTL, DefaultTTL))
	if err != nil {
		return Credential{}, err
	}
	return Credential{
		Record: Record{
			Name: req.Name, Labs: labs, Serial: fmt.Sprintf("%x", cert.SerialNumber.Bytes()), Fingerprint: hexsum.Of(cert.Raw),
			IssuedAt: ca.now().UTC().Truncate(time.Second), NotAfter: cert.NotAfter,
		},
		Certificate: string(encodeCertificate(cert.Raw)),
		Key:         string(keyPEM),
	}, nil
}

// Satisfies reports whether the credential has the name and labs that req asks for, and the key of
// its CSR if it has one.
func (c Credential) Satisfies(req Request) bool {
	if c.Name != req.Name || !slices.Equal(c.Labs, req.sortedLabs()) {
		return false
	}
	if req.CSR == nil {
		return true
	}
	block, _ := pem.Decode([]byte(c.Certificate))
	wanted, err := keyOfCSR(req.CSR)
	if block == nil || err != nil {
		return false
	}
	cert, err := x509.ParseCertificate(block.Bytes)
	key, ok := wanted.(interface{ Equal(crypto.PublicKey) bool })
	return err == nil && ok && key.Equal(cert.PublicKey)
}

func (req Request) sortedLabs() []string {
	return slices.Compact(slices.Sorted(slices.Values(req.Labs)))
}

func (req Request) validate() error {
	for _, name := range append([]string{req.Name}, req.Labs...) {
		if !clientName.MatchString(name) {
			return fmt.Errorf("%w for %.300q: a name has up to 253 letters, digits and _ . : @ -, and starts with a letter, a digit or _", ErrRequest, name)
		}
	}
	if req.TTL < 0 {
		return fmt.Errorf("%w: the lifetime %s is negative", ErrRequest, req.TTL)
	}
	return nil
}

// key returns the public key to certify, and the private one if it had to be made here.
func (req Request) key() (public crypto.PublicKey, keyPEM []byte, err error) {
	var key crypto.Signer
	switch {
	case req.CSR != nil:
		public, err = keyOfCSR(req.CSR)
		return public, nil, err
	case req.Ed25519:
		_, key, err = ed25519.GenerateKey(rand.Reader)
	default:
		key, err = newKey()
	}
	if err != nil {
		return nil, nil, err
	}
	keyPEM, err = encodeKey(key)
	return key.Public(), keyPEM, err
}

func keyOfCSR(data []byte) (crypto.PublicKey, error) {
	block, rest := pem.Decode(data)
	for block != nil && !strings.HasSuffix(block.Type, "CERTIFICATE REQUEST") {
		block, rest = pem.Decode(rest)
	}
	if block == nil {
		return nil, fmt.Errorf("%w: the CSR is not in PEM form (a line with BEGIN CERTIFICATE REQUEST)", ErrRequest)
	}
	csr, err := x509.ParseCertificateRequest(block.Bytes)
	if err == nil {
		err = csr.CheckSignature()
	}
	if err != nil {
		return nil, fmt.Errorf("%w: the CSR is damaged; make it again: %w", ErrRequest, err)
	}
	if key, ok := csr.PublicKey.(*rsa.PublicKey); ok && key.N.BitLen() < 2048 {
		return nil, fmt.Errorf("%w: the CSR has a %d-bit RSA key; use 2048 bits or more, or P-256", ErrRequest, key.N.BitLen())
	}
	return csr.PublicKey, nil
}
