package authn

import (
	"crypto/rand"
	"fmt"
	"slices"
	"strings"
	"time"
)

const (
	usersFile    = "users.json"
	usersVersion = "runtower:users:v1"
)

// directory is users.json. Tokens and second factors live inside their
// account, so that one rename both resets a password and revokes them.
type directory struct {
	Users []record `json:"users"`
}

type record struct {
	Identity
	Issuer       string    `json:"issuer,omitempty"`
	Groups       []string  `json:"groups,omitempty"`
	PasswordHash string    `json:"password_hash,omitempty"`
	Disabled     bool      `json:"disabled"`
	CreatedAt    time.Time `json:"created_at"`
	// Stamp changes whenever the account's sessions must end. That is how a
	// command in another process signs someone out.
	Stamp  string        `json:"stamp"`
	TOTP   *totpRecord   `json:"totp,omitempty"`
	Tokens []tokenRecord `json:"tokens,omitempty"`
}

// find returns the record with that ID, taking a local name in any case.
func (d *directory) find(id string) (*record, error) {
	key := id
	if !strings.Contains(id, ":") {
		key = strings.ToLower(id)
	}
	for i := range d.Users {
		if d.Users[i].ID() == key {
			return &d.Users[i], nil
		}
	}
	return nil, fmt.Errorf("user %.80q %w", id, ErrNotFound)
}

func (d *directory) add(r record) {
	d.Users = append(d.Users, r)
	slices.SortFunc(d.Users, func(a, b record) int { return strings.Compare(a.ID(), b.ID()) })
}

// signOut ends every session and token of the account.
func (r *record) signOut() {
	r.Stamp = rand.Text()
	r.Tokens = nil
}

// account copies the record: the original belongs to a shared cache.
func (r *record) account() Account {
	account := Account{
		Identity: r.Identity, Issuer: r.Issuer, Groups: slices.Clone(r.Groups),
		Disabled: r.Disabled, CreatedAt: r.CreatedAt, stamp: r.Stamp,
	}
	account.Labs = slices.Clone(r.Labs)
	if r.TOTP != nil {
		account.Enrolled, account.RecoveryCodes = true, len(r.TOTP.Recovery)
	}
	return account
}
