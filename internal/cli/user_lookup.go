package cli

import (
	"errors"
	"fmt"

	"github.com/runtower/runtower/authn"
)

func (g *globals) chosenAccounts(names []string) ([]authn.Account, error) {
	if len(names) > 0 {
		_, account, err := g.account(names[0])
		return []authn.Account{account}, err
	}
	accounts, err := g.accounts()
	if err != nil {
		return nil, err
	}
	return accounts.List()
}

func (g *globals) accounts() (*authn.Accounts, error) {
	return authn.OpenAccounts(g.workspace().State(), authn.Options{})
}

func (g *globals) account(id string) (*authn.Accounts, authn.Account, error) {
	accounts, err := g.accounts()
	if err != nil {
		return nil, authn.Account{}, err
	}
	account, err := accounts.Get(id)
	if errors.Is(err, authn.ErrNotFound) {
		err = fmt.Errorf("%w in %s: 'runtowerctl user list' shows each account's ID", err, g.workspace())
	}
	return accounts, account, err
}

func (g *globals) localAccount(id, whyOnlyLocal string) (*authn.Accounts, authn.Account, error) {
	accounts, account, err := g.account(id)
	if err == nil && account.Provider != authn.ProviderLocal {
		err = fmt.Errorf("%s signs in through %s, so %s", account.ID(), account.Provider, whyOnlyLocal)
	}
	return accounts, account, err
}

func accountTarget(account authn.Account) map[string]any {
	target := map[string]any{"username": account.Username}
	if account.Provider != authn.ProviderLocal {
		target["account_id"] = account.ID()
	}
	return target
}
