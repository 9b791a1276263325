package controlplane

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"strings"

	"github.com/runtower/runtower/audit"
	"github.com/runtower/runtower/authn"
	"github.com/runtower/runtower/authn/sso"
)

const (
	// ReasonSSOUnavailable means that the sign-in provider cannot be reached; try again, or use a local account.
	ReasonSSOUnavailable = "sso_unavailable"
	// ReasonSSORefused means that the provider turned the sign-in down, or its proof is not valid; the appliance's log has the cause.
	ReasonSSORefused = "sso_refused"
	// ReasonSSOState means that the sign-in was not begun in this browser in the last ten minutes; begin again.
	ReasonSSOState = "sso_state_invalid"
	// ReasonSSONoMapping means that none of the person's groups has a role; add one to auth.mappings.
	ReasonSSONoMapping = "sso_no_mapping"
	// ReasonAccountDisabled means that the provider vouched for someone who is disabled here; see `runtowerctl user enable`.
	ReasonAccountDisabled = "account_disabled"
)

// LoginMethods says how one can sign in. Local accounts always work.
type LoginMethods struct {
	// Provider is "local", "oidc" or "github".
	Provider string `json:"provider"`
	// Label names the single sign-on provider for people.
	Label string `json:"label,omitempty"`
}

// LoginMethods is open to strangers.
func (p *Plane) LoginMethods(c *Caller) (LoginMethods, error) {
	err := p.authorize(c, opLoginMethods, subject{})
	if err != nil || p.signOn == nil {
		return LoginMethods{Provider: authn.ProviderLocal}, err
	}
	return LoginMethods{Provider: p.signOn.Name(), Label: p.signOn.label}, nil
}

// SignOnHost returns the host and port on which a single sign-on must begin, because the provider sends
// the browser back there. It is empty if any will do.
func (p *Plane) SignOnHost(c *Caller) string {
	callback, err := url.Parse(p.fixedCallback(c))
	if err != nil {
		return ""
	}
	return strings.TrimSuffix(strings.ToLower(callback.Host), ":443")
}

// fixedCallback is empty behind a remote ingress, whose users may have no way to the appliance's own address.
func (p *Plane) fixedCallback(c *Caller) string {
	if p.signOn == nil || c.origin.Ingress != "" {
		return ""
	}
	return p.signOn.redirectURL
}

// StartSignOn begins a single sign-on for a browser that reached the console at host. It returns where to
// send the browser, and a ticket that it must bring to [Plane.FinishSignOn], which gives next back.
func (p *Plane) StartSignOn(ctx context.Context, c *Caller, host, next string) (authURL, ticket string, err error) {
	if err := p.authorize(c, opStartSSO, subject{}); err != nil {
		return "", "", err
	}
	if p.signOn == nil {
		return "", "", NotFound("sign-in provider")
	}
	trip := sso.Trip{RedirectURL: p.fixedCallback(c), Data: map[string]string{"next": next, "ingress": c.origin.Ingress}}
	if trip.RedirectURL == "" {
		trip.RedirectURL = "https://" + host + strings.TrimPrefix(opFinishSSO.Route, "GET ")
	}
	authURL, ticket, err = p.signOn.Begin(ctx, trip)
	return authURL, ticket, signOnError(err)
}

// FinishSignOn starts a login from the query of the provider's callback, and returns the secret value for
// the cookie. With an error, next is still given if it is known.
func (p *Plane) FinishSignOn(ctx context.Context, c *Caller, ticket string, callback url.Values) (cookie, next string, err error) {
	if p.signOn == nil {
		return "", "", NotFound("sign-in provider")
	}
	profile, trip, err := p.signOn.Finish(ctx, ticket, callback)
	if err == nil && trip.Data["ingress"] != c.origin.Ingress {
		err = sso.ErrState
	}
	var account authn.Account
	if err == nil {
		account, err = p.admit(c, profile)
	}
	if err != nil {
		who := authn.Identity{Username: cmp.Or(profile.Username, "(unknown)"), Provider: p.signOn.Name(), Subject: profile.Subject}
		return "", trip.Data["next"], p.refuseLogin(c, opFinishSSO, who, signOnError(err))
	}
	cookie, _, err = p.startLogin(c, opFinishSSO, account)
	return cookie, trip.Data["next"], err
}

// admit brings the person's account up to date with what the provider says now. A change is audited first.
func (p *Plane) admit(c *Caller, profile sso.Profile) (authn.Account, error) {
	identity, groups, refusal := p.signOn.rules.Apply(profile)
	old, err := p.accounts.Get(identity.ID())
	switch {
	case err != nil && !errors.Is(err, authn.ErrNotFound):
		return old, err
	case refusal != nil && err == nil: // whoever has left their groups also loses their logins and tokens
		return old, cmp.Or(p.accounts.SignOut(old.ID()), refusal)
	case refusal != nil:
		return old, refusal
	case old.Disabled:
		return old, authn.ErrDisabled
	case reflect.DeepEqual(old.Identity, identity) && slices.Equal(old.Groups, groups) && old.Issuer == profile.Issuer:
		return old, nil
	}
	event := p.event(&Caller{origin: c.origin, account: authn.Account{Identity: identity}}, "user.provision", audit.Allowed)
	event.Target = map[string]any{"account_id": identity.ID(), "role": identity.Role, "labs": identity.Labs, "groups": groups}
	if err := p.append(event); err != nil {
		return old, unaudited(err, "nobody can sign in")
	}
	return p.accounts.Admit(identity, profile.Issuer, groups)
}

// signOnError keeps the provider's own words and addresses for the appliance's log.
func signOnError(err error) error {
	switch {
	case errors.Is(err, sso.ErrUnavailable):
		return refuse(http.StatusBadGateway, ReasonSSOUnavailable, "%v", sso.ErrUnavailable).because(err)
	case errors.Is(err, sso.ErrRefused), errors.Is(err, authn.ErrInvalid):
		return refuse(http.StatusUnauthorized, ReasonSSORefused, "%v", sso.ErrRefused).because(err)
	case errors.Is(err, sso.ErrState):
		return refuse(http.StatusUnauthorized, ReasonSSOState, "%v", sso.ErrState)
	case errors.Is(err, sso.ErrNoMapping):
		return refuse(http.StatusForbidden, ReasonSSONoMapping, "%v", sso.ErrNoMapping)
	case errors.Is(err, authn.ErrDisabled):
		return refuse(http.StatusForbidden, ReasonAccountDisabled, "the account is disabled")
	default:
		return err
	}
}
