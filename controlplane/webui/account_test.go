package webui_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp/kb"
	"github.com/pquerna/otp/totp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/browsertest"
)

const secondFactorOn = "auth: {mfa: {enabled: true, method: totp}}\n"

// enrolInDialog plays the authenticator app for the open enrolment dialog, and returns its secret and a recovery code.
func enrolInDialog(t *testing.T, page *browsertest.Page, review bool) (secret, recoveryCode string) {
	t.Helper()
	secret = strings.ReplaceAll(page.Text("#enrol-key"), " ", "")
	if review {
		page.Review("enrol")
	}
	page.Fill("#enrol [name=code]", codeAt(t, secret, time.Now()))
	page.Press("Turn on")
	recoveryCode = page.Text("#recovery li")
	require.Equal(t, 10, page.Count("#recovery li"))
	if review {
		page.Review("recovery-codes")
	}
	page.Press("I have saved them")
	return secret, recoveryCode
}

func codeAt(t *testing.T, secret string, at time.Time) string {
	t.Helper()
	code, err := totp.GenerateCode(secret, at)
	require.NoError(t, err)
	return code
}

func TestSignInFormExplainsAndLeadsOn(t *testing.T) {
	app := apptest.Start(t, "")
	page := browsertest.Open(t, app.URL)
	page.AllowStatus(http.StatusUnauthorized)
	page.Visit("/runs?state=failed")
	page.Fill("[name=username]", apptest.Admin)
	page.Fill("[name=password]", "not the password")
	page.Keys(kb.Enter)
	page.WaitFor("[data-error=auth_invalid_credentials]")
	page.Review("login-refused")

	page.Fill("[name=password]", apptest.Password)
	page.Keys(kb.Enter)
	page.WaitFor("html[data-ready] body[data-user]")
	assert.Equal(t, "/runs?state=failed", page.Path())
	assert.Empty(t, browsertest.Eval[string](page, "document.cookie"))

	other := page.NewTab()
	other.AllowStatus(http.StatusUnauthorized)
	other.Visit("/account")
	other.Press("Sign out")
	other.WaitFor("[name=password]")
	page.WaitFor("#signed-out")
}

func TestTokenIsShownOnceAndCanBeRevoked(t *testing.T) {
	app := apptest.Start(t, "")
	page := signedIn(t, app, apptest.Admin)
	page.Visit("/account")
	page.Review("account-empty")
	assert.Zero(t, page.Count("#break-glass"), "an admin of every lab has no use for it")

	const name = `<img src=x> nightly`
	page.Press("New token")
	page.Fill("[name=name]", name)
	page.Choose("[name=ttl_seconds]", "86400")
	page.Press("Make token")
	secret := page.Text("#token-secret")
	page.Review("token-made")
	page.Press("I have copied it")
	page.WaitText("#tokens tbody", name)
	page.WaitUntil("!document.documentElement.outerHTML.includes('rtw_')")
	assert.EqualValues(t, 86400, app.Audit("token.create")[0].Target["ttl_seconds"])

	script := app.Stranger()
	script.Get("/api/runs", "Authorization", "Bearer "+secret).Expect(http.StatusOK)
	page.Press("Revoke")
	page.Press("Revoke token")
	page.WaitFor("#tokens .empty")
	script.Get("/api/runs", "Authorization", "Bearer "+secret).Expect(http.StatusUnauthorized)
}

func TestStepUpCarriesOnWhereTheUserWas(t *testing.T) {
	app := apptest.Start(t, secondFactorOn)
	page := signedIn(t, app, apptest.Admin)
	page.Visit("/account")
	page.Press("Set up an app")
	secret, recoveryCode := enrolInDialog(t, page, true)
	page.WaitText("#second-factor", "10 recovery codes")

	// Backing out keeps what was typed, and changes nothing.
	page = signedIn(t, app, apptest.Admin)
	page.AllowStatus(http.StatusForbidden)
	page.Visit("/settings")
	const timeout = `[name="ui.sessions.idle_timeout_seconds"]`
	page.Fill(timeout, "777")
	page.Press("Save settings")
	page.WaitFor("#step-up")
	page.Keys(kb.Escape)
	page.WaitFor("[data-error=step_up_required]")
	assert.Contains(t, app.Ctl("settings", "show"), "1200")

	page.Press("Save settings")
	page.Fill("#step-up [name=code]", "00000")
	page.Press("Continue")
	page.WaitFor("#step-up [data-error=mfa_invalid_code]")
	page.Review("step-up")
	page.Fill("#step-up [name=code]", codeAt(t, secret, time.Now().Add(30*time.Second))) // enrolment spent the present one
	page.Press("Continue")
	page.WaitFor("#toasts .is-success")
	assert.Contains(t, app.Ctl("settings", "show"), "777")

	page = signedIn(t, app, apptest.Admin)
	page.AllowStatus(http.StatusForbidden)
	page.Visit("/account")
	page.Press("New recovery codes")
	page.Press("Make new codes")
	page.Fill("#step-up [name=code]", recoveryCode)
	page.Keys(kb.Enter)
	page.WaitFor("#recovery li")
}

func TestFirstHighRiskActionEnrolsAndCarriesOn(t *testing.T) {
	app := apptest.Start(t, secondFactorOn)
	app.CreateUser("ana", "--labs", "red,green")
	app.Ctl("token", "create", "ana", "--name", "nightly")
	page := signedIn(t, app, "ana")
	page.AllowStatus(http.StatusForbidden)
	page.Visit("/account")
	page.Review("account")

	page.Press("Break glass")
	page.Fill("[name=reason]", "blue is <b>down</b>")
	page.Review("break-glass-dialog")
	page.Press("Start break-glass")
	enrolInDialog(t, page, false)
	page.WaitText("#break-glass", "blue is <b>down</b>")
	page.Review("break-glass")

	for _, path := range []string{"/runs", "/plans", "/settings"} {
		page.Visit(path)
		page.WaitFor("#break-glass-banner")
	}
	page.Press("End break-glass")
	page.WaitGone("#break-glass-banner")
}
