package e2e

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/audit"
	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/ssotest"
)

const signOnRules = `
  mappings:
    - {group: lab/detection, role: operator, labs: [red]}
    - {group: lab/soc, role: viewer}
  admins: ["1"]
`

func startWithSignOn(t *testing.T, provider *ssotest.Server, section string) *apptest.App {
	app := apptest.New(t, "auth:\n"+section+signOnRules)
	app.WriteFile("client_secret", "\ufeff"+ssotest.ClientSecret+"\r\n")
	app.Start()
	provider.Register(app.URL + "/api/auth/sso/callback")
	return app
}

// approve takes a client as far as the callback, and returns its path and query.
func approve(t *testing.T, client *apptest.Client, provider *ssotest.Server, person ssotest.Person) string {
	t.Helper()
	provider.SignedIn(person)
	started := client.Get("/api/auth/sso/start?next=/runs").Expect(http.StatusSeeOther)
	return provider.Approve(t, started.Header.Get("Location")).RequestURI()
}

func TestSignOnMapsGroupsToRights(t *testing.T) {
	t.Parallel()
	oidc, github := ssotest.StartOIDC(t), ssotest.StartGitHub(t)
	for name, p := range map[string]struct {
		server  *ssotest.Server
		section string
	}{"oidc": {&oidc.Server, oidc.Config("client_secret")}, "github": {&github.Server, github.Config("client_secret")}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			app := startWithSignOn(t, p.server, p.section)
			signOn := func(person ssotest.Person) (*apptest.Client, *apptest.Response) {
				client := app.Stranger()
				return client, client.Get(approve(t, client, p.server, person))
			}
			assert.Equal(t, name, app.Stranger().Get("/api/auth/methods").Text("provider"))

			// The mapped team is on a later page, and the name is that of the local admin.
			person := ssotest.Person{ID: "42", Login: apptest.Admin}
			for i := range 230 {
				person.Groups = append(person.Groups, fmt.Sprint("lab/team-", i))
			}
			person.Groups = append(person.Groups, "lab/detection")
			client, _ := signOn(person)
			session := client.Get("/api/auth/session").Expect(http.StatusOK)
			assert.Equal(t, name+":42", session.Text("account_id"))
			assert.Equal(t, "operator", session.Text("role"))
			assert.Equal(t, []any{"red"}, session.Value("labs"))
			assert.Equal(t, audit.Actor{Username: apptest.Admin, AuthProvider: name}, app.Audit("auth.login")[0].Actor)
			script := bearer(app.Stranger(), client.Post("/api/tokens", apptest.JSON{"name": "ci"}).Text("token"))
			assert.Empty(t, app.Login(apptest.Admin).Get("/api/tokens").Value("tokens"))

			// A new name and new groups are still the same person.
			signOn(ssotest.Person{ID: "42", Login: "renamed", Groups: []string{"lab/soc"}})
			signOn(ssotest.Person{ID: "42", Login: "renamed", Groups: []string{"lab/soc"}})
			assert.Equal(t, "viewer", script.Get("/api/auth/session").Text("role"))
			assert.Len(t, app.Audit("user.provision"), 2, "one row for each change")
			_, refusal := signOn(ssotest.Person{ID: "42", Login: "renamed", Groups: []string{"lab/owners"}})
			refusal.Refused(http.StatusForbidden, "sso_no_mapping")
			script.Get("/api/runs").Expect(http.StatusUnauthorized)
			client.Get("/api/runs").Expect(http.StatusUnauthorized)

			boss, _ := signOn(ssotest.Person{ID: "1", Login: "boss"})
			boss.Get("/api/settings").Expect(http.StatusOK)
			app.Ctl("user", "disable", name+":1")
			boss.Get("/api/settings").Expect(http.StatusUnauthorized)
			_, refusal = signOn(ssotest.Person{ID: "1", Login: "boss"})
			refusal.Refused(http.StatusForbidden, "account_disabled")

			assert.NotContains(t, app.ReadFile("logs/ui_audit.jsonl")+app.Log(), ssotest.ClientSecret)
		})
	}
}

func TestSignOnCallbackBelongsToOneBrowserOnce(t *testing.T) {
	t.Parallel()
	provider := ssotest.StartOIDC(t)
	app := startWithSignOn(t, &provider.Server, provider.Config("client_secret"))
	person := ssotest.Person{ID: "42", Login: "ana", Groups: []string{"lab/soc"}}
	first, second := app.Stranger(), app.Stranger()
	callback := approve(t, first, &provider.Server, person)

	second.Get(callback).Refused(http.StatusUnauthorized, "sso_state_invalid")
	approve(t, second, &provider.Server, person)
	second.Get(callback).Refused(http.StatusUnauthorized, "sso_state_invalid")
	second.Get("/api/runs").Expect(http.StatusUnauthorized)
	first.Get(callback).Expect(http.StatusOK)
	first.Get(callback).Refused(http.StatusUnauthorized, "sso_state_invalid")
}

