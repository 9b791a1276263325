package controlplane

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/runtower/runtower/authn"
)

// recheckEvery is how often a stream or download looks whether its caller is still signed in.
const recheckEvery = 200 * time.Millisecond

// Credential is what a request presents. A token is used in preference to a cookie.
type Credential struct {
	Cookie string
	Token  string
	// Background marks a request that no person asked for. It does not keep an idle login alive.
	Background bool
}

// Origin is where a request came from, as the ingress saw it.
type Origin struct {
	RequestID string
	ClientIP  string
	// Ingress names the remote ingress that it came through, and Labs the most that may be
	// shown there. Nil means no bound.
	Ingress string
	Labs    []string
}

// Caller is who is behind one request: a login, a token or a stranger.
type Caller struct {
	credential Credential
	origin     Origin
	account    authn.Account
	// At most one of session and token is set.
	session *authn.Session
	token   *authn.Token
	// breakGlass is as it stood when the caller was identified.
	breakGlass bool
}

// Identify returns the caller behind a credential. One that is missing, wrong or over gives
// a stranger, for whom only public operations work.
func (p *Plane) Identify(credential Credential, origin Origin) (*Caller, error) {
	c := &Caller{credential: credential, origin: origin}
	var err error
	switch {
	case credential.Token != "":
		err = p.identifyToken(c)
	case credential.Cookie != "":
		err = p.identifyLogin(c)
	}
	if errors.Is(err, authn.ErrInvalidCredentials) || errors.Is(err, authn.ErrNoSession) {
		err = nil
	}
	return c, err
}

func (p *Plane) identifyToken(c *Caller) error {
	account, token, err := p.accounts.Tokens().Lookup(c.credential.Token)
	if err == nil {
		account, err = p.signOn.current(account)
	}
	if err == nil {
		c.account, c.token = account, &token
	}
	return err
}

func (p *Plane) identifyLogin(c *Caller) error {
	session, err := p.sessions.Lookup(c.credential.Cookie, false)
	if err != nil || session.Ingress != c.origin.Ingress { // a login works only where it was made
		return err
	}
	if !c.credential.Background {
		if session, err = p.sessions.Lookup(c.credential.Cookie, true); err != nil {
			return err
		}
	}
	if session.Account, err = p.signOn.current(session.Account); err != nil {
		return err
	}
	c.account, c.session = session.Account, &session
	c.breakGlass = session.Account.Role == authn.RoleAdmin && p.now().Before(session.BreakGlassUntil)
	return nil
}

// SignedIn reports whether the caller has a live login or token.
func (c *Caller) SignedIn() bool { return c.session != nil || c.token != nil }

// RequireSignIn returns the refusal that a stranger gets, or nil.
func (c *Caller) RequireSignIn() error {
	if c.SignedIn() {
		return nil
	}
	return refuse(http.StatusUnauthorized, reasonAuthRequired, "sign in, or send a token as \"Authorization: Bearer\"")
}

// Identity returns who the caller is. It is zero for a stranger.
func (c *Caller) Identity() authn.Identity { return c.account.Identity }

// BreakGlassUntil returns when the caller's break-glass ends, or the zero time if it is not on.
func (c *Caller) BreakGlassUntil() time.Time {
	if !c.breakGlass {
		return time.Time{}
	}
	return c.session.BreakGlassUntil
}

// RequestID returns the id of the caller's request.
func (c *Caller) RequestID() string { return c.origin.RequestID }

// stillValid reports whether the caller would be identified with the same role and labs now.
func (p *Plane) stillValid(c *Caller) bool { return p.identifyAgain(c).SignedIn() }

// identifyAgain returns the caller as they are now, or a stranger if their role or labs have changed.
func (p *Plane) identifyAgain(c *Caller) *Caller {
	credential := c.credential
	credential.Background = true
	now, err := p.Identify(credential, c.origin)
	if err != nil || now.account.Role != c.account.Role || !slices.Equal(now.account.Labs, c.account.Labs) {
		return &Caller{}
	}
	return now
}

// WhileSignedIn returns a context for a stream or a download. It ends, with the cause [ErrSignedOut],
// as soon as the caller's login or token does, or their role or labs change.
func (p *Plane) WhileSignedIn(ctx context.Context, c *Caller) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	go every(ctx, recheckEvery, func() {
		if !p.stillValid(c) {
			cancel(ErrSignedOut)
		}
	})
	return ctx, func() { cancel(nil) }
}

// ErrSignedOut ends a stream whose caller no longer has the rights that it was opened with.
var ErrSignedOut = errors.New("the login has ended")
