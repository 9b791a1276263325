package ingress_test

import (
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/controlplane/ingress"
)

func TestAllowlistRules(t *testing.T) {
	list := prefixes("192.168.0.0/16", "10.1.2.3/32", "2001:db8::/32", "::ffff:172.16.0.0/108", "fe80::/10")()
	for addr, want := range map[string]bool{
		"127.0.0.1": true, "::1": true, "::ffff:127.0.0.1": true, "127.0.0.2": false,
		"192.168.0.0": true, "192.168.255.255": true, "192.167.255.255": false, "192.169.0.0": false,
		"10.1.2.3": true, "10.1.2.4": false, "::ffff:10.1.2.3": true, "::ffff:10.1.2.4": false,
		"2001:db8::1": true, "2001:db9::1": false, "172.31.0.1": true, "172.32.0.1": false,
		"fe80::1%eth0": true, "::10.1.2.3": false, "0.0.0.0": false,
	} {
		assert.Equal(t, want, ingress.Allowed(netip.MustParseAddr(addr), list), addr)
	}
	assert.False(t, ingress.Allowed(netip.MustParseAddr("192.168.0.1"), nil))
	assert.False(t, ingress.Allowed(netip.Addr{}, prefixes("0.0.0.0/0", "::/0")()))
}

func TestAStrangerGetsAGeneric403(t *testing.T) {
	r := newRig(t, echo, ingress.Options{Allowlist: prefixes("127.0.0.3/32")})
	for _, http2 := range []bool{false, true} {
		for _, path := range []string{"/", "/healthz", "/api/status"} {
			req := r.get(path)
			req.Host = "unknown.example"
			req.Header.Set("X-Forwarded-For", "127.0.0.1")
			got := r.do(r.client("127.0.0.2", http2), req)
			assert.Equal(t, http.StatusForbidden, got.status)
			assert.Equal(t, "Forbidden\n", got.body)
			assert.Empty(t, got.header.Get("X-Request-ID"))
		}
		assert.Equal(t, "127.0.0.3", r.seen(r.do(r.client("127.0.0.3", http2), r.get("/"))).Peer.ClientIP.String())
	}
}

func TestLeavingTheAllowlistEndsAnOpenStream(t *testing.T) {
	var closed atomic.Bool
	r := newRig(t, events(nil), ingress.Options{Allowlist: func() []netip.Prefix {
		if closed.Load() {
			return nil
		}
		return prefixes("127.0.0.0/8")()
	}})
	client := r.client("127.0.0.2", true)
	stream := r.open(client, "/")
	closed.Store(true)
	_, _ = io.Copy(io.Discard, stream)
	assert.Equal(t, http.StatusForbidden, r.do(client, r.get("/")).status)
}

func TestForwardingHeadersAreDropped(t *testing.T) {
	r := newRig(t, echo, ingress.Options{})
	claims := []string{"Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Forwarded-Proto", "X_Forwarded_For", "X-Real-Ip", "True-Client-Ip", "Via", "X-Original-Url"}
	for _, http2 := range []bool{false, true} {
		req := r.get("/a%2Fb/../c?x=1;y=%zz")
		for _, name := range claims {
			req.Header.Set(name, "192.0.2.1")
		}
		req.Header.Set("Runtower-Peer", `{"client_ip": "192.0.2.1", "ingress": "edge"}`)
		req.Header.Set("Authorization", "Bearer kept")
		if !http2 {
			req.Header.Set("Connection", "Runtower-Peer")
		}
		answer := r.do(r.client("127.0.0.1", http2), req)
		assert.Equal(t, http2, answer.proto == 2)
		got := r.seen(answer)
		assert.Equal(t, ingress.Client{ClientIP: netip.MustParseAddr("127.0.0.1")}, got.Peer)
		assert.NotContains(t, answer.body, "192.0.2.1")
		assert.Equal(t, "Bearer kept", got.Header.Get("Authorization"))
		assert.Equal(t, r.addr, got.Host)
		assert.Equal(t, "/a%2Fb/../c?x=1;y=%zz", got.URI)
	}
}

