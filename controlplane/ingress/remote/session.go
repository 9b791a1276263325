package remote

import (
	"crypto/ed25519"
	"crypto/x509"
	"encoding/hex"
	"errors"
	"hash"
	"io"
	"net/http"
	"net/netip"
	"slices"
	"time"

	"github.com/minio/sha256-simd"
	"github.com/quic-go/quic-go"
	"github.com/quic-go/quic-go/http3"

	"github.com/runtower/runtower/controlplane/ingress"
)

const (
	// revocationPoll is how long a revoked ingress can keep a stream that is already open.
	revocationPoll   = 250 * time.Millisecond
	maxEnvelopeBytes = 320 << 10 // the edge's largest head, escaped and in base64
)

var errBodyDigest = errors.New("the body does not match its digest")

// session is one connection from an ingress whose certificate chains to the ingress CA.
type session struct {
	*Receiver
	conn    *quic.Conn
	cert    *x509.Certificate
	name    string
	key     ed25519.PublicKey
	channel string
}

func (r *Receiver) serveSession(conn *quic.Conn) {
	state := conn.ConnectionState().TLS
	s := &session{Receiver: r, conn: conn, cert: state.PeerCertificates[0]}
	s.name = s.cert.Subject.CommonName
	s.key, _ = s.cert.PublicKey.(ed25519.PublicKey)
	var err error
	if s.channel, err = channelOf(state); err != nil || s.key == nil {
		s.hangUp(reasonUnknownKey)
		return
	}
	if _, err := r.ca.Check(s.cert); err != nil {
		s.hangUp(reasonOf(err))
		return
	}
	defer r.edge(s.name).connect(s)()
	r.opts.Logger.Info("a remote ingress connected", "ingress", s.name, "address", s.address())
	go s.watch()
	server := &http3.Server{Handler: s, MaxHeaderBytes: maxEnvelopeBytes, ReadHeaderTimeout: 30 * time.Second}
	_ = server.ServeQUICConn(conn) // returns when the connection ends, for whatever reason
	_ = conn.CloseWithError(quic.ApplicationErrorCode(http3.ErrCodeNoError), "")
	r.opts.Logger.Info("a remote ingress disconnected", "ingress", s.name)
}

// watch ends the connection when the certificate stops being valid or the receiver shuts down.
func (s *session) watch() {
	ticker := time.NewTicker(revocationPoll)
	defer ticker.Stop()
	for {
		select {
		case <-s.conn.Context().Done():
			return
		case <-s.closed.Done():
			_ = s.conn.CloseWithError(quic.ApplicationErrorCode(http3.ErrCodeNoError), "the appliance is stopping")
			return
		case <-ticker.C:
			if _, err := s.ca.Check(s.cert); err != nil {
				s.hangUp(reasonOf(err))
				return
			}
		}
	}
}

func (s *session) hangUp(reason string) {
	s.note(reason)
	_ = s.conn.CloseWithError(quic.ApplicationErrorCode(http3.ErrCodeRequestRejected), reason)
}

func (s *session) note(reason string) {
	if s.edge(s.name).note(reason, s.address(), s.opts.Now()) && reason != "" {
		s.opts.Logger.Warn("refusing a remote ingress", "ingress", s.name, "reason_code", reason, "detail", explain(reason))
		s.opts.OnRefusal(s.name, s.address(), reason)
	}
}

func (s *session) address() netip.Addr {
	addr, _ := netip.ParseAddrPort(s.conn.RemoteAddr().String())
	return addr.Addr().Unmap()
}

func (s *session) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.requests.Add(1)
	defer s.requests.Add(-1)
	env, reason := s.verify(r)
	s.note(reason)
	switch {
	case reason != "":
		w.Header().Set(refusalHeader, reason)
		w.WriteHeader(http.StatusForbidden)
	case r.URL.Path == heartbeatPath:
		w.WriteHeader(http.StatusNoContent)
	default:
		s.relay(w, r, env)
	}
}

// verify returns the request's envelope, or a reason to refuse it.
func (s *session) verify(r *http.Request) (env envelope, reason string) {
	record, err := s.ca.Check(s.cert)
	if err != nil {
		return env, reasonOf(err)
	}
	if env, reason = unseal(r.Header, s.key); reason != "" {
		return env, reason
	}
	now := s.opts.Now()
	switch {
	case env.Method != r.Method || r.URL.Path != relayPath && r.URL.Path != heartbeatPath:
		return env, reasonMalformed
	case now.Sub(env.Time).Abs() > maxSkew:
		return env, reasonSkew
	case env.Channel != s.channel:
		return env, reasonReplay
	case !within(env.Scope, record.Labs):
		return env, reasonScope
	default:
		return env, s.edge(s.name).useNonce(env.Nonce, now)
	}
}

// relay builds the request from the envelope alone: nothing unsigned goes further.
func (s *session) relay(w http.ResponseWriter, outer *http.Request, env envelope) {
	r := (&http.Request{
		Method: env.Method, Host: env.Host, Header: env.header(), ContentLength: env.BodyBytes, Body: http.NoBody,
		Proto: outer.Proto, ProtoMajor: outer.ProtoMajor,
	}).WithContext(outer.Context())
	r.URL, _ = env.url() // parsed once already
	if env.BodyBytes > 0 {
		r.Body = io.NopCloser(&checkedBody{
			body: io.LimitReader(outer.Body, env.BodyBytes), sum: sha256.New(), want: env.BodySHA256,
			mismatch: func() {
				s.note(reasonBadSignature)
				w.Header().Set(refusalHeader, reasonBadSignature)
			},
		})
	}
	client := ingress.Client{ClientIP: env.Client, Ingress: s.name, Labs: env.Scope}
	if slices.Contains(env.Scope, everyLab) {
		client.Labs = nil
	}
	s.opts.Relay(w, r, client)
}

// checkedBody fails at its end unless it had the signed digest. The ingress reads a body to its end
// before it forwards any of the request.
type checkedBody struct {
	body     io.Reader
	sum      hash.Hash
	want     string
	mismatch func()
}

func (b *checkedBody) Read(p []byte) (int, error) {
	n, err := b.body.Read(p)
	b.sum.Write(p[:n])
	if errors.Is(err, io.EOF) && hex.EncodeToString(b.sum.Sum(nil)) != b.want {
		b.mismatch()
		return n, errBodyDigest
	}
	return n, err
}
