package remote

import (
	"crypto/tls"
	"encoding/json"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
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

var quiet = slog.New(slog.DiscardHandler)

// lab is the appliance's side: a receiver, the ingress behind it, and a service on a socket.
type lab struct {
	*testing.T
	state, addr string
	ca          *tlsca.CA
	receiver    *Receiver
	stop        func()
	// served counts the requests that reached the service, and refusals the calls of OnRefusal.
	served, refusals atomic.Int32
}

func newLab(t *testing.T, service http.HandlerFunc) *lab {
	t.Helper()
	l := &lab{T: t, state: t.TempDir(), addr: "127.0.0.1:0"}
	var err error
	l.ca, err = tlsca.OpenCA(l.state, tlsca.Ingress, tlsca.Options{})
	require.NoError(t, err)
	socket, err := ingress.ListenUnix(filepath.Join(l.state, "s"))
	require.NoError(t, err)
	inner := &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		l.served.Add(1)
		service(w, r)
	})}
	go func() { _ = inner.Serve(socket) }()
	t.Cleanup(func() { _ = inner.Close() })
	l.start()
	return l
}

// start listens on the address that the lab had before, if any.
func (l *lab) start() {
	gate, err := ingress.New(ingress.Options{
		TLS: &tls.Config{}, Hosts: func() []string { return nil }, Socket: filepath.Join(l.state, "s"), Logger: quiet,
		Allowlist: func() []netip.Prefix {
			return []netip.Prefix{netip.MustParsePrefix("127.0.0.2/32"), netip.MustParsePrefix("192.0.2.0/24")}
		},
	})
	require.NoError(l, err)
	receiver, err := NewReceiver(ReceiverOptions{
		StateDir: l.state, Relay: gate.Relay, Logger: quiet,
		OnRefusal: func(string, netip.Addr, string) { l.refusals.Add(1) },
	})
	require.NoError(l, err)
	socket, err := net.ListenPacket("udp", l.addr)
	require.NoError(l, err)
	done := make(chan error, 1)
	go func() { done <- receiver.Serve(socket) }()
	l.addr, l.receiver = socket.LocalAddr().String(), receiver
	l.stop = sync.OnceFunc(func() {
		_, _ = gate.Shutdown(l.Context()), receiver.Shutdown(l.Context())
		assert.NoError(l, <-done)
	})
	l.Cleanup(l.stop)
}

// issue returns a directory with the credentials that req asks for.
func (l *lab) issue(req tlsca.Request) string {
	req.Ed25519 = true
	cred, err := l.ca.Sign(req)
	require.NoError(l, err)
	require.NoError(l, l.ca.Admit(cred))
	return l.save(cred)
}

func (l *lab) save(cred tlsca.Credential) string {
	dir := l.TempDir()
	for name, text := range map[string]string{"client.pem": cred.Certificate, "client.key": cred.Key, "ca.pem": string(l.ca.PEM())} {
		require.NoError(l, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	return dir
}

// await waits until the named ingress is listed with a state and a reason.
func (l *lab) await(name, state, reason string) {
	l.Helper()
	require.EventuallyWithT(l, func(c *assert.CollectT) {
		statuses, err := l.receiver.Statuses()
		require.NoError(c, err)
		got := map[string]string{}
		for _, status := range statuses {
			got[status.Name] = status.State + " " + status.ReasonCode
			assert.NotEmpty(c, status.Message)
		}
		assert.Equal(c, state+" "+reason, got[name])
	}, generous, often)
}

// edgeHost is an ingress that lets any loopback address in, and has a link to the lab.
type edgeHost struct {
	*testing.T
	url string
	tls *tls.Config
}

func (l *lab) edge(opts LinkOptions) *edgeHost {
	opts.Upstream, opts.Logger = l.addr, quiet
	link, err := NewLink(opts)
	require.NoError(l, err)
	l.Cleanup(link.Close)
	ca, err := tlsca.OpenCA(l.TempDir(), tlsca.UI, tlsca.Options{})
	require.NoError(l, err)
	cert, err := ca.Server(tlsca.ServerOptions{Names: []string{"127.0.0.1"}})
	require.NoError(l, err)
	gate, err := ingress.New(ingress.Options{
		TLS: cert.TLSConfig(), Hosts: cert.Names, Upstream: link, Logger: quiet,
		Allowlist: func() []netip.Prefix { return []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")} },
	})
	require.NoError(l, err)
	port, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(l, err)
	go func() { _ = gate.Serve(port) }()
	l.Cleanup(func() { _ = gate.Shutdown(l.Context()) })
	return &edgeHost{l.T, "https://" + port.Addr().String(), &tls.Config{RootCAs: ca.Pool()}}
}

func (l *lab) edgeNamed(name string, labs ...string) *edgeHost {
	return l.edge(LinkOptions{Credentials: l.issue(tlsca.Request{Name: name, Labs: labs})})
}

type reply struct {
	status int
	header http.Header
	body   io.Reader
}

// send makes a request from the one loopback address that the lab allows.
func (e *edgeHost) send(method, path string, header http.Header, body io.Reader) reply {
	return e.sendFrom("127.0.0.2", method, path, header, body)
}

func (e *edgeHost) get() reply { return e.send(http.MethodGet, "/", nil, nil) }

func (e *edgeHost) sendFrom(from, method, path string, header http.Header, body io.Reader) reply {
	req, err := http.NewRequestWithContext(e.Context(), method, e.url+path, body)
	require.NoError(e, err)
	if header != nil {
		req.Header = header
	}
	dialer := &net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(from)}}
	transport := &http.Transport{DialContext: dialer.DialContext, TLSClientConfig: e.tls.Clone(), ForceAttemptHTTP2: true}
	resp, err := transport.RoundTrip(req)
	require.NoError(e, err)
	e.Cleanup(func() { _ = resp.Body.Close() })
	return reply{resp.StatusCode, resp.Header, resp.Body}
}

// seen is what the echo service was told.
type seen struct {
	Peer              ingress.Client
	Method, URI, Body string
	Header            http.Header
}

func echo(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	w.Header().Set("Set-Cookie", "pa_session=new")
	_ = json.NewEncoder(w).Encode(seen{ingress.Peer(r), r.Method, r.RequestURI, string(body), r.Header})
}

func (r reply) seen(t *testing.T) (s seen) {
	t.Helper()
	require.Equal(t, http.StatusOK, r.status)
	require.NoError(t, json.NewDecoder(r.body).Decode(&s))
	return s
}

// endless is a service that sends one event, and holds the stream open.
func endless(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "text/event-stream")
	_, _ = io.WriteString(w, "data: first\n\n")
	_ = http.NewResponseController(w).Flush()
	<-r.Context().Done()
}
