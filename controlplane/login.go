package controlplane

import (
	"context"
	"errors"
	"net/http"
	"strings"

	"github.com/runtower/runtower/audit"
	"github.com/runtower/runtower/authn"
)

const (
	// The user name or password is wrong, or the account is disabled; `runtowerctl user` mends both.
	reasonInvalidCredentials = "auth_invalid_credentials"
	// Too many passwords or codes were wrong; wait as long as Retry-After says.
	reasonThrottled = "auth_throttled"
)

// RetryAfterDetail is the key of [Error.Details] that says how many seconds to wait.
const RetryAfterDetail = "retry_after_seconds"

// Login checks a local account's password and starts a login, which replaces the caller's present one.
// It returns the secret value for the cookie.
func (p *Plane) Login(ctx context.Context, c *Caller, username, password string) (cookie string, session Session, err error) {
	username = strings.TrimSpace(username)
	// An edge host can claim any client address, so behind one the address does not count.
	source := c.origin.ClientIP
	if c.origin.Ingress != "" {
		source = "ingress:" + c.origin.Ingress
	}
	var account authn.Account
	err = p.passwordTries.Try(ctx, source, username, func() (err error) {
		account, err = p.accounts.Authenticate(ctx, username, password)
		return err
	})
	if err != nil {
		return "", Session{}, p.refuseLogin(c, opLogin, p.claimed(username), accessError(err))
	}
	return p.startLogin(c, opLogin, account)
}

// claimed returns who a stranger says they are. Text that cannot be a user name stays out of the
// audit log, because it is most likely a password in the wrong field.
func (p *Plane) claimed(username string) authn.Identity {
	if authn.CheckUsername(username) != nil {
		return authn.Identity{Username: "(not a user name)"}
	}
	return authn.Identity{Username: p.redact(username)}
}

// refuseLogin audits a refusal, within the bounds on what strangers may add to the log. With no log the
// answer is the same as for a right password, so that nobody can guess off the record.
func (p *Plane) refuseLogin(c *Caller, op *Operation, who authn.Identity, refusal error) error {
	known := AsError(refusal)
	outcome := audit.Denied
	if known.Status == http.StatusUnauthorized || known.Status >= http.StatusInternalServerError {
		outcome = audit.Failed
	}
	event := p.event(&Caller{origin: c.origin, account: authn.Account{Identity: who}}, op.Action, outcome)
	event.ReasonCode = known.ReasonCode
	if who.Subject != "" {
		event.Target["account_id"] = who.ID()
	}
	if err := p.audit.AppendStranger(event); err != nil {
		return unaudited(err, "nobody can sign in")
	}
	return refusal
}

// startLogin hands out a cookie only once the login's row is durable.
func (p *Plane) startLogin(c *Caller, op *Operation, account authn.Account) (string, Session, error) {
	cookie, session := p.sessions.Create(account, authn.Origin{ClientIP: c.origin.ClientIP, Ingress: c.origin.Ingress})
	fresh := &Caller{origin: c.origin, account: account, session: &session}
	target := map[string]any{"role": account.Role, "labs": account.Labs}
	if account.Provider != authn.ProviderLocal {
		target["account_id"], target["groups"] = account.ID(), account.Groups
	}
	if c.session != nil {
		target["replaces_session_id"] = c.session.ID
	}
	if err := p.record(fresh, op, request{target: target}, audit.Succeeded, nil); err != nil {
		p.sessions.Revoke(session.ID)
		return "", Session{}, unaudited(err, "nobody can sign in")
	}
	if c.session != nil {
		p.sessions.Revoke(c.session.ID)
	}
	return cookie, p.sessionOf(fresh), nil
}

// Logout ends the caller's login, and with it their open streams.
func (p *Plane) Logout(c *Caller) error {
	return p.perform(c, opLogout, request{act: func() error {
		p.sessions.Revoke(c.session.ID)
		return nil
	}})
}

// accessError gives an error of package authn its status and reason code.
func accessError(err error) error {
	if throttled, ok := errors.AsType[*authn.ThrottledError](err); ok {
		return refuse(http.StatusTooManyRequests, reasonThrottled, "%v", throttled).
			with(RetryAfterDetail, int(throttled.RetryAfter.Seconds()))
	}
	switch {
	case errors.Is(err, authn.ErrInvalidCredentials):
		return refuse(http.StatusUnauthorized, reasonInvalidCredentials, "the user name or password is wrong")
	case errors.Is(err, authn.ErrInvalidCode):
		return refuse(http.StatusForbidden, reasonInvalidCode, "that code is wrong or was used before: wait for the app's next one")
	case errors.Is(err, authn.ErrNoSession), errors.Is(err, authn.ErrDisabled):
		return new(Caller).RequireSignIn()
	case errors.Is(err, authn.ErrInvalid):
		return Invalidf("%v", err)
	default:
		return err
	}
}