func TestPeerBelievesNoHeaderOverTCP(t *testing.T) {
	req := httptest.NewRequest(http.MethodGet, "/", nil)
	req.RemoteAddr = "[::ffff:192.0.2.9]:4000"
	req.Header.Set("Runtower-Peer", `{"client_ip": "127.0.0.1"}`)
	assert.Equal(t, "192.0.2.9", ingress.Peer(req).ClientIP.String())
}

func TestAnUnknownHostGets421(t *testing.T) {
	r := newRig(t, echo, ingress.Options{})
	for host, known := range map[string]bool{
		"tower.example": true, "TOWER.example.:8443": true, "a.lab.example": true, "[::1]:443": true, "[0:0::1]": true,
		"lab.example": false, "a.b.lab.example": false, "tower.example.evil.example": false, "127.0.0.2": false,
	} {
		req := r.get("/api/status")
		req.Host = host
		got := r.do(r.local(), req)
		if known {
			assert.Equal(t, http.StatusOK, got.status, host)
			continue
		}
		assert.Equal(t, http.StatusMisdirectedRequest, got.status, host)
		assert.Equal(t, "unknown_host", got.reason())
		assert.NotEmpty(t, got.header.Get("X-Request-ID"))
	}
}

func TestPlainPortOnlyRedirectsAndAnswersHealth(t *testing.T) {
	r := newRig(t, echo, ingress.Options{})
	plain := r.listen(func(l net.Listener) error { return r.server.ServeRedirect(l, 8443) })
	send := func(from, host, method, path string) answer {
		req := r.request(method, path, nil)
		req.URL.Scheme, req.URL.Host, req.Host = "http", plain, host
		return r.do(r.client(from, false), req)
	}
	assert.Equal(t, "/healthz", r.seen(send("127.0.0.1", plain, http.MethodGet, "/healthz")).URI)
	for _, path := range []string{"/api/auth/login?next=a%20b", "//elsewhere.example/", "/healthz"} {
		got := send("127.0.0.1", plain, http.MethodPost, path)
		assert.Equal(t, http.StatusPermanentRedirect, got.status)
		assert.Equal(t, "https://127.0.0.1:8443"+path, got.header.Get("Location"))
	}
	assert.Equal(t, http.StatusMisdirectedRequest, send("127.0.0.1", "elsewhere.example", http.MethodGet, "/").status)
	assert.Equal(t, http.StatusForbidden, send("127.0.0.2", plain, http.MethodGet, "/healthz").status)
}

func TestSocketWorksAtAnyDepthAndIsPrivate(t *testing.T) {
	dir := filepath.Join(t.TempDir(), strings.Repeat("deep-directory/", 40))
	require.NoError(t, os.MkdirAll(dir, 0o700))
	socket := filepath.Join(dir, "service.sock")
	r := newRig(t, echo, ingress.Options{Socket: socket})
	assert.Equal(t, "127.0.0.1", r.seen(r.do(r.local(), r.get("/"))).Peer.ClientIP.String())
	info, err := os.Stat(socket)
	require.NoError(t, err)
	assert.Equal(t, os.FileMode(0o600), info.Mode().Perm())
	_, err = ingress.ListenUnix(socket)
	require.Error(t, err, "a live socket is not taken over")
}

func TestADeadServiceGives503UntilItsSocketIsReplaced(t *testing.T) {
	socket := filepath.Join(t.TempDir(), "s")
	dead, err := net.ListenUnix("unix", &net.UnixAddr{Net: "unix", Name: socket})
	require.NoError(t, err)
	dead.SetUnlinkOnClose(false)
	require.NoError(t, dead.Close())

	r := newRig(t, nil, ingress.Options{Socket: socket})
	assert.Equal(t, "service_unavailable", r.do(r.local(), r.get("/api/status")).reason())
	page := r.do(r.local(), r.get("/runs"))
	assert.Equal(t, http.StatusServiceUnavailable, page.status)
	assert.Contains(t, page.body, page.header.Get("X-Request-ID"))

	newRig(t, echo, ingress.Options{Socket: socket})
	assert.Equal(t, http.StatusOK, r.do(r.local(), r.get("/runs")).status)
}
