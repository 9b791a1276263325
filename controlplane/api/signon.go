package api

import (
	"fmt"
	"html"
	"net/http"
	"net/url"
	"strings"

	"github.com/runtower/runtower/authn/sso"
	"github.com/runtower/runtower/controlplane"
)

const (
	// ticketCookie ties a provider's callback to the browser that began the sign-in. Its prefix keeps
	// other hosts of the domain from setting it.
	ticketCookie = "__Host-runtower_sso"
	// maxNext keeps the ticket within what a cookie holds.
	maxNext = 1500

	// A redirect from the callback would still count as coming from the provider's site, and the browser
	// would hold the SameSite=Strict cookie back. A page of ours that moves on does not.
	onwardPage = `<!doctype html><html lang="en"><meta charset="utf-8"><meta name="color-scheme" content="light dark">` +
		`<meta http-equiv="refresh" content="0;url=%[1]s"><title>Signing in</title><a href="%[1]s">Continue</a></html>`
)

func startSignOn(c *call) error {
	query := c.r.URL.Query()
	// The ticket's cookie must be on the host that the provider returns to. One move is enough,
	// even behind a proxy that rewrites Host.
	host := c.plane.SignOnHost(c.caller)
	if host != "" && !strings.EqualFold(host, c.r.Host) && !query.Has("moved") {
		query.Set("moved", "1")
		return c.redirect("https://" + host + c.r.URL.Path + "?" + query.Encode())
	}
	next := query.Get("next")
	if len(url.QueryEscape(next)) > maxNext {
		next = ""
	}
	authURL, ticket, err := c.plane.StartSignOn(c.r.Context(), c.caller, c.r.Host, next)
	if err != nil {
		return c.failSignOn(next, err)
	}
	c.setTicketCookie(ticket, int(sso.FlowTimeout.Seconds()))
	return c.redirect(authURL)
}

func finishSignOn(c *call) error {
	var ticket string
	if cookie, err := c.r.Cookie(ticketCookie); err == nil {
		ticket = cookie.Value
	}
	cookie, next, err := c.plane.FinishSignOn(c.r.Context(), c.caller, ticket, c.r.URL.Query())
	if err != nil {
		return c.failSignOn(next, err)
	}
	c.setTicketCookie("", -1)
	c.setLoginCookie(cookie)
	page := fmt.Appendf(nil, onwardPage, html.EscapeString(loginAddress(next, url.Values{})))
	return c.send(http.StatusOK, "text/html; charset=utf-8", page, nil)
}

// failSignOn sends a browser to the sign-in page, which explains. Other clients get the error as it is.
func (c *call) failSignOn(next string, err error) error {
	known := controlplane.AsError(err)
	if known.Unwrap() != nil {
		c.log.Warn("single sign-on failed", "request_id", c.caller.RequestID(), "error", err)
	}
	if !strings.Contains(c.r.Header.Get("Accept"), "text/html") {
		return err
	}
	return c.redirect(loginAddress(next, url.Values{"error": {known.ReasonCode}, "request": {c.caller.RequestID()}}))
}

// loginAddress leaves it to the sign-in page to judge whether next is safe to go to.
func loginAddress(next string, query url.Values) string {
	if next != "" {
		query.Set("next", next)
	}
	return (&url.URL{Path: "/login", RawQuery: query.Encode()}).String()
}

func (c *call) redirect(address string) error {
	c.w.Header().Set("Location", address)
	c.w.WriteHeader(http.StatusSeeOther)
	return nil
}

func (c *call) setTicketCookie(value string, maxAge int) {
	http.SetCookie(c.w, &http.Cookie{
		Name: ticketCookie, Value: value, Path: "/", MaxAge: maxAge,
		HttpOnly: true, Secure: true, SameSite: http.SameSiteLaxMode,
	})
}
