package sso_test

import (
	"fmt"
	"net/url"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/authn/sso"
	"github.com/runtower/runtower/internal/ssotest"
)

var (
	client = sso.Client{ID: ssotest.ClientID, Secret: ssotest.ClientSecret}
	trip   = sso.Trip{RedirectURL: "https://localhost/callback", Data: map[string]string{"next": "/runs"}}
	person = ssotest.Person{ID: "1042", Login: "ops", Groups: []string{"org/red"}}
)

func startOIDC(t *testing.T, client sso.Client, opts sso.OIDCOptions) (*ssotest.OIDC, *sso.Provider) {
	t.Helper()
	server := ssotest.StartOIDC(t)
	server.Register(trip.RedirectURL)
	server.SignedIn(person)
	opts.Issuer = server.URL
	provider, err := sso.NewOIDC(client, opts)
	require.NoError(t, err)
	return server, provider
}

func startGitHub(t *testing.T, client sso.Client) (*ssotest.GitHub, *sso.Provider) {
	t.Helper()
	server := ssotest.StartGitHub(t)
	server.Register(trip.RedirectURL)
	server.SignedIn(person)
	provider, err := sso.NewGitHub(client, sso.GitHubOptions{BaseURL: server.URL})
	require.NoError(t, err)
	return server, provider
}

func begin(t *testing.T, server *ssotest.Server, provider *sso.Provider) (ticket string, callback url.Values) {
	t.Helper()
	authURL, ticket, err := provider.Begin(t.Context(), trip)
	require.NoError(t, err)
	return ticket, server.Approve(t, authURL).Query()
}

func signIn(t *testing.T, server *ssotest.Server, provider *sso.Provider) (sso.Profile, error) {
	t.Helper()
	ticket, callback := begin(t, server, provider)
	profile, back, err := provider.Finish(t.Context(), ticket, callback)
	assert.Equal(t, trip, back)
	return profile, err
}

func eachProvider(t *testing.T, client sso.Client, test func(*testing.T, *ssotest.Server, *sso.Provider)) {
	t.Run("oidc", func(t *testing.T) {
		server, provider := startOIDC(t, client, sso.OIDCOptions{})
		test(t, &server.Server, provider)
	})
	t.Run("github", func(t *testing.T) {
		server, provider := startGitHub(t, client)
		test(t, &server.Server, provider)
	})
}

func TestSignIn(t *testing.T) {
	eachProvider(t, client, func(t *testing.T, server *ssotest.Server, provider *sso.Provider) {
		profile, err := signIn(t, server, provider)
		require.NoError(t, err)
		assert.Equal(t, sso.Profile{Provider: provider.Name(), Issuer: server.URL, Subject: "1042", Username: "ops", Groups: person.Groups}, profile)
	})
}

func TestCallbackMustMatchItsTicket(t *testing.T) {
	var late time.Duration
	timed := client
	timed.Now = func() time.Time { return time.Now().Add(late) }
	eachProvider(t, timed, func(t *testing.T, server *ssotest.Server, provider *sso.Provider) {
		finish := func(ticket string, callback url.Values) error {
			_, _, err := provider.Finish(t.Context(), ticket, callback)
			return err
		}
		ticket, callback := begin(t, server, provider)
		otherTicket, other := begin(t, server, provider)
		for _, wrong := range []string{"", "!", "AAAA", ticket[:len(ticket)-4], otherTicket} {
			assert.ErrorIs(t, finish(wrong, callback), sso.ErrState)
		}
		late = sso.FlowTimeout
		assert.ErrorIs(t, finish(ticket, callback), sso.ErrState)
		late = 0
		assert.ErrorIs(t, finish(ticket, url.Values{"state": callback["state"], "code": other["code"]}), sso.ErrRefused, "PKCE")
		assert.ErrorIs(t, finish(ticket, url.Values{"state": callback["state"], "error": {"access_denied"}}), sso.ErrRefused)
		assert.NoError(t, finish(ticket, callback))
		assert.ErrorIs(t, finish(ticket, callback), sso.ErrRefused, "a replay")
	})
}

func TestWrongSecretIsRefusedAndNotRepeated(t *testing.T) {
	eachProvider(t, sso.Client{ID: client.ID, Secret: "mistyped"}, func(t *testing.T, server *ssotest.Server, provider *sso.Provider) {
		_, err := signIn(t, server, provider)
		require.ErrorIs(t, err, sso.ErrRefused)
		assert.NotContains(t, err.Error(), "mistyped")
	})
}

