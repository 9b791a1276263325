package api

import (
	"cmp"
	"context"
	"log/slog"
	"net/http"
	"strings"

	"github.com/julienschmidt/httprouter"

	"github.com/runtower/runtower/controlplane"
	"github.com/runtower/runtower/controlplane/ingress"
	"github.com/runtower/runtower/internal/ids"
)

const (
	cookieName = "pa_session"
	// backgroundHeader marks a request that must not keep an idle login alive.
	backgroundHeader = "X-Runtower-Background"
)

// A browser sent this from another site; use the console at its own address.
const reasonOriginMismatch = "origin_mismatch"

// Options adjusts [New]. The zero value is ready for use.
type Options struct {
	// Pages answers every path outside /api and /healthz. It learns who is asking from [Caller].
	Pages http.Handler
	// NewID makes request ids, and Logger hears of each failure's cause under its id.
	NewID  func() string
	Logger *slog.Logger
}

type server struct {
	plane   *controlplane.Plane
	pages   http.Handler
	newID   func() string
	log     *slog.Logger
	router  *httprouter.Router
	origins http.CrossOriginProtection
}

// New returns the handler of the API.
func New(plane *controlplane.Plane, options Options) http.Handler {
	s := &server{plane: plane, pages: options.Pages, newID: options.NewID, log: cmp.Or(options.Logger, slog.Default())}
	if s.newID == nil {
		s.newID = ids.New
	}
	s.router = s.newRouter()
	return s
}

type callerKey struct{}

// Caller returns who is behind a request that [Options.Pages] was given.
func Caller(r *http.Request) *controlplane.Caller {
	caller, _ := r.Context().Value(callerKey{}).(*controlplane.Caller)
	return caller
}

func (s *server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	requestID := s.newID()
	header := w.Header()
	header.Set("X-Request-ID", requestID)
	header.Set("Cache-Control", "no-store")
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Referrer-Policy", "same-origin")
	header.Set("Cross-Origin-Resource-Policy", "same-origin")

	foreign := s.fromAnotherOrigin(r)
	credential := credentialOf(r)
	credential.Background = credential.Background || foreign
	caller, err := s.plane.Identify(credential, originOf(r, requestID))
	r = r.WithContext(context.WithValue(r.Context(), callerKey{}, caller))
	if foreign {
		err = refusal(http.StatusForbidden, reasonOriginMismatch, "a page of another site may not change anything here")
	}

	switch path := r.URL.Path; {
	case err != nil:
		s.newCall(w, r, nil).fail(err)
	case s.pages != nil && path != "/healthz" && path != "/api" && !strings.HasPrefix(path, "/api/"):
		s.pages.ServeHTTP(w, r)
	default:
		header.Set("Content-Security-Policy", "default-src 'none'; frame-ancestors 'none'")
		s.router.ServeHTTP(w, r)
	}
}

// fromAnotherOrigin reports a browser's cross-origin write. The standard check cannot tell schemes
// apart, but the console is only ever on HTTPS.
func (s *server) fromAnotherOrigin(r *http.Request) bool {
	writes := r.Method != http.MethodGet && r.Method != http.MethodHead && r.Method != http.MethodOptions
	return s.origins.Check(r) != nil || writes && strings.HasPrefix(r.Header.Get("Origin"), "http://")
}

func credentialOf(r *http.Request) controlplane.Credential {
	credential := controlplane.Credential{Background: r.Header.Get(backgroundHeader) != ""}
	if scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		credential.Token = strings.TrimSpace(token)
	}
	if cookie, err := r.Cookie(cookieName); err == nil {
		credential.Cookie = cookie.Value
	}
	return credential
}

func originOf(r *http.Request, requestID string) controlplane.Origin {
	peer := ingress.Peer(r)
	origin := controlplane.Origin{RequestID: requestID, Ingress: peer.Ingress, Labs: peer.Labs}
	if peer.ClientIP.IsValid() {
		origin.ClientIP = peer.ClientIP.String()
	}
	return origin
}
