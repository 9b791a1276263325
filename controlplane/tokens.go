package controlplane

import (
	"cmp"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/runtower/runtower/authn"
)

// The account has a token of that name; revoke it or choose another name.
const reasonTokenExists = "token_exists"

// TokenList is a page of the caller's tokens, oldest first.
type TokenList struct {
	Tokens     []authn.Token `json:"tokens"`
	NextCursor string        `json:"next_cursor"`
}

// NewToken is a token with its secret, which cannot be had again.
type NewToken struct {
	authn.Token
	Secret string `json:"token"`
}

// Tokens lists the caller's own tokens.
func (p *Plane) Tokens(c *Caller, page Page) (list TokenList, err error) {
	if err := p.authorize(c, opListTokens, subject{}); err != nil {
		return list, err
	}
	all, err := p.accounts.Tokens().List(c.account.ID())
	if err != nil {
		return list, err
	}
	list.Tokens, list.NextCursor, err = paginate(all, page)
	return list, err
}

// CreateToken makes a token that acts as the caller. Zero seconds means [authn.DefaultTokenTTL].
func (p *Plane) CreateToken(c *Caller, name string, ttlSeconds int64) (NewToken, error) {
	const maxSeconds = int64(authn.MaxTokenTTL / time.Second)
	ttlSeconds = cmp.Or(ttlSeconds, int64(authn.DefaultTokenTTL/time.Second))
	var made NewToken
	err := p.perform(c, opCreateToken, request{
		target: map[string]any{"username": c.account.Username, "name": p.redact(name), "ttl_seconds": ttlSeconds},
		check: func() error {
			if ttlSeconds < 1 || ttlSeconds > maxSeconds {
				return Invalidf("ttl_seconds: a token lasts from 1 to %d seconds", maxSeconds)
			}
			return nil
		},
		act: func() (err error) {
			tokens := p.accounts.Tokens()
			made.Secret, made.Token, err = tokens.Create(c.account.ID(), name, time.Duration(ttlSeconds)*time.Second)
			switch {
			case errors.Is(err, authn.ErrExists):
				return refuse(http.StatusConflict, reasonTokenExists, "%v", err)
			case err == nil && !p.stillValid(c): // a reset that came in between must not be outlived
				_ = tokens.Revoke(c.account.ID(), made.ID) // nobody learns the secret either way
				err = authn.ErrNoSession
			}
			return accessError(err)
		},
	})
	if err != nil {
		return NewToken{}, err
	}
	return made, nil
}

// RevokeToken ends one of the caller's own tokens, and its open streams.
func (p *Plane) RevokeToken(c *Caller, id string) error {
	target := map[string]any{"username": c.account.Username}
	return p.perform(c, opRevokeToken, request{
		target: target,
		check: func() error {
			own, err := p.accounts.Tokens().List(c.account.ID())
			if err != nil {
				return err
			}
			// An unknown id stays out of the row: it may be the token itself.
			i := slices.IndexFunc(own, func(token authn.Token) bool { return token.ID == id })
			if i < 0 {
				return NotFound("token")
			}
			target["token_id"], target["name"] = id, p.redact(own[i].Name)
			return nil
		},
		act: func() error {
			if err := p.accounts.Tokens().Revoke(c.account.ID(), id); !errors.Is(err, authn.ErrNotFound) {
				return err
			}
			return nil
		},
	})
}
