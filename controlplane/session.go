package controlplane

import (
	"context"
	"time"

	"github.com/runtower/runtower/audit"
	"github.com/runtower/runtower/authn"
)

const (
	// sweepEvery is how soon an abandoned login gets its expiry row.
	sweepEvery = time.Second

	// Six digits are soon guessed, so an account gets few tries, wherever they come from.
	codeFailures = 10
	codeWindow   = 15 * time.Minute
)

// access is the part of a [Plane] that knows who is asking.
type access struct {
	accounts      *authn.Accounts
	sessions      *authn.Sessions
	passwordTries *authn.Throttle
	codeTries     *authn.Throttle
	// signOn is nil without single sign-on.
	signOn *signOn
}

// openAccess opens the accounts, and takes over the logins that a clean stop left.
func (p *Plane) openAccess(stateDir string, newID func() string) (err error) {
	if p.signOn, err = newSignOn(p.config.Current().Auth); err != nil {
		return err
	}
	if p.accounts, err = authn.OpenAccounts(stateDir, authn.Options{Now: p.now, NewID: newID}); err != nil {
		return err
	}
	p.passwordTries = authn.NewThrottle(authn.ThrottleOptions{Now: p.now})
	p.codeTries = authn.NewThrottle(authn.ThrottleOptions{Now: p.now, Failures: codeFailures, Window: codeWindow})
	p.sessions, err = authn.OpenSessions(p.accounts, authn.SessionOptions{
		IdleTimeout: func() time.Duration {
			return time.Duration(p.config.Current().UI.Sessions.IdleTimeoutSeconds) * time.Second
		},
		OnExpire: p.recordExpiry,
	})
	return err
}

// sweepSessions ends idle logins until ctx does.
func (p *Plane) sweepSessions(ctx context.Context) { every(ctx, sweepEvery, p.sessions.Sweep) }

func (p *Plane) recordExpiry(session authn.Session) {
	c := &Caller{
		origin:  Origin{ClientIP: session.ClientIP, Ingress: session.Ingress},
		account: session.Account, session: &session,
		breakGlass: p.now().Before(session.BreakGlassUntil),
	}
	_ = p.append(p.event(c, "auth.session_expired", audit.Succeeded)) // logged; the login ends either way
}

// Session describes the caller's own login or token.
type Session struct {
	Username     string `json:"username"`
	AuthProvider string `json:"auth_provider"`
	// AccountID is what `runtowerctl user` takes.
	AccountID string     `json:"account_id"`
	Role      authn.Role `json:"role"`
	// Labs are the caller's own, as far as their ingress shows them. Nil means every lab.
	Labs []string `json:"labs"`
	// SessionID names the login or token in audit rows. It is not a credential.
	SessionID string `json:"session_id"`
	// TokenName is set if the caller sent a token.
	TokenName string `json:"token_name,omitempty"`
	Ingress   string `json:"ingress,omitempty"`
	// ExpiresAt is when it ends; using a login puts that off.
	ExpiresAt        time.Time    `json:"expires_at"`
	QuarantineAccess bool         `json:"quarantine_access"`
	SecondFactor     SecondFactor `json:"mfa"`
	// BreakGlass is nil unless it is in force.
	BreakGlass *BreakGlass `json:"break_glass"`
}

// Session returns the caller's login or token.
func (p *Plane) Session(c *Caller) (Session, error) {
	if err := p.authorize(c, opSession, subject{}); err != nil {
		return Session{}, err
	}
	return p.sessionOf(c), nil
}

func (p *Plane) sessionOf(c *Caller) Session {
	session := Session{
		Username: c.account.Username, AuthProvider: c.account.Provider, AccountID: c.account.ID(),
		Role: c.account.Role, Labs: labSet(c.account.Labs).within(c.origin.Labs), Ingress: c.origin.Ingress,
		QuarantineAccess: p.QuarantineOpen(c), SecondFactor: p.secondFactorOf(c),
	}
	if c.token != nil {
		session.SessionID, session.TokenName, session.ExpiresAt = c.token.ID, c.token.Name, c.token.ExpiresAt
		return session
	}
	session.SessionID, session.ExpiresAt = c.session.ID, c.session.ExpiresAt
	if c.breakGlass {
		session.BreakGlass = &BreakGlass{Reason: c.session.BreakGlassReason, ExpiresAt: c.session.BreakGlassUntil}
	}
	return session
}

// elevate changes what the caller's login has gained, from its next request on.
func (p *Plane) elevate(c *Caller, change func(*authn.Elevation)) error {
	return accessError(p.sessions.Elevate(c.session.ID, change))
}

// LaxCookies reports whether the configuration relaxes the login cookie to SameSite=Lax.
func (p *Plane) LaxCookies() bool { return p.config.Current().UI.Sessions.SameSite == "lax" }
