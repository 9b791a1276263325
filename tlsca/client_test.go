package tlsca_test

import (
	"crypto"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/schematest"
	"github.com/runtower/runtower/tlsca"
)

func TestSameNameGivesTheSameIdentity(t *testing.T) {
	for range 2 {
		cert := issue(t, open(t, t.TempDir()), tlsca.Request{Name: "web-01", Labs: []string{"red", "blue", "red"}})
		assert.Equal(t, "web-01", cert.Subject.CommonName)
		assert.ElementsMatch(t, []string{"blue", "red"}, cert.Subject.OrganizationalUnit)
		require.Len(t, cert.URIs, 1)
		assert.Equal(t, "urn:runtower:otlp:web-01", cert.URIs[0].String())
		assert.Equal(t, x509.KeyUsageDigitalSignature, cert.KeyUsage)
		assert.Equal(t, []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth}, cert.ExtKeyUsage)
		assert.False(t, cert.IsCA)
	}
}

func TestCertificateCountsFromAdmissionToRevocation(t *testing.T) {
	dir := t.TempDir()
	server, admin := open(t, dir), open(t, dir)
	cred, err := admin.Sign(tlsca.Request{Name: "web-01", Labs: []string{"red"}})
	require.NoError(t, err)
	_, err = server.Check(parse(t, cred))
	require.ErrorIs(t, err, tlsca.ErrUnknown)

	require.NoError(t, admin.Admit(cred))
	record, err := server.Check(parse(t, cred))
	require.NoError(t, err)
	assert.Equal(t, "red", record.Lab())
	current, err := server.Current("web-01")
	require.NoError(t, err)
	assert.Equal(t, cred, current)
	other := issue(t, admin, tlsca.Request{Name: "web-02"})

	require.NoError(t, admin.Revoke("web-01"))
	_, err = server.Check(parse(t, cred))
	require.ErrorIs(t, err, tlsca.ErrRevoked)
	_, err = server.Current("web-01")
	require.ErrorIs(t, err, tlsca.ErrRevoked)
	_, err = server.Check(other)
	require.NoError(t, err)
	require.ErrorIs(t, admin.Revoke("nobody"), tlsca.ErrUnknown)
	schematest.ValidFile(t, "schema/certificates.schema.json", filepath.Join(dir, "otlp_certs.json"))
}

func TestRenewalKeepsTheOldCertificateUnlessTheLabsChange(t *testing.T) {
	ca, now := openAt(t)
	first := issue(t, ca, tlsca.Request{Name: "web-01", TTL: time.Hour})
	second := issue(t, ca, tlsca.Request{Name: "web-01"})
	_, err := ca.Check(first)
	require.NoError(t, err)
	*now = now.Add(time.Hour + time.Second)
	_, err = ca.Check(first)
	require.ErrorIs(t, err, tlsca.ErrExpired)

	issue(t, ca, tlsca.Request{Name: "web-01", Labs: []string{"red"}})
	_, err = ca.Check(second)
	require.ErrorIs(t, err, tlsca.ErrRevoked)
}

func TestOneAuthorityDoesNotVouchForAnother(t *testing.T) {
	dir := t.TempDir()
	gateway := open(t, dir)
	edges, err := tlsca.OpenCA(dir, tlsca.Ingress, tlsca.Options{})
	require.NoError(t, err)
	issue(t, gateway, tlsca.Request{Name: "twin"})
	cert := issue(t, edges, tlsca.Request{Name: "twin", Ed25519: true})
	assert.IsType(t, ed25519.PublicKey{}, cert.PublicKey)
	_, err = cert.Verify(x509.VerifyOptions{Roots: gateway.Pool(), KeyUsages: cert.ExtKeyUsage})
	require.Error(t, err)
	_, err = gateway.Check(cert)
	require.ErrorIs(t, err, tlsca.ErrUnknown)
}

// greedyCSR asks for a name and a SAN that it must not get.
func greedyCSR(t testing.TB, key crypto.Signer) []byte {
	t.Helper()
	der, err := x509.CreateCertificateRequest(rand.Reader, &x509.CertificateRequest{
		Subject: pkix.Name{CommonName: "someone-else"}, DNSNames: []string{"localhost"},
	}, key)
	require.NoError(t, err)
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE REQUEST", Bytes: der})
}

func edKey(seed byte) ed25519.PrivateKey {
	return ed25519.NewKeyFromSeed(append(make([]byte, ed25519.SeedSize-1), seed))
}

func TestOnlyTheKeyOfACSRIsUsed(t *testing.T) {
	req := tlsca.Request{Name: "web-01", CSR: greedyCSR(t, edKey(1))}
	cred, err := open(t, t.TempDir()).Sign(req)
	require.NoError(t, err)
	assert.Empty(t, cred.Key)
	cert := parse(t, cred)
	assert.Equal(t, edKey(1).Public(), cert.PublicKey)
	assert.Equal(t, "web-01", cert.Subject.CommonName)
	assert.Empty(t, cert.DNSNames)
	assert.True(t, cred.Satisfies(req))
	assert.False(t, cred.Satisfies(tlsca.Request{Name: "web-01", CSR: greedyCSR(t, edKey(2))}))
	assert.False(t, cred.Satisfies(tlsca.Request{Name: "web-01", Labs: []string{"red"}}))
}

func TestBadRequestsAreRefused(t *testing.T) {
	weak, err := rsa.GenerateKey(rand.Reader, 1024)
	require.NoError(t, err)
	forged, _ := pem.Decode(greedyCSR(t, edKey(1)))
	forged.Bytes[len(forged.Bytes)-1] ^= 1
	ca := open(t, t.TempDir())
	for name, req := range map[string]tlsca.Request{
		"no name":       {},
		"a path":        {Name: "../a"},
		"a line break":  {Name: "a\n"},
		"a wildcard":    {Name: "a", Labs: []string{"*"}},
		"negative TTL":  {Name: "a", TTL: -1},
		"empty CSR":     {Name: "a", CSR: []byte{}},
		"weak key":      {Name: "a", CSR: greedyCSR(t, weak)},
		"bad signature": {Name: "a", CSR: pem.EncodeToMemory(forged)},
	} {
		_, err := ca.Sign(req)
		require.ErrorIs(t, err, tlsca.ErrRequest, name)
	}
}

func FuzzSign(f *testing.F) {
	f.Add("web-01", "red", greedyCSR(f, edKey(1)))
	f.Add("a@b:c", "_", []byte("-----BEGIN CERTIFICATE REQUEST-----\n-----END CERTIFICATE REQUEST-----\n"))
	ca := open(f, f.TempDir())
	f.Fuzz(func(t *testing.T, name, lab string, csr []byte) {
		req := tlsca.Request{Name: name, Labs: []string{lab}, CSR: csr}
		cred, err := ca.Sign(req)
		if err != nil {
			require.ErrorIs(t, err, tlsca.ErrRequest)
			return
		}
		assert.Equal(t, name, parse(t, cred).Subject.CommonName)
		assert.Equal(t, []string{lab}, parse(t, cred).Subject.OrganizationalUnit)
		assert.True(t, cred.Satisfies(req))
	})
}
