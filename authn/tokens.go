package authn

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
)

const (
	// DefaultTokenTTL is the lifetime of a token for which none is asked.
	DefaultTokenTTL = 90 * 24 * time.Hour
	// MaxTokenTTL is the longest lifetime of a token.
	MaxTokenTTL = 3650 * 24 * time.Hour

	// tokenPrefix lets people and secret scanners recognise a token.
	tokenPrefix      = "rtw_"
	maxTokensPerUser = 100
	maxTokenName     = 64
)

// Token describes a bearer token. It holds no secret.
type Token struct {
	ID   string `json:"token_id"`
	Name string `json:"name"`
	// Owner is the ID of the account that the token acts as.
	Owner     string    `json:"owner"`
	CreatedAt time.Time `json:"created_at"`
	ExpiresAt time.Time `json:"expires_at"`
}

type tokenRecord struct {
	Token
	SHA256 string `json:"sha256"`
}

// Tokens are the bearer tokens of a set of accounts. A token has no rights of
// its own: it stands for its owner as the owner is at each use.
type Tokens struct{ accounts *Accounts }

// Tokens returns the accounts' bearer tokens.
func (a *Accounts) Tokens() Tokens { return Tokens{accounts: a} }

// Create makes a token and returns its secret, which is not stored and cannot
// be had again. A zero ttl means [DefaultTokenTTL]. An account has at most 100
// unexpired tokens, each with a name of its own.
func (t Tokens) Create(owner, name string, ttl time.Duration) (secret string, token Token, err error) {
	name = strings.TrimSpace(name)
	if !printable(name, maxTokenName) {
		return "", Token{}, fmt.Errorf("%w token name %.80q: use 1 to %d printable characters", ErrInvalid, name, maxTokenName)
	}
	ttl = cmp.Or(ttl, DefaultTokenTTL)
	if ttl < time.Second || ttl > MaxTokenTTL {
		return "", Token{}, fmt.Errorf("%w token lifetime %s: use one second to 3650 days", ErrInvalid, ttl)
	}
	now := t.accounts.now().UTC().Truncate(time.Millisecond)
	secret = tokenPrefix + newSecret()
	token = Token{ID: t.accounts.newID(), Name: name, CreatedAt: now, ExpiresAt: now.Add(ttl)}
	err = t.accounts.update(owner, func(r *record) error {
		r.Tokens = slices.DeleteFunc(r.Tokens, func(old tokenRecord) bool { return !now.Before(old.ExpiresAt) })
		switch {
		case r.Disabled:
			return fmt.Errorf("user %q: %w", r.ID(), ErrDisabled)
		case slices.ContainsFunc(r.Tokens, func(old tokenRecord) bool { return old.Name == name }):
			return fmt.Errorf("token %q of %s %w: revoke it or choose another name", name, r.ID(), ErrExists)
		case len(r.Tokens) >= maxTokensPerUser:
			return fmt.Errorf("%w request: %s has %d tokens already; revoke one", ErrInvalid, r.ID(), maxTokensPerUser)
		}
		token.Owner = r.ID()
		r.Tokens = append(r.Tokens, tokenRecord{Token: token, SHA256: digest(secret)})
		return nil
	})
	if err != nil {
		return "", Token{}, err
	}
	return secret, token, nil
}

// Lookup returns the owner of a secret. One that is unknown, expired or revoked
// gives [ErrInvalidCredentials]. It is cheap enough to repeat while streaming.
func (t Tokens) Lookup(secret string) (Account, Token, error) {
	d, err := t.accounts.file.Load()
	if err != nil {
		return Account{}, Token{}, err
	}
	sum, now := digest(secret), t.accounts.now()
	for i := range d.Users {
		r := &d.Users[i]
		for _, token := range r.Tokens {
			if token.SHA256 == sum && now.Before(token.ExpiresAt) && !r.Disabled {
				return r.account(), token.Token, nil
			}
		}
	}
	return Account{}, Token{}, ErrInvalidCredentials
}

// List returns an account's unexpired tokens, oldest first, or every account's
// if owner is empty.
func (t Tokens) List(owner string) ([]Token, error) {
	d, err := t.accounts.file.Load()
	if err != nil {
		return nil, err
	}
	records := d.Users
	if owner != "" {
		r, err := d.find(owner)
		if err != nil {
			return nil, err
		}
		records = []record{*r}
	}
	tokens, now := []Token{}, t.accounts.now()
	for _, r := range records {
		for _, token := range r.Tokens {
			if now.Before(token.ExpiresAt) {
				tokens = append(tokens, token.Token)
			}
		}
	}
	return tokens, nil
}

// Revoke ends the owner's token with that id. Another account's token is not found.
func (t Tokens) Revoke(owner, id string) error {
	return t.accounts.update(owner, func(r *record) error {
		i := slices.IndexFunc(r.Tokens, func(token tokenRecord) bool { return token.ID == id })
		if i < 0 {
			return fmt.Errorf("token %.80q %w", id, ErrNotFound)
		}
		r.Tokens = slices.Delete(r.Tokens, i, i+1)
		return nil
	})
}
