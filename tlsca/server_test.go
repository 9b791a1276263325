package tlsca_test

import (
	"crypto/tls"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/tlsca"
)

var localhost = tlsca.ServerOptions{Names: []string{"localhost"}, Logger: quiet}

func TestCAPersistsAndEachStartGetsANewLeaf(t *testing.T) {
	dir := t.TempDir()
	first, second := open(t, dir), open(t, dir)
	assert.Equal(t, first.PEM(), second.PEM())
	assert.NotEqual(t, serial(t, serverCert(t, first, localhost)), serial(t, serverCert(t, second, localhost)))

	pool, err := tlsca.LoadPool(first.Path())
	require.NoError(t, err)
	_, err = handshake(t, serverCert(t, second, localhost), &tls.Config{RootCAs: pool, ServerName: "localhost"})
	require.NoError(t, err)
	key, err := os.Stat(filepath.Join(dir, "otlp_ca.key"))
	require.NoError(t, err)
	assert.Equal(t, os.FileMode(0o600), key.Mode())
	assert.NoFileExists(t, filepath.Join(dir, "otlp_leaf.key"))
}

func TestRacingFirstStartsAgreeOnOneCA(t *testing.T) {
	dir, seen := t.TempDir(), make([]string, 8)
	var wg sync.WaitGroup
	for i := range seen {
		wg.Go(func() {
			if ca, err := tlsca.OpenCA(dir, tlsca.OTLP, tlsca.Options{}); assert.NoError(t, err) {
				seen[i] = ca.Fingerprint()
			}
		})
	}
	wg.Wait()
	for _, fingerprint := range seen {
		assert.Equal(t, open(t, dir).Fingerprint(), fingerprint)
	}
}

func TestALostCertificateIsRemadeButALostKeyIsNot(t *testing.T) {
	dir := t.TempDir()
	ca := open(t, dir)
	require.NoError(t, os.Remove(ca.Path()))
	_, err := handshake(t, serverCert(t, open(t, dir), localhost), &tls.Config{RootCAs: ca.Pool(), ServerName: "localhost"})
	require.NoError(t, err)

	require.NoError(t, os.Remove(filepath.Join(dir, "otlp_ca.key")))
	_, err = tlsca.OpenCA(dir, tlsca.OTLP, tlsca.Options{})
	require.ErrorIs(t, err, os.ErrNotExist)
}

func TestLeafNamesTheHost(t *testing.T) {
	ca, _ := openAt(t)
	cert := serverCert(t, ca, tlsca.ServerOptions{Names: tlsca.HostNames("Tower.Example.NET.", "*.lab.test", "[2001:DB8::1]", "::ffff:192.0.2.7")})
	host, err := os.Hostname()
	require.NoError(t, err)
	names := []string{"localhost", "127.0.0.1", "::1", host, "tower.example.net", "a.lab.test", "2001:db8::1", "192.0.2.7"}
	addrs, err := net.InterfaceAddrs()
	require.NoError(t, err)
	for _, addr := range addrs {
		if ip := addr.(*net.IPNet).IP; !ip.IsLinkLocalUnicast() {
			names = append(names, ip.String())
		}
	}
	for _, name := range names {
		_, err := handshake(t, cert, &tls.Config{RootCAs: ca.Pool(), ServerName: name})
		require.NoError(t, err, name)
	}
	_, err = handshake(t, cert, &tls.Config{RootCAs: ca.Pool(), ServerName: "other.example.net"})
	require.Error(t, err)

	for _, name := range []string{"https://tower", "tower:443", "türm.example", "a b", ""} {
		_, err := ca.Server(tlsca.ServerOptions{Names: []string{name}})
		require.Error(t, err, name)
	}
}

