package authn

import (
	"fmt"
	"strings"
)

// Admit records a sign-in that a provider vouched for, creating the account or
// bringing its name, role, labs and groups up to date. It never touches a local
// account, whatever the name. A disabled account gives [ErrDisabled].
//
// The issuer says which installation of the provider spoke. The same subject
// from another issuer is another person, who inherits no token, session or
// second factor.
func (a *Accounts) Admit(identity Identity, issuer string, groups []string) (Account, error) {
	if identity.Provider == ProviderLocal || !printable(identity.Provider, 32) || strings.Contains(identity.Provider, ":") {
		return Account{}, fmt.Errorf("%w provider %.80q", ErrInvalid, identity.Provider)
	}
	if !printable(identity.Subject, 255) {
		return Account{}, fmt.Errorf("%w subject %.80q from the provider: it must be 1 to 255 printable characters", ErrInvalid, identity.Subject)
	}
	if !printable(identity.Username, 255) {
		identity.Username = identity.Subject
	}
	identity, err := identity.normalised()
	if err != nil {
		return Account{}, err
	}
	var account Account
	err = a.file.Update(func(d *directory) error {
		fresh := record{Identity: identity, Issuer: issuer, Groups: groups, CreatedAt: a.timestamp()}
		fresh.signOut()
		r, err := d.find(identity.ID())
		switch {
		case err != nil:
			d.add(fresh)
			r = &fresh
		case r.Disabled:
			return ErrDisabled
		case r.Issuer != issuer:
			*r = fresh
		default:
			r.Identity, r.Groups = identity, groups
		}
		account = r.account()
		return nil
	})
	if err != nil {
		return Account{}, err
	}
	return account, nil
}
