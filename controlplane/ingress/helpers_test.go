package ingress_test

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/controlplane/ingress"
	"github.com/runtower/runtower/tlsca"
)

const (
	generous = 30 * time.Second
	often    = 10 * time.Millisecond
)

// rig is an ingress in front of a service, with real TLS and a real socket between them.
type rig struct {
	*testing.T
	server *ingress.Server
	tls    *tls.Config
	addr   string
}

func newRig(t *testing.T, service http.HandlerFunc, opts ingress.Options) *rig {
	t.Helper()
	ca, err := tlsca.OpenCA(t.TempDir(), tlsca.UI, tlsca.Options{})
	require.NoError(t, err)
	cert, err := ca.Server(tlsca.ServerOptions{Names: []string{"localhost"}})
	require.NoError(t, err)
	opts.TLS, opts.Logger = cert.TLSConfig(), slog.New(slog.DiscardHandler)
	opts.Hosts = func() []string { return []string{"127.0.0.1", "::1", "tower.example", "*.lab.example"} }
	if opts.Socket == "" {
		opts.Socket = filepath.Join(t.TempDir(), "service.sock")
	}
	if service != nil {
		socket, err := ingress.ListenUnix(opts.Socket)
		require.NoError(t, err)
		inner := &http.Server{Handler: service}
		go func() { _ = inner.Serve(socket) }()
		t.Cleanup(func() { _ = inner.Close() })
	}
	server, err := ingress.New(opts)
	require.NoError(t, err)
	r := &rig{T: t, server: server, tls: &tls.Config{RootCAs: ca.Pool(), ServerName: "localhost"}}
	r.addr = r.listen(server.Serve)
	return r
}

func (r *rig) listen(serve func(net.Listener) error) (addr string) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(r, err)
	done := make(chan error)
	go func() { done <- serve(l) }()
	r.Cleanup(func() {
		_ = r.server.Shutdown(r.Context()) // already cancelled, so this cuts everything off
		assert.NoError(r, <-done)
	})
	return l.Addr().String()
}

// client connects from a loopback address. Only 127.0.0.1 is allowed implicitly.
func (r *rig) client(from string, http2 bool) *http.Client {
	dialer := &net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(from)}}
	transport := &http.Transport{DialContext: dialer.DialContext, TLSClientConfig: r.tls.Clone(), ForceAttemptHTTP2: http2}
	r.Cleanup(transport.CloseIdleConnections)
	return &http.Client{Transport: transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
}

func (r *rig) local() *http.Client { return r.client("127.0.0.1", true) }

func (r *rig) request(method, path string, body io.Reader) *http.Request {
	req, err := http.NewRequestWithContext(r.Context(), method, "https://"+r.addr+path, body)
	require.NoError(r, err)
	return req
}

func (r *rig) get(path string) *http.Request { return r.request(http.MethodGet, path, nil) }

// open returns the body of a response that is still under way.
func (r *rig) open(client *http.Client, path string) io.Reader {
	resp, err := client.Do(r.get(path))
	require.NoError(r, err)
	r.Cleanup(func() { _ = resp.Body.Close() })
	require.Equal(r, http.StatusOK, resp.StatusCode)
	return resp.Body
}

// dial returns a raw HTTP/1.1 connection.
func (r *rig) dial() net.Conn {
	conn, err := (&tls.Dialer{Config: r.tls}).DialContext(context.Background(), "tcp", r.addr)
	require.NoError(r, err)
	r.Cleanup(func() { _ = conn.Close() })
	require.NoError(r, conn.SetDeadline(time.Now().Add(generous)))
	return conn
}

type answer struct {
	status, proto int
	header        http.Header
	body          string
}

func (r *rig) do(client *http.Client, req *http.Request) answer {
	r.Helper()
	resp, err := client.Do(req)
	require.NoError(r, err)
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	require.NoError(r, err)
	return answer{resp.StatusCode, resp.ProtoMajor, resp.Header, string(body)}
}

func (a answer) reason() string {
	var body struct {
		Error struct {
			ReasonCode string `json:"reason_code"`
		}
	}
	_ = json.Unmarshal([]byte(a.body), &body)
	return body.Error.ReasonCode
}

// seen is what the echo service was told.
type seen struct {
	Peer      ingress.Client
	Host, URI string
	Header    http.Header
	BodyBytes int64
}

func echo(w http.ResponseWriter, r *http.Request) {
	n, _ := io.Copy(io.Discard, r.Body)
	_ = json.NewEncoder(w).Encode(seen{ingress.Peer(r), r.Host, r.RequestURI, r.Header, n})
}

func (r *rig) seen(a answer) (s seen) {
	r.Helper()
	require.Equal(r, http.StatusOK, a.status, a.body)
	require.NoError(r, json.Unmarshal([]byte(a.body), &s))
	return s
}

// events is a service that sends each string from lines as it comes.
func events(lines <-chan string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/event-stream")
		for http.NewResponseController(w).Flush() == nil {
			select {
			case line := <-lines:
				_, _ = io.WriteString(w, line)
			case <-r.Context().Done():
				return
			}
		}
	}
}

func prefixes(entries ...string) func() []netip.Prefix {
	var list []netip.Prefix
	for _, entry := range entries {
		list = append(list, netip.MustParsePrefix(entry))
	}
	return func() []netip.Prefix { return list }
}
