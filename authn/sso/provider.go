package sso

import (
	"context"
	"crypto/cipher"
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"time"

	"golang.org/x/oauth2"
)

var (
	// ErrUnavailable marks a provider that cannot be reached or answers nonsense.
	ErrUnavailable = errors.New("the sign-in provider is unavailable")
	// ErrRefused marks a sign-in that the provider turned down, or whose proof is not valid.
	ErrRefused = errors.New("the sign-in was refused")
	// ErrState marks a callback that belongs to no sign-in begun in this browser lately.
	ErrState = errors.New("the sign-in was not begun in this browser, or took too long")
	// ErrNoMapping marks a person to whom the rules give no role.
	ErrNoMapping = errors.New("none of the person's groups is mapped to a role")
)

// FlowTimeout is how long a person has between Begin and Finish.
const FlowTimeout = 10 * time.Minute

// exchangeTimeout bounds all the requests of one Begin or Finish together.
const exchangeTimeout = 20 * time.Second

// Profile is what a provider says of a person.
type Profile struct {
	// Provider is "oidc" or "github", and Issuer the installation's address.
	Provider, Issuer string
	// Subject is the provider's stable id. Username may change, or be empty.
	Subject, Username string
	Groups            []string
}

// Client is how this application is registered with a provider.
type Client struct {
	ID, Secret string
	// HTTP makes the requests to the provider. Nil means the default client.
	HTTP *http.Client
	// Now is the clock for expiry. Nil means time.Now.
	Now func() time.Time
}

// Trip is the caller's part of one sign-in, which Finish hands back unaltered.
type Trip struct {
	// RedirectURL is the callback, as registered with the provider.
	RedirectURL string
	// Data is free, such as the page to return to. Keep it short: it rides in a cookie.
	Data map[string]string
}

// Provider runs sign-ins against one provider. It is safe for concurrent use.
// A ticket is good only with the Provider value that made it.
type Provider struct {
	name, issuer string
	client       Client
	dialect      dialect
	sealer       cipher.AEAD
}

// dialect is what differs between providers on top of OAuth 2.0.
type dialect interface {
	config(ctx context.Context) (oauth2.Config, error)
	authOptions(nonce string) []oauth2.AuthCodeOption
	profile(ctx context.Context, token *oauth2.Token, nonce string) (Profile, error)
}

func newProvider(name, issuer string, client Client, d dialect) (*Provider, error) {
	if client.ID == "" {
		return nil, errors.New("the client id is empty")
	}
	sealer, err := newSealer()
	if err != nil {
		return nil, err
	}
	return &Provider{name: name, issuer: issuer, client: client, dialect: d, sealer: sealer}, nil
}

func (c Client) withDefaults() Client {
	if c.HTTP == nil {
		c.HTTP = http.DefaultClient
	}
	if c.Now == nil {
		c.Now = time.Now
	}
	return c
}

// Name is "oidc" or "github".
func (p *Provider) Name() string { return p.name }

// Issuer is the address that tells this installation of the provider from others.
func (p *Provider) Issuer() string { return p.issuer }

// Begin starts a sign-in. Send the browser to authURL, and have it keep ticket
// in an HttpOnly cookie for [FlowTimeout].
func (p *Provider) Begin(ctx context.Context, trip Trip) (authURL, ticket string, err error) {
	ctx, cancel := p.context(ctx)
	defer cancel()
	config, err := p.config(ctx, trip)
	if err != nil {
		return "", "", err
	}
	f := flow{Trip: trip, State: rand.Text(), Nonce: rand.Text(), Verifier: oauth2.GenerateVerifier(), Begun: p.client.Now()}
	if ticket, err = p.seal(f); err != nil {
		return "", "", err
	}
	options := append(p.dialect.authOptions(f.Nonce), oauth2.S256ChallengeOption(f.Verifier))
	return config.AuthCodeURL(f.State, options...), ticket, nil
}

// Finish completes a sign-in from the query of the callback. The trip comes
// back with every error but [ErrState].
func (p *Provider) Finish(ctx context.Context, ticket string, callback url.Values) (Profile, Trip, error) {
	f, ok := p.unseal(ticket)
	if !ok || p.client.Now().Sub(f.Begun) >= FlowTimeout ||
		subtle.ConstantTimeCompare([]byte(callback.Get("state")), []byte(f.State)) != 1 {
		return Profile{}, Trip{}, ErrState
	}
	profile, err := p.redeem(ctx, f, callback)
	if err != nil {
		return Profile{}, f.Trip, err
	}
	profile.Provider, profile.Issuer = p.name, p.issuer
	return profile, f.Trip, nil
}

func (p *Provider) redeem(ctx context.Context, f flow, callback url.Values) (Profile, error) {
	if callback.Get("code") == "" {
		return Profile{}, fmt.Errorf("%w: the provider said %.80q", ErrRefused, callback.Get("error"))
	}
	ctx, cancel := p.context(ctx)
	defer cancel()
	config, err := p.config(ctx, f.Trip)
	if err != nil {
		return Profile{}, err
	}
	token, err := config.Exchange(ctx, callback.Get("code"), oauth2.VerifierOption(f.Verifier))
	if answer, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		// The body is left out: it could repeat the request, secret and all.
		if answer.ErrorCode == "" || answer.Response.StatusCode >= http.StatusInternalServerError {
			return Profile{}, fmt.Errorf("%w: its token endpoint answered %d", ErrUnavailable, answer.Response.StatusCode)
		}
		return Profile{}, fmt.Errorf("%w: the token endpoint said %.80q", ErrRefused, answer.ErrorCode)
	}
	if err != nil {
		return Profile{}, fmt.Errorf("%w: %w", ErrUnavailable, err)
	}
	return p.dialect.profile(ctx, token, f.Nonce)
}

func (p *Provider) config(ctx context.Context, trip Trip) (oauth2.Config, error) {
	config, err := p.dialect.config(ctx)
	config.ClientID, config.ClientSecret, config.RedirectURL = p.client.ID, p.client.Secret, trip.RedirectURL
	return config, err
}

// context carries the HTTP client to oauth2 and go-oidc, which look for it there.
func (p *Provider) context(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeout(context.WithValue(ctx, oauth2.HTTPClient, p.client.HTTP), exchangeTimeout)
}

// checkAddress refuses an address at which secrets would cross a network in the clear.
func checkAddress(what, address string) error {
	u, err := url.Parse(address)
	if err != nil || u.Host == "" {
		return fmt.Errorf("%s %q is not a URL: write it as https://host/path", what, address)
	}
	ip, _ := netip.ParseAddr(u.Hostname())
	if u.Scheme == "https" || u.Scheme == "http" && (ip.IsLoopback() || u.Hostname() == "localhost") {
		return nil
	}
	return fmt.Errorf("%s %q must start with https:// (plain HTTP is allowed on loopback only)", what, address)
}
