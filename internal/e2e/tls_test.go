package e2e

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/browsertest"
	"github.com/runtower/runtower/internal/testtool"
	"github.com/runtower/runtower/tlsca"
)

// leafOf returns the certificate that the server at url shows, if the CA vouches for it under that name.
func leafOf(t *testing.T, url, caPath, name string) (*x509.Certificate, error) {
	t.Helper()
	roots, err := tlsca.LoadPool(caPath)
	require.NoError(t, err)
	conn, err := tls.Dial("tcp", "127.0.0.1:"+portIn(url), &tls.Config{RootCAs: roots, ServerName: name})
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	return conn.ConnectionState().PeerCertificates[0], nil
}

// connectingFrom makes a client come from another loopback address. Only 127.0.0.1 is always allowed.
func connectingFrom(address string, client *apptest.Client) *apptest.Client {
	client.HTTP.Transport.(*http.Transport).DialContext = (&net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(address)}}).DialContext
	return client
}

func TestTheCAPersistsAndTheLeafRotates(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "ui: {network: {hostnames: [tower.example.net]}}")
	ca, seen := app.ReadFile("state/ui_ca.pem"), map[string]bool{}
	for _, rotate := range []string{"true", "true", "false", "false"} {
		app.Stop()
		app.Env = []string{"RUNTOWER_UI_TLS_ROTATE_LEAF_ON_START=" + rotate}
		app.Start()
		leaf, err := leafOf(t, app.URL, app.CAPath, "tower.example.net")
		require.NoError(t, err)
		seen[leaf.SerialNumber.String()] = true
	}
	assert.Len(t, seen, 3)
	assert.Equal(t, ca, app.ReadFile("state/ui_ca.pem"))
	assert.NotEqual(t, ca, app.ReadFile("state/otlp_ca.pem"))
	app.Stranger().Get("/healthz", "Host", "tower.example.net").Expect(http.StatusOK)
	app.Stranger().Get("/api/status", "Host", "other.example.net").Refused(http.StatusMisdirectedRequest, "unknown_host")
}

func TestCurlAcceptsTheConsoleGivenTheCA(t *testing.T) {
	t.Parallel()
	curl := testtool.Need(t, "curl")
	app := apptest.Start(t, "")
	fetch := func(args ...string) (string, error) {
		out, err := exec.Command(curl, append(args, "-sS", "--noproxy", "*", "-o", os.DevNull, "-w", "%{http_code} HTTP/%{http_version}")...).CombinedOutput()
		return string(out), err
	}
	for want, args := range map[string][]string{
		"200 HTTP/2":   {"--tlsv1.3", app.URL + "/healthz"},
		"200 HTTP/1.1": {"--tls-max", "1.2", "--http1.1", "https://127.0.0.1:" + portIn(app.URL) + "/healthz"},
	} {
		got, err := fetch(append(args, "--cacert", app.CAPath)...)
		require.NoError(t, err, got)
		assert.Equal(t, want, got)
	}
	_, err := fetch(app.URL + "/healthz")
	require.Error(t, err, "without the CA")
}

func TestChromiumAcceptsTheConsoleGivenTheCA(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "")
	page := browsertest.OpenTrusting(t, app.URL, app.CAPath)
	page.Visit("/login")
	assert.Equal(t, "h2", browsertest.Eval[string](page, `performance.getEntriesByType("navigation")[0].nextHopProtocol`))
}

// providePair writes what a public CA might have issued for name, and returns that CA's path.
func providePair(t *testing.T, dir, name string) string {
	t.Helper()
	state := t.TempDir()
	ca, err := tlsca.OpenCA(state, "public", tlsca.Options{})
	require.NoError(t, err)
	_, err = ca.Server(tlsca.ServerOptions{Names: []string{name, "localhost"}, Keep: true})
	require.NoError(t, err)
	both, err := os.ReadFile(filepath.Join(state, "public_leaf.key"))
	require.NoError(t, err)
	split := strings.Index(string(both), "-----BEGIN CERTIFICATE")
	require.NoError(t, os.WriteFile(filepath.Join(dir, "key.pem"), both[:split], 0o600))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "cert.pem"), both[split:], 0o600))
	return ca.Path()
}

func TestAProvidedCertificateIsReloaded(t *testing.T) {
	t.Parallel()
	app := apptest.New(t, "ui: {tls: {mode: provided, cert_path: cert.pem, key_path: key.pem}}")
	assert.Contains(t, complaint(t, serveCommand(app)), "ui.tls.cert_path")
	providePair(t, app.Dir, "old.example.net")
	app.Start()
	assert.Empty(t, app.CAPath)

	renewed := providePair(t, app.Dir, "new.example.net")
	admin := apptest.NewClient(t, app.URL, renewed).Login(apptest.Admin)
	admin.Get("/healthz", "Host", "new.example.net").Expect(http.StatusOK)
	admin.Get("/healthz", "Host", "old.example.net").Expect(http.StatusMisdirectedRequest)
	assert.Equal(t, "provided", admin.Get("/api/status").Text("tls.mode"))

	app.WriteFile("cert.pem", "half written")
	_, err := leafOf(t, app.URL, renewed, "new.example.net")
	require.NoError(t, err)
	assert.Contains(t, app.Log(), "cert.pem")
}

func TestThePlainPortServesNothingButHealth(t *testing.T) {
	t.Parallel()
	port := freePort(t)
	app := apptest.Start(t, "ui: {network: {http_port: "+port+"}}")
	plain := apptest.NewClient(t, "http://localhost:"+port, app.CAPath)
	app.Run("", "runtower", "healthcheck", "--url", plain.URL)
	answer := plain.Post("/api/auth/login?x=1", apptest.JSON{"username": apptest.Admin, "password": apptest.Password})
	assert.Equal(t, app.URL+"/api/auth/login?x=1", answer.Expect(http.StatusPermanentRedirect).Header.Get("Location"))
	assert.Empty(t, app.Audit("auth.login"))
}

func TestTheIngressLimitsSignInsWhateverTheClientClaims(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "ui: {network: {allowlist: [127.0.0.2]}}")
	stranger := app.Stranger()
	try := func(i int) *apptest.Response {
		return stranger.Post("/api/auth/login", "{", "X-Forwarded-For", fmt.Sprint("192.0.2.", i))
	}
	for i := range 30 {
		try(i).Expect(http.StatusBadRequest)
	}
	assert.NotEmpty(t, try(30).Refused(http.StatusTooManyRequests, "auth_rate_limited").Header.Get("Retry-After"))
	connectingFrom("127.0.0.2", app.Stranger()).Login(apptest.Admin)

	var rows []string
	for _, row := range app.Audit("auth.login") {
		rows = append(rows, *row.ClientIP+" "+row.ReasonCode)
	}
	assert.Equal(t, []string{"127.0.0.1 auth_rate_limited", "127.0.0.2 ok"}, rows)
}
