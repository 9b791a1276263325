package sso

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"
)

// OIDCOptions describes an OpenID Connect provider.
type OIDCOptions struct {
	// Issuer must be exactly what the provider's discovery document says.
	Issuer string
	// Scopes are asked for beside "openid". Nil means profile and email.
	Scopes []string
	// GroupsClaim defaults to "groups". Dots reach into objects: "realm_access.roles".
	GroupsClaim string
	// UsernameClaim defaults to "preferred_username"; without it the e-mail address serves.
	UsernameClaim string
}

// NewOIDC returns an OpenID Connect provider, without contacting it. Claims
// that the ID token lacks are sought at the UserInfo endpoint.
func NewOIDC(client Client, opts OIDCOptions) (*Provider, error) {
	if err := checkAddress("the issuer", opts.Issuer); err != nil {
		return nil, err
	}
	if opts.Scopes == nil {
		opts.Scopes = []string{oidc.ScopeProfile, oidc.ScopeEmail}
	}
	if !slices.Contains(opts.Scopes, oidc.ScopeOpenID) {
		opts.Scopes = append([]string{oidc.ScopeOpenID}, opts.Scopes...)
	}
	opts.GroupsClaim = cmp.Or(opts.GroupsClaim, "groups")
	opts.UsernameClaim = cmp.Or(opts.UsernameClaim, "preferred_username")
	client = client.withDefaults()
	return newProvider("oidc", opts.Issuer, client, &openID{opts: opts, client: client})
}

type openID struct {
	opts       OIDCOptions
	client     Client
	discovered atomic.Pointer[oidc.Provider]
}

func (o *openID) config(ctx context.Context) (oauth2.Config, error) {
	provider := o.discovered.Load()
	if provider == nil {
		var err error
		if provider, err = o.discover(ctx); err != nil {
			return oauth2.Config{}, fmt.Errorf("%w: %w", ErrUnavailable, err)
		}
		o.discovered.Store(provider)
	}
	return oauth2.Config{Endpoint: provider.Endpoint(), Scopes: o.opts.Scopes}, nil
}

func (o *openID) discover(ctx context.Context) (*oidc.Provider, error) {
	provider, err := oidc.NewProvider(ctx, o.opts.Issuer)
	if err != nil {
		return nil, err
	}
	return provider, cmp.Or(
		checkAddress("its authorization endpoint", provider.Endpoint().AuthURL),
		checkAddress("its token endpoint", provider.Endpoint().TokenURL),
	)
}

func (*openID) authOptions(nonce string) []oauth2.AuthCodeOption {
	return []oauth2.AuthCodeOption{oidc.Nonce(nonce)}
}

func (o *openID) profile(ctx context.Context, token *oauth2.Token, nonce string) (Profile, error) {
	subject, signed, err := o.verify(ctx, token, nonce)
	if err != nil {
		return Profile{}, fmt.Errorf("%w: %w", ErrRefused, err)
	}
	groups, username := signed.texts(o.opts.GroupsClaim), signed.texts(o.opts.UsernameClaim)
	if groups == nil || username == nil {
		more, err := o.userInfo(ctx, token, subject)
		if groups == nil {
			if err != nil {
				return Profile{}, err
			}
			groups = more.texts(o.opts.GroupsClaim)
		}
		username = slices.Concat(username, more.texts(o.opts.UsernameClaim), signed.texts("email"), more.texts("email"))
	}
	return Profile{Subject: subject, Username: cmp.Or(username...), Groups: groups}, nil
}

// verify follows OpenID Connect Core 1.0, section 3.1.3.7. go-oidc checks the
// signature, issuer, audience and expiry, and leaves the rest to its caller.
func (o *openID) verify(ctx context.Context, token *oauth2.Token, nonce string) (string, claims, error) {
	raw, _ := token.Extra("id_token").(string)
	id, err := o.discovered.Load().Verifier(&oidc.Config{ClientID: o.client.ID, Now: o.client.Now}).Verify(ctx, raw)
	if err != nil {
		return "", nil, err
	}
	var signed claims
	if err := id.Claims(&signed); err != nil {
		return "", nil, err
	}
	party := cmp.Or(signed.texts("azp")...)
	switch {
	case id.Nonce != nonce:
		return "", nil, fmt.Errorf("the ID token of %.80q belongs to another sign-in", id.Subject)
	case id.Subject == "":
		return "", nil, fmt.Errorf("the ID token from %s has no subject", id.Issuer)
	case party != "" && party != o.client.ID:
		return "", nil, fmt.Errorf("the ID token was issued to the client %.80q", party)
	}
	return id.Subject, signed, nil
}

func (o *openID) userInfo(ctx context.Context, token *oauth2.Token, subject string) (claims, error) {
	provider := o.discovered.Load()
	if provider.UserInfoEndpoint() == "" {
		return claims{}, nil
	}
	info, err := provider.UserInfo(ctx, oauth2.StaticTokenSource(token))
	if err != nil {
		return nil, fmt.Errorf("%w: UserInfo: %w", ErrUnavailable, err)
	}
	if info.Subject != subject {
		return nil, fmt.Errorf("%w: UserInfo describes another person than the ID token", ErrRefused)
	}
	var more claims
	if err := info.Claims(&more); err != nil {
		return nil, fmt.Errorf("%w: UserInfo: %w", ErrUnavailable, err)
	}
	return more, nil
}

type claims map[string]any

// texts returns a claim that is a string or a list of strings, or nil if there
// is none. The whole name is tried first, since a claim may be named by a URL.
func (c claims) texts(name string) []string {
	switch value := c[name].(type) {
	case string:
		return []string{value}
	case []any:
		texts := []string{}
		for _, item := range value {
			if text, ok := item.(string); ok {
				texts = append(texts, text)
			}
		}
		return texts
	}
	outer, rest, _ := strings.Cut(name, ".")
	if inner, ok := c[outer].(map[string]any); ok {
		return claims(inner).texts(rest)
	}
	return nil
}
