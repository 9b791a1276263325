package webui_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/browsertest"
	"github.com/runtower/runtower/internal/ssotest"
)

// onLocalhost returns the console's address on another site than the test servers, which are on 127.0.0.1.
func onLocalhost(app *apptest.App) string {
	return strings.Replace(app.URL, "127.0.0.1", "localhost", 1)
}

func TestSingleSignOnComesBackSignedIn(t *testing.T) {
	oidc, github := ssotest.StartOIDC(t), ssotest.StartGitHub(t)
	for _, p := range []struct {
		name, label, config string
		*ssotest.Server
	}{
		{"oidc", "single sign-on", oidc.Config("client_secret"), &oidc.Server},
		{"github", "GitHub", github.Config("client_secret"), &github.Server},
	} {
		t.Run(p.name, func(t *testing.T) {
			app := apptest.New(t, "auth:\n"+p.config+"  mappings: [{group: lab/soc, role: viewer, labs: [default]}]\n")
			app.WriteFile("client_secret", ssotest.ClientSecret)
			app.Start()
			p.Register(onLocalhost(app) + "/api/auth/sso/callback")
			page := browsertest.Open(t, onLocalhost(app))
			page.AllowOrigin(p.URL)
			signOn := func(answer string, groups ...string) {
				p.SignedIn(ssotest.Person{ID: "42", Login: "ana", Groups: groups})
				page.Press("Continue with " + p.label)
				page.Click(answer)
			}

			page.Visit("/runs?state=failed&lab=default")
			signOn("#deny", "lab/soc")
			page.WaitFor("html[data-ready] [data-error=sso_refused]")
			signOn("#approve", "lab/guests")
			page.WaitFor("html[data-ready] [data-error=sso_no_mapping]")
			page.Review("login-" + p.name)
			signOn("#approve", "lab/soc")
			page.WaitFor("html[data-ready] body[data-user=ana]")
			assert.Equal(t, "/runs?state=failed&lab=default", page.Path())
			assert.Zero(t, page.Count(`nav a[href="/settings"]`))
			page.Visit("/account")
			page.WaitText("#rights", p.name+":42")

			p.SetDown(true)
			browsertest.Open(t, onLocalhost(app)).SignIn(apptest.Admin, apptest.Password)
		})
	}
}

func TestLinkFromAnotherSiteNeedsNoSecondSignIn(t *testing.T) {
	app := apptest.Start(t, "")
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `<!doctype html><link rel="icon" href="data:,"><a id="link" href="%s/account">the console</a>`, onLocalhost(app))
	}))
	defer site.Close()
	page := browsertest.Open(t, onLocalhost(app))
	page.AllowOrigin(site.URL)
	follow := func() {
		browsertest.Eval[string](page, fmt.Sprintf("location.href = %q", site.URL))
		page.Click("#link")
	}

	follow()
	page.WaitFor("html[data-ready] [name=password]")
	page.SignIn(apptest.Admin, apptest.Password)
	follow()
	page.WaitFor("#rights")
}
