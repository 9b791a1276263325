package authn

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/runtower/runtower/internal/ids"
	"github.com/runtower/runtower/internal/statefile"
)

// Account is a stored identity. It holds no secret.
type Account struct {
	Identity
	// Issuer and Groups are what a provider said at the last single sign-on.
	Issuer    string    `json:"issuer,omitempty"`
	Groups    []string  `json:"groups,omitempty"`
	Disabled  bool      `json:"disabled"`
	CreatedAt time.Time `json:"created_at"`
	// Enrolled tells whether it has a second factor, and RecoveryCodes how many are unused.
	Enrolled      bool `json:"mfa_enrolled"`
	RecoveryCodes int  `json:"recovery_codes_left"`

	stamp string
}

// Options adjusts [OpenAccounts]. The zero value is ready for use.
type Options struct {
	// MaxConcurrentHashes bounds the password checks that run at once, at
	// 19 MiB each; the rest wait. The default is 2.
	MaxConcurrentHashes int
	// Now is the clock of the accounts and of their tokens and sessions.
	Now func() time.Time
	// NewID makes the public ids of tokens and sessions.
	NewID func() string
}

// Accounts is the set of accounts in one directory. It is safe for concurrent
// use. Wherever a method takes an id, that is an [Identity.ID]; a local user
// name does in any letter case.
type Accounts struct {
	dir    string
	file   *statefile.File[directory]
	hasher hasher
	now    func() time.Time
	newID  func() string
}

// OpenAccounts opens stateDir/users.json, which the first change creates. It
// fails if the file is damaged or from a newer release.
func OpenAccounts(stateDir string, opts Options) (*Accounts, error) {
	a := &Accounts{
		dir:    stateDir,
		file:   statefile.New[directory](filepath.Join(stateDir, usersFile), usersVersion),
		hasher: newHasher(cmp.Or(max(opts.MaxConcurrentHashes, 0), 2)),
		now:    opts.Now,
		newID:  opts.NewID,
	}
	if a.now == nil {
		a.now = time.Now
	}
	if a.newID == nil {
		a.newID = ids.New
	}
	if _, err := a.file.Load(); err != nil {
		return nil, err
	}
	return a, nil
}

// Create adds a local account. Nil labs means every lab.
func (a *Accounts) Create(username, password string, role Role, labs []string) (Account, error) {
	if err := CheckUsername(username); err != nil {
		return Account{}, err
	}
	identity, err := Identity{Username: username, Provider: ProviderLocal, Role: role, Labs: labs}.normalised()
	if err != nil {
		return Account{}, err
	}
	r := record{Identity: identity, CreatedAt: a.timestamp()}
	r.signOut()
	if r.PasswordHash, err = a.hasher.hash(password); err != nil {
		return Account{}, err
	}
	err = a.file.Update(func(d *directory) error {
		if taken, err := d.find(username); err == nil {
			return fmt.Errorf("user %q %w", taken.Username, ErrExists)
		}
		d.add(r)
		return nil
	})
	if err != nil {
		return Account{}, err
	}
	return r.account(), nil
}

// Authenticate checks a local account's password. Any fault in the name or the
// password gives [ErrInvalidCredentials], after the same work.
func (a *Accounts) Authenticate(ctx context.Context, username, password string) (Account, error) {
	if len(password) > maxPasswordBytes {
		return Account{}, ErrInvalidCredentials
	}
	r, err := a.load(strings.TrimSpace(username))
	if errors.Is(err, ErrNotFound) {
		r = &record{}
	} else if err != nil {
		return Account{}, err
	}
	ok, err := a.hasher.matches(ctx, password, r.PasswordHash)
	if err != nil {
		return Account{}, err
	}
	if !ok || r.Disabled {
		return Account{}, ErrInvalidCredentials
	}
	return r.account(), nil
}

// Get returns one account.
func (a *Accounts) Get(id string) (Account, error) {
	r, err := a.load(id)
	if err != nil {
		return Account{}, err
	}
	return r.account(), nil
}

// List returns every account, ordered by ID.
func (a *Accounts) List() ([]Account, error) {
	d, err := a.file.Load()
	if err != nil {
		return nil, err
	}
	accounts := make([]Account, len(d.Users))
	for i := range d.Users {
		accounts[i] = d.Users[i].account()
	}
	return accounts, nil
}

// SetAccess replaces the role and labs, for open sessions and tokens too. Nil
// labs means every lab.
func (a *Accounts) SetAccess(id string, role Role, labs []string) error {
	return a.update(id, func(r *record) (err error) {
		r.Role, r.Labs = role, labs
		r.Identity, err = r.normalised()
		return err
	})
}

// ResetPassword sets a local account's password and ends its sessions and tokens.
func (a *Accounts) ResetPassword(id, password string) error {
	hash, err := a.hasher.hash(password)
	if err != nil {
		return err
	}
	return a.update(id, func(r *record) error {
		if r.Provider != ProviderLocal {
			return fmt.Errorf("%w request: %q signs in through %s and has no password here", ErrInvalid, id, r.Provider)
		}
		r.PasswordHash = hash
		r.signOut()
		return nil
	})
}

// Disable shuts an account out and ends its sessions and tokens.
func (a *Accounts) Disable(id string) error {
	return a.update(id, func(r *record) error {
		r.Disabled = true
		r.signOut()
		return nil
	})
}

// Enable lets an account sign in again. What Disable ended stays ended.
func (a *Accounts) Enable(id string) error {
	return a.update(id, func(r *record) error {
		r.Disabled = false
		return nil
	})
}

// SignOut ends every session and token of an account, which can still sign in.
func (a *Accounts) SignOut(id string) error {
	return a.update(id, func(r *record) error {
		r.signOut()
		return nil
	})
}

// load returns a record from the cache; the caller must not change it.
func (a *Accounts) load(id string) (*record, error) {
	d, err := a.file.Load()
	if err != nil {
		return nil, err
	}
	return d.find(id)
}

func (a *Accounts) update(id string, change func(*record) error) error {
	return a.file.Update(func(d *directory) error {
		r, err := d.find(id)
		if err != nil {
			return err
		}
		return change(r)
	})
}

func (a *Accounts) timestamp() time.Time { return a.now().UTC().Truncate(time.Second) }
