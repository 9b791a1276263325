// Package ssotest starts single sign-on providers on loopback for tests. They
// follow the providers' documentation rather than our client, and are as strict
// as it allows: a request that a real provider may refuse, they refuse.
package ssotest

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"html/template"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
)

// The one client that each provider knows.
const (
	ClientID     = "runtower-test"
	ClientSecret = "client secret+with/odd=characters"
)

// Person is an account at a provider.
type Person struct {
	// ID is the subject; for GitHub it must be a number.
	ID, Login string
	// Groups are "organisation/team" for GitHub.
	Groups []string
}

// Server is what both providers share: people, a sign-in page and one-time codes.
type Server struct {
	URL string

	mu        sync.Mutex
	down      bool
	person    Person
	redirects []string
	codes     map[string]grant
	tokens    map[string]grant
}

type grant struct {
	person  Person
	request url.Values // of the authorization request
}

func (s *Server) start(t testing.TB, mux *http.ServeMux) {
	s.codes, s.tokens = map[string]grant{}, map[string]grant{}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.down {
			http.Error(w, "down for maintenance", http.StatusServiceUnavailable)
			return
		}
		mux.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	s.URL = server.URL
}

// Register adds a callback address to the client's registration.
func (s *Server) Register(redirectURL string) {
	s.Change(func() { s.redirects = append(s.redirects, redirectURL) })
}

// SignedIn sets who is at the provider's page.
func (s *Server) SignedIn(person Person) { s.Change(func() { s.person = person }) }

// SetDown makes every request fail, or work again.
func (s *Server) SetDown(down bool) { s.Change(func() { s.down = down }) }

// Change runs change while no request is being served, to set a provider's fields.
func (s *Server) Change(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change()
}

// Approve does what a browser and a willing person do with an authorization
// address, and returns the callback that the provider then redirects to.
func (*Server) Approve(t testing.TB, authURL string) *url.URL {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, authURL, strings.NewReader("answer=approve"))
	require.NoError(t, err)
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	response, err := http.DefaultTransport.RoundTrip(request)
	require.NoError(t, err)
	defer response.Body.Close()
	require.Equal(t, http.StatusFound, response.StatusCode, "the provider refused %s", authURL)
	callback, err := response.Location()
	require.NoError(t, err)
	return callback
}

var consentPage = template.Must(template.New("").Parse(`<!doctype html><html lang="en"><title>Test provider</title>
<link rel="icon" href="data:,"><form method="post"><p>Sign in as {{.Login}}?</p>
<button id="approve" name="answer" value="approve">Approve</button>
<button id="deny" name="answer" value="deny">Deny</button></form>`))

// authorize asks first, as real providers do. That matters: the way back then
// starts on the provider's site, and browsers hold back Strict cookies.
func (s *Server) authorize(w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	callback, err := url.Parse(query.Get("redirect_uri"))
	switch {
	case err != nil || query.Get("client_id") != ClientID || !slices.Contains(s.redirects, query.Get("redirect_uri")):
		http.Error(w, "unknown client or redirect_uri", http.StatusBadRequest)
		return
	case query.Get("state") == "" || query.Get("code_challenge_method") != "S256" || len(query.Get("code_challenge")) != 43:
		http.Error(w, "state and an S256 code challenge are required", http.StatusBadRequest)
		return
	case r.Method == http.MethodGet:
		_ = consentPage.Execute(w, s.person)
		return
	}
	answer := url.Values{"state": {query.Get("state")}}
	if r.PostFormValue("answer") == "approve" {
		answer.Set("code", rand.Text())
		s.codes[answer.Get("code")] = grant{person: s.person, request: query}
	} else {
		answer.Set("error", "access_denied")
	}
	callback.RawQuery = answer.Encode()
	http.Redirect(w, r, callback.String(), http.StatusFound)
}

// redeem spends a code (RFC 6749, section 4.1.3; RFC 7636, section 4.6).
func (s *Server) redeem(r *http.Request) (accessToken string, g grant, ok bool) {
	g, ok = s.codes[r.PostFormValue("code")]
	delete(s.codes, r.PostFormValue("code"))
	challenge := sha256.Sum256([]byte(r.PostFormValue("code_verifier")))
	if !ok || r.PostFormValue("redirect_uri") != g.request.Get("redirect_uri") ||
		base64.RawURLEncoding.EncodeToString(challenge[:]) != g.request.Get("code_challenge") {
		return "", grant{}, false
	}
	accessToken = rand.Text()
	s.tokens[accessToken] = g
	return accessToken, g, true
}

// bearer wraps a handler that needs an access token.
func (s *Server) bearer(next func(http.ResponseWriter, *http.Request, grant)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		token, _ := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer ")
		if g, ok := s.tokens[token]; ok {
			next(w, r, g)
			return
		}
		writeJSON(w, http.StatusUnauthorized, object{"message": "Bad credentials"})
	}
}

func (g grant) hasScope(scope string) bool {
	return slices.Contains(strings.Fields(g.request.Get("scope")), scope)
}

type object = map[string]any

func writeJSON(w http.ResponseWriter, status int, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body)
}