func TestLeafIsRenewedBeforeItExpires(t *testing.T) {
	ca, now := openAt(t)
	start := *now
	cert := serverCert(t, ca, localhost)
	first := serial(t, cert)
	*now = start.Add(59 * day)
	assert.Equal(t, first, serial(t, cert))
	for _, age := range []time.Duration{61 * day, 400 * day, -day} {
		*now = start.Add(age)
		_, err := handshake(t, cert, &tls.Config{RootCAs: ca.Pool(), ServerName: "localhost", Time: func() time.Time { return *now }})
		assert.Equal(t, age > 0, err == nil, "before the CA began nothing is valid: %v", err)
		assert.WithinDuration(t, now.Add(90*day), cert.NotAfter(), time.Second)
	}
}

func TestNothingOutlivesTheCA(t *testing.T) {
	ca, now := openAt(t)
	*now = ca.NotAfter().Add(-day)
	assert.Equal(t, ca.NotAfter(), serverCert(t, ca, localhost).NotAfter())
	*now = ca.NotAfter()
	_, err := ca.Server(localhost)
	require.ErrorIs(t, err, tlsca.ErrExpired)
}

func TestKeptLeafLastsUntilTheNamesChange(t *testing.T) {
	ca, _ := openAt(t)
	kept := tlsca.ServerOptions{Names: []string{"localhost", "::1"}, Keep: true}
	first := serial(t, serverCert(t, ca, kept))
	assert.Equal(t, first, serial(t, serverCert(t, ca, kept)))
	kept.Names = append(kept.Names, "tower")
	assert.Equal(t, []string{"::1", "localhost", "tower"}, serverCert(t, ca, kept).Names())
}

func TestOnlyModernTLSIsSpoken(t *testing.T) {
	ca, _ := openAt(t)
	cert := serverCert(t, ca, localhost)
	for name, c := range map[string]struct {
		version uint16
		suites  []uint16
		ok      bool
	}{
		"1.0":     {version: tls.VersionTLS10},
		"1.1":     {version: tls.VersionTLS11},
		"1.2":     {version: tls.VersionTLS12, ok: true},
		"1.2 CBC": {version: tls.VersionTLS12, suites: []uint16{tls.TLS_ECDHE_ECDSA_WITH_AES_128_CBC_SHA}},
		"1.3":     {version: tls.VersionTLS13, ok: true},
	} {
		_, err := handshake(t, cert, &tls.Config{
			RootCAs: ca.Pool(), ServerName: "localhost", MinVersion: c.version, MaxVersion: c.version, CipherSuites: c.suites,
		})
		assert.Equal(t, c.ok, err == nil, "%s: %v", name, err)
	}
}

func TestProvidedPairIsReloadedOnceBothFilesMatch(t *testing.T) {
	ca, _ := openAt(t)
	certPath, keyPath := filepath.Join(t.TempDir(), "cert.pem"), filepath.Join(t.TempDir(), "key.pem")
	write := func(path, text string) {
		require.NoError(t, os.WriteFile(path, []byte("\uFEFF"+strings.ReplaceAll(text, "\n", "\r\n")), 0o600))
	}
	old, err := ca.Sign(tlsca.Request{Name: "old"})
	require.NoError(t, err)
	renewed, err := ca.Sign(tlsca.Request{Name: "renewed"})
	require.NoError(t, err)

	_, err = tlsca.LoadPair(certPath, keyPath, quiet)
	require.ErrorIs(t, err, os.ErrNotExist)
	write(certPath, old.Certificate)
	write(keyPath, old.Key)
	cert, err := tlsca.LoadPair(certPath, keyPath, quiet)
	require.NoError(t, err)

	write(certPath, renewed.Certificate)
	assert.Equal(t, parse(t, old).SerialNumber.String(), serial(t, cert))
	write(keyPath, renewed.Key)
	assert.Equal(t, parse(t, renewed).SerialNumber.String(), serial(t, cert))
	require.NoError(t, os.Remove(certPath))
	assert.Equal(t, parse(t, renewed).SerialNumber.String(), serial(t, cert))
}
