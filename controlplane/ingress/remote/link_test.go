package remote

import (
	"bufio"
	"io"
	"net/http"
	"net/netip"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/controlplane/ingress"
	"github.com/runtower/runtower/tlsca"
)

func TestARequestCrossesWithOnlyListedHeaders(t *testing.T) {
	l := newLab(t, echo)
	answer := l.edgeNamed("red-edge", "red").send(http.MethodPut, "/api/a%2Fb?x=1;y=%zz", http.Header{
		"Authorization": {"Bearer token"}, "Cookie": {"tracker=1; pa_session=secret"}, "If-Match": {`"1"`}, "User-Agent": {"test"},
		"X-Unlisted": {"1"}, "X-Forwarded-For": {"192.0.2.1"}, "Runtower-Peer": {`{"client_ip":"192.0.2.1"}`},
	}, strings.NewReader("body"))
	assert.Equal(t, "pa_session=new", answer.header.Get("Set-Cookie"))
	got := answer.seen(t)
	got.Header.Del("Runtower-Peer")
	client := netip.MustParseAddr("127.0.0.2")
	assert.Equal(t, seen{
		Peer:   ingress.Client{ClientIP: client, Ingress: "red-edge", Labs: []string{"red"}},
		Method: http.MethodPut, URI: "/api/a%2Fb?x=1;y=%zz", Body: "body",
		Header: http.Header{
			"Authorization": {"Bearer token"}, "Cookie": {"pa_session=secret"}, "If-Match": {`"1"`}, "User-Agent": {"test"},
			"Accept-Encoding": {"gzip"}, "Content-Length": {"4"},
		},
	}, got)

	assert.Equal(t, ingress.Client{ClientIP: client, Ingress: "any-edge"}, l.edgeNamed("any-edge").get().seen(t).Peer)
	l.await("red-edge", Ready, reasonReady)
	l.await("any-edge", Ready, reasonReady)
}

func TestTheAppliancesAllowlistAppliesAndLocalhostEarnsNothing(t *testing.T) {
	l := newLab(t, echo)
	edge := l.edgeNamed("edge")
	for _, from := range []string{"127.0.0.1", "127.0.0.3"} {
		assert.Equal(t, http.StatusForbidden, edge.sendFrom(from, http.MethodGet, "/", nil, nil).status, from)
	}
	assert.Zero(t, l.served.Load())
	l.await("edge", Ready, reasonReady)
}

func TestRevocationCutsOpenStreams(t *testing.T) {
	l := newLab(t, endless)
	edge, other := l.edgeNamed("edge"), l.edgeNamed("other")
	stream := bufio.NewReader(edge.get().body)
	_, err := stream.ReadString('\n')
	require.NoError(t, err)

	require.NoError(t, l.ca.Revoke("edge"))
	assert.Equal(t, http.StatusServiceUnavailable, edge.get().status)
	_, err = io.ReadAll(stream)
	require.NoError(t, err)
	l.await("edge", Blocked, reasonRevoked)
	assert.Equal(t, http.StatusOK, other.get().status)
	assert.EqualValues(t, 2, l.served.Load())
	assert.EqualValues(t, 1, l.refusals.Load())
}

func TestOnlyAnAdmittedIngressKeyConnects(t *testing.T) {
	l := newLab(t, echo)
	unadmitted, err := l.ca.Sign(tlsca.Request{Name: "edge", Ed25519: true})
	require.NoError(t, err)
	gateway, err := tlsca.OpenCA(l.state, tlsca.OTLP, tlsca.Options{})
	require.NoError(t, err)
	sender, err := gateway.Sign(tlsca.Request{Name: "edge", Ed25519: true})
	require.NoError(t, err)
	require.NoError(t, gateway.Admit(sender))
	for _, cred := range []tlsca.Credential{unadmitted, sender} {
		assert.Equal(t, http.StatusServiceUnavailable, l.edge(LinkOptions{Credentials: l.save(cred)}).get().status)
	}
	assert.Zero(t, l.served.Load())

	p256, err := l.ca.Sign(tlsca.Request{Name: "edge"})
	require.NoError(t, err)
	for _, dir := range []string{l.save(p256), t.TempDir()} {
		_, err = NewLink(LinkOptions{Upstream: l.addr, Credentials: dir})
		require.ErrorIs(t, err, ErrCredentials)
	}
}

