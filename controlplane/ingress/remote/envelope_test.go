package remote

import (
	"bytes"
	"crypto/ed25519"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/gowebpki/jcs"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/hexsum"
	"github.com/runtower/runtower/internal/schematest"
	"github.com/runtower/runtower/tlsca"
)

var signedBody = []byte(`{"verb":"simulate"}`)

// connect returns a bare connection, on which a test can say what an honest link never would.
func (l *lab) connect(credentials string) *connection {
	link := &Link{opts: LinkOptions{Upstream: l.addr, Credentials: credentials, Now: time.Now}}
	conn, err := link.dial(l.Context())
	require.NoError(l, err)
	l.Cleanup(func() { _ = conn.CloseWithError(0, "") })
	return conn
}

func honest(conn *connection) envelope {
	r := httptest.NewRequest(http.MethodPost, "https://edge.example/api/runs?a=%3Cb%3E&c", nil)
	r.Header.Set("Authorization", "Bearer token")
	r.Header.Set("User-Agent", "<é>")
	env := describe(r, signedBody)
	env.Client = netip.MustParseAddr("127.0.0.2")
	return conn.stamp(env, time.Now())
}

// deliver returns the status of the answer, or the reason for which the envelope was refused.
func (l *lab) deliver(conn *connection, env envelope, body []byte) string {
	resp, err := conn.send(l.Context(), relayPath, env, body)
	if err != nil {
		require.ErrorIs(l, err, ErrRefused)
		_, reason, _ := strings.Cut(err.Error(), "(")
		reason, _, _ = strings.Cut(reason, ")")
		return reason
	}
	defer resp.Body.Close()
	return fmt.Sprint(resp.StatusCode)
}

func TestEnvelopeIsCanonicalAndFitsItsSchema(t *testing.T) {
	data, err := honest(&connection{identity: identity{scope: []string{"red"}}, channel: hexsum.Of(nil)}).canonical()
	require.NoError(t, err)
	schematest.Valid(t, "schema/envelope.schema.json", data)
	oracle, err := jcs.Transform(data)
	require.NoError(t, err)
	assert.Equal(t, string(oracle), string(data))
	for _, other := range [][]byte{
		append([]byte(" "), data...),
		bytes.Replace(data, []byte(`{`), []byte(`{"a":1,`), 1),
		bytes.Replace(data, []byte(`"method":`), []byte(`"method":"GET","method":`), 1),
	} {
		_, reason := parseEnvelope(other)
		assert.Equal(t, reasonMalformed, reason, "%s", other)
	}
}

func TestTheApplianceRefusesBadEnvelopes(t *testing.T) {
	l := newLab(t, echo)
	conn := l.connect(l.issue(tlsca.Request{Name: "edge", Labs: []string{"blue", "red"}}))
	accepted := 0
	for name, c := range map[string]struct {
		change func(*envelope)
		want   string
	}{
		"unchanged":       {func(*envelope) {}, "200"},
		"narrower scope":  {func(e *envelope) { e.Scope = []string{"red"} }, "200"},
		"a little late":   {func(e *envelope) { e.Time = e.Time.Add(-40 * time.Second) }, "200"},
		"late":            {func(e *envelope) { e.Time = e.Time.Add(-61 * time.Second) }, reasonSkew},
		"early":           {func(e *envelope) { e.Time = e.Time.Add(90 * time.Second) }, reasonSkew},
		"another lab":     {func(e *envelope) { e.Scope = []string{"red", "green"} }, reasonScope},
		"every lab":       {func(e *envelope) { e.Scope = []string{everyLab} }, reasonScope},
		"no scope":        {func(e *envelope) { e.Scope = nil }, reasonMalformed},
		"unlisted header": {func(e *envelope) { e.Headers.Set("Runtower-Peer", "{}") }, reasonMalformed},
		"line break":      {func(e *envelope) { e.Credential.Cookie = "a\r\nX: y" }, reasonMalformed},
		"no client":       {func(e *envelope) { e.Client = netip.Addr{} }, reasonMalformed},
		"another version": {func(e *envelope) { e.Version += "0" }, reasonVersion},
		"another body":    {func(e *envelope) { e.BodySHA256 = hexsum.Of([]byte("x")) }, reasonBadSignature},
		"mapped loopback": {func(e *envelope) { e.Client = netip.MustParseAddr("::ffff:127.0.0.1") }, "403"},
	} {
		env := honest(conn)
		c.change(&env)
		assert.Equal(t, c.want, l.deliver(conn, env, signedBody), name)
		if c.want == "200" {
			accepted++
		}
	}
	forger := *conn
	forger.key = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	assert.Equal(t, reasonBadSignature, l.deliver(&forger, honest(conn), signedBody))
	assert.EqualValues(t, accepted, l.served.Load())
	l.await("edge", Blocked, reasonBadSignature)
}

func TestAReplayIsRefusedEvenAfterARestart(t *testing.T) {
	l := newLab(t, echo)
	credentials := l.issue(tlsca.Request{Name: "edge"})
	conn := l.connect(credentials)
	env := honest(conn)
	require.Equal(t, "200", l.deliver(conn, env, signedBody))
	assert.Equal(t, reasonReplay, l.deliver(conn, env, signedBody))
	require.Equal(t, "200", l.deliver(conn, honest(conn), signedBody))
	l.await("edge", Degraded, reasonReplay)

	l.stop()
	l.start()
	assert.Equal(t, reasonReplay, l.deliver(l.connect(credentials), env, signedBody))
	assert.EqualValues(t, 2, l.served.Load())
}

func TestAnIngressCannotInventAddressesToGuessMore(t *testing.T) {
	l := newLab(t, echo)
	conn := l.connect(l.issue(tlsca.Request{Name: "edge"}))
	for i := range 301 {
		env := honest(conn)
		env.Path, env.Client = "/api/auth/login", netip.AddrFrom4([4]byte{192, 0, 2, byte(i)})
		require.Equal(t, map[bool]string{true: "200", false: "429"}[i < 300], l.deliver(conn, env, signedBody))
	}
}

func TestANonceIsRememberedForAsLongAsItsTimeCouldPass(t *testing.T) {
	start := time.Now()
	nonce := func(i int) string { return fmt.Sprintf("%0*d", nonceChars, i) }
	var seen nonces
	for second := range 600 {
		now := start.Add(time.Duration(second) * time.Second)
		require.Empty(t, seen.use(nonce(second), now))
		require.Equal(t, reasonReplay, seen.use(nonce(max(0, second-120)), now))
	}
	assert.Less(t, len(seen.current)+len(seen.previous), 250)
}

func FuzzParseEnvelope(f *testing.F) {
	seed, err := honest(&connection{identity: identity{scope: []string{everyLab}}}).canonical()
	require.NoError(f, err)
	f.Add(seed)
	f.Fuzz(func(t *testing.T, data []byte) {
		env, reason := parseEnvelope(data)
		if reason != "" {
			assert.NotEmpty(t, explain(reason))
			return
		}
		target, err := env.url()
		require.NoError(t, err)
		var wire strings.Builder
		require.NoError(t, (&http.Request{Method: env.Method, Host: "service", URL: target, Header: env.header()}).Write(&wire))
		assert.Equal(t, wire.Len()-4, strings.Index(wire.String(), "\r\n\r\n"), "one envelope is one request")
	})
}