func TestLocalAccountsWorkWhileTheProviderIsDown(t *testing.T) {
	t.Parallel()
	provider := ssotest.StartOIDC(t)
	provider.SetDown(true)
	app := startWithSignOn(t, &provider.Server, provider.Config("client_secret"))

	client := app.Stranger()
	client.Get("/api/auth/sso/start").Refused(http.StatusBadGateway, "sso_unavailable")
	app.Login(apptest.Admin)
	provider.SetDown(false)
	client.Get(approve(t, client, &provider.Server, ssotest.Person{ID: "1", Login: "boss"})).Expect(http.StatusOK)
}

func TestLoginsAndTokensFollowTheMappings(t *testing.T) {
	t.Parallel()
	provider := ssotest.StartOIDC(t)
	section := provider.Config("client_secret")
	app := startWithSignOn(t, &provider.Server, section)
	client := app.Stranger()
	client.Get(approve(t, client, &provider.Server, ssotest.Person{ID: "42", Login: "ana", Groups: []string{"lab/detection"}}))
	script := bearer(app.Stranger(), app.Ctl("token", "create", "oidc:42", "--name", "ci"))

	for _, step := range []struct{ config, role string }{
		{section + strings.Replace(signOnRules, "operator", "viewer", 1), "viewer"},
		{section + strings.Replace(signOnRules, "detection", "another", 1), ""},
		{ssotest.StartOIDC(t).Config("client_secret") + signOnRules, ""},
		{"  provider: local" + signOnRules, ""},
	} {
		app.Stop()
		app.WriteFile("runtower.yaml", "auth:\n"+step.config)
		app.Start()
		assert.Equal(t, step.role, client.Get("/api/auth/session").Text("role"), step.config)
		assert.Equal(t, step.role, script.Get("/api/auth/session").Text("role"), step.config)
	}
}

func TestSignOnMovesToTheRegisteredHostFirst(t *testing.T) {
	t.Parallel()
	provider := ssotest.StartOIDC(t)
	const registered = "https://localhost:1/api/auth/sso/callback"
	app := apptest.New(t, "auth:\n"+provider.Config("client_secret"))
	app.Env = []string{"RUNTOWER_AUTH_OIDC_REDIRECT_URL=" + registered}
	failed, err := app.Command("runtower", "serve", "--port", "0", "--otlp-grpc-port", "0", "--otlp-http-port", "0").CombinedOutput()
	require.Error(t, err)
	assert.Contains(t, string(failed), "client_secret_path")
	app.WriteFile("client_secret", ssotest.ClientSecret)
	app.Start()

	client := app.Stranger()
	moved, err := url.Parse(client.Get("/api/auth/sso/start?next=/runs").Expect(http.StatusSeeOther).Header.Get("Location"))
	require.NoError(t, err)
	assert.Equal(t, "localhost:1", moved.Host)
	assert.Equal(t, "/runs", moved.Query().Get("next"))
	assert.Contains(t, client.Get(moved.RequestURI()).Header.Get("Location"), "redirect_uri="+url.QueryEscape(registered))
}

func TestSignOnThroughAnEdgeStaysThere(t *testing.T) {
	t.Parallel()
	provider, port := ssotest.StartOIDC(t), freePort(t)
	app := startWithSignOn(t, &provider.Server, provider.Config("client_secret"))
	app.Stop()
	app.Env = []string{
		"RUNTOWER_AUTH_OIDC_REDIRECT_URL=" + app.URL + "/api/auth/sso/callback",
		"RUNTOWER_UI_NETWORK_ALLOWLIST=" + operatorAddress, "RUNTOWER_UI_NETWORK_REMOTE_INGRESS_PORT=" + port,
	}
	app.Start()
	app.Env = nil
	edge := (&firewalledLab{app, t, port}).edge("edge-1")
	provider.Register(edge.URL + "/api/auth/sso/callback")
	client, boss := edge.from(operatorAddress), ssotest.Person{ID: "1", Login: "boss"}
	direct := app.Stranger()
	direct.HTTP.Jar = client.HTTP.Jar // cookies know no ports

	callback := approve(t, client, &provider.Server, boss)
	direct.Get(callback).Refused(http.StatusUnauthorized, "sso_state_invalid")
	client.Get(approve(t, client, &provider.Server, boss)).Expect(http.StatusOK)
	assert.Equal(t, "edge-1", client.Get("/api/auth/session").Text("ingress"))
	client.Post("/api/tokens", apptest.JSON{"name": "ci"}).Refused(http.StatusForbidden, "forbidden")
	direct.Get("/api/auth/session").Refused(http.StatusUnauthorized, "auth_required")
}