func TestAnEdgeTrustsOnlyItsOwnAppliance(t *testing.T) {
	own, impostor := newLab(t, echo), newLab(t, echo)
	link := &Link{opts: LinkOptions{Upstream: impostor.addr, Credentials: own.issue(tlsca.Request{Name: "edge"}), Now: time.Now}}
	_, err := link.dial(t.Context())
	require.ErrorContains(t, err, "x509")
}

func TestItReconnectsAndShows503Meanwhile(t *testing.T) {
	l := newLab(t, echo)
	edge := l.edgeNamed("edge")
	require.Equal(t, http.StatusOK, edge.get().status)
	l.stop()
	l.await("edge", Blocked, reasonNotListening)
	page := edge.send(http.MethodPost, "/runs", nil, strings.NewReader("write"))
	assert.Equal(t, http.StatusServiceUnavailable, page.status)
	assert.Contains(t, page.header.Get("Content-Type"), "text/plain")

	l.start()
	l.await("edge", Ready, reasonReady)
	assert.Equal(t, http.StatusOK, edge.get().status)
	assert.EqualValues(t, 2, l.served.Load())
}

func TestAWriteWhoseAnswerIsLostIsNotSentAgain(t *testing.T) {
	var l *lab
	l = newLab(t, func(_ http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPost {
			l.receiver.close()
			<-r.Context().Done()
		}
	})
	edge := l.edgeNamed("edge")
	assert.Equal(t, http.StatusServiceUnavailable, edge.send(http.MethodPost, "/", http.Header{"Idempotency-Key": {"k"}}, nil).status)
	l.stop()
	l.start()
	l.await("edge", Ready, reasonReady)
	assert.EqualValues(t, 1, l.served.Load())
}

func TestStatusNamesWhatNeedsAttention(t *testing.T) {
	t.Parallel()
	l := newLab(t, echo)
	l.issue(tlsca.Request{Name: "absent"})
	l.edge(LinkOptions{Credentials: l.issue(tlsca.Request{Name: "old", TTL: time.Hour})})
	var skew atomic.Int64
	skew.Store(int64(2 * time.Minute))
	l.edge(LinkOptions{
		Credentials: l.issue(tlsca.Request{Name: "early"}),
		Now:         func() time.Time { return time.Now().Add(time.Duration(skew.Load())) },
	})
	l.await("absent", Degraded, reasonDisconnected)
	l.await("old", Degraded, reasonExpiring)
	l.await("early", Blocked, reasonSkew)
	skew.Store(0)
	l.await("early", Ready, reasonReady)
}

// zeros is a file of any size that counts what is read from it.
type zeros struct{ read atomic.Int64 }

func (z *zeros) ReadAt(p []byte, _ int64) (int, error) {
	clear(p)
	z.read.Add(int64(len(p)))
	return len(p), nil
}

func TestARangeOfAHugeFileStreamsAtTheClientsPace(t *testing.T) {
	const size, taken, held = 1 << 40, 8 << 20, 32 << 20
	file := &zeros{}
	l := newLab(t, func(w http.ResponseWriter, r *http.Request) {
		http.ServeContent(w, r, "a.txt", time.Time{}, io.NewSectionReader(file, 0, size))
	})
	edge := l.edgeNamed("edge")
	download := edge.send(http.MethodGet, "/", http.Header{"Range": {"bytes=5-"}}, nil)
	require.Equal(t, http.StatusPartialContent, download.status)
	assert.Equal(t, strconv.Itoa(size-5), download.header.Get("Content-Length"))
	_, err := io.CopyN(io.Discard, download.body, taken)
	require.NoError(t, err)

	var last int64
	require.Eventually(t, func() bool {
		before := last
		last = file.read.Load()
		return last == before
	}, generous, 25*often, "the service is made to wait")
	assert.Less(t, last, int64(taken+held))
	assert.Equal(t, strconv.Itoa(size), edge.send(http.MethodHead, "/", nil, nil).header.Get("Content-Length"), "a stalled download holds up nobody")
}

func TestADownloadThatIsCutShortFails(t *testing.T) {
	l := newLab(t, func(w http.ResponseWriter, _ *http.Request) {
		_, _ = w.Write(make([]byte, 1<<20))
		panic(http.ErrAbortHandler)
	})
	got := l.edgeNamed("edge").get()
	if _, err := io.ReadAll(got.body); got.status == http.StatusOK {
		require.Error(t, err)
	} else { // the reset overtook the head of the response
		assert.Equal(t, http.StatusServiceUnavailable, got.status)
	}
}
