// Package sso signs people in through an OpenID Connect provider or GitHub.
//
// Make a [Provider] with [NewOIDC] or [NewGitHub]. [Provider.Begin] gives the
// address to send the browser to, and a ticket to keep in a cookie;
// [Provider.Finish] takes the ticket and the callback's query and returns the
// person's [Profile]. [Rules] turn that into an [authn.Identity], or refuse it.
//
// Every flow uses state and PKCE, and with OpenID Connect a nonce. Nothing is
// kept between Begin and Finish, so strangers cannot fill any table. A provider
// is first contacted at the first sign-in: one that is down gives
// [ErrUnavailable] and stops nothing else. Its access tokens are never stored.
//
// The browser comes back from another site, so the ticket's cookie must be
// SameSite=Lax. A SameSite=Strict cookie that the callback sets is not sent on a
// redirect from it: answer with a page that moves on by itself.
package sso