func TestOutageEndsByItself(t *testing.T) {
	server, provider := startOIDC(t, client, sso.OIDCOptions{})
	server.SetDown(true)
	_, _, err := provider.Begin(t.Context(), trip)
	require.ErrorIs(t, err, sso.ErrUnavailable)
	server.SetDown(false)
	ticket, callback := begin(t, &server.Server, provider)
	server.SetDown(true)
	_, _, err = provider.Finish(t.Context(), ticket, callback)
	require.ErrorIs(t, err, sso.ErrUnavailable)
	server.SetDown(false)
	for range 2 {
		_, err = signIn(t, &server.Server, provider)
		require.NoError(t, err)
		server.RotateKey(t)
	}
}

func TestBadIDTokensAreRefused(t *testing.T) {
	server, provider := startOIDC(t, client, sso.OIDCOptions{})
	for claim, value := range map[string]any{
		"nonce": "other", "aud": "other", "azp": "other", "iss": server.URL + "/other", "sub": "", "exp": time.Now().Unix() - 60,
	} {
		server.Change(func() { server.EditIDToken = func(c map[string]any) { c[claim] = value } })
		_, err := signIn(t, &server.Server, provider)
		assert.ErrorIs(t, err, sso.ErrRefused, claim)
	}
	server.Change(func() { server.EditIDToken, server.BreakSignature = nil, true })
	_, err := signIn(t, &server.Server, provider)
	assert.ErrorIs(t, err, sso.ErrRefused)
}

func TestClaimsAsProvidersSendThem(t *testing.T) {
	for claim, edit := range map[string]func(map[string]any){
		"groups":                     func(c map[string]any) { delete(c, "groups") }, // only in UserInfo
		"team":                       func(c map[string]any) { c["team"] = "org/red" },
		"realm_access.roles":         func(c map[string]any) { c["realm_access"] = map[string]any{"roles": []any{"org/red", 7}} },
		"https://example.com/groups": func(c map[string]any) { c["https://example.com/groups"] = person.Groups },
	} {
		server, provider := startOIDC(t, client, sso.OIDCOptions{GroupsClaim: claim, Scopes: []string{"email"}})
		server.Change(func() { server.EditIDToken = edit })
		profile, err := signIn(t, &server.Server, provider)
		require.NoError(t, err, claim)
		assert.Equal(t, person.Groups, profile.Groups, claim)
		assert.Equal(t, "ops@example.com", profile.Username, claim)
	}
}

func TestUserInfoOfAnotherPersonIsRefused(t *testing.T) {
	server, provider := startOIDC(t, client, sso.OIDCOptions{})
	server.Change(func() {
		server.EditIDToken = func(c map[string]any) { delete(c, "groups") }
		server.EditUserInfo = func(c map[string]any) { c["sub"] = "1" }
	})
	_, err := signIn(t, &server.Server, provider)
	assert.ErrorIs(t, err, sso.ErrRefused)
}

func TestGitHubTeamsAreReadWholeOrNotAtAll(t *testing.T) {
	server, provider := startGitHub(t, client)
	busy := ssotest.Person{ID: "9007199254740993", Login: "busy"}
	for i := range 250 {
		busy.Groups = append(busy.Groups, fmt.Sprint("org/team-", i))
	}
	server.SignedIn(busy)
	profile, err := signIn(t, &server.Server, provider)
	require.NoError(t, err)
	assert.Equal(t, busy.Groups, profile.Groups)
	assert.Equal(t, busy.ID, profile.Subject)

	for name, spoil := range map[string]func(){
		"a page fails":       func() { server.FailPage, server.NextLink = 3, "" },
		"the pages loop":     func() { server.FailPage, server.NextLink = 0, server.URL+"/api/v3/user/teams?per_page=1" },
		"a link leaves home": func() { server.FailPage, server.NextLink = 0, ssotest.StartGitHub(t).URL+"/api/v3/user/teams" },
	} {
		server.Change(spoil)
		_, err = signIn(t, &server.Server, provider)
		assert.ErrorIs(t, err, sso.ErrUnavailable, name)
	}
}

func TestPlainHTTPIsRefusedOffLoopback(t *testing.T) {
	for _, address := range []string{"http://id.example.com", "id.example.com", "ftp://localhost"} {
		_, err := sso.NewOIDC(client, sso.OIDCOptions{Issuer: address})
		assert.Error(t, err, address)
		_, err = sso.NewGitHub(client, sso.GitHubOptions{BaseURL: address})
		assert.Error(t, err, address)
	}
}
