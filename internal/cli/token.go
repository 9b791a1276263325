package cli

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/runtower/runtower/authn"
)

func newTokenCommand(g *globals) *cobra.Command {
	return group("token", "Manage bearer tokens for scripts",
		newTokenCreateCommand(g), newTokenListCommand(g), newTokenRevokeCommand(g))
}

func newTokenCreateCommand(g *globals) *cobra.Command {
	var name, lifetime string
	cmd := &cobra.Command{
		Use:     "create USER --name NAME",
		Short:   "Print a new token that acts as USER; it is shown only once",
		Example: "  export RUNTOWER_TOKEN=$(runtowerctl token create ops --name nightly --ttl 30d)",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			ttl, err := parseTokenTTL(lifetime)
			if err != nil {
				return err
			}
			accounts, account, err := g.account(args[0])
			if err != nil {
				return err
			}
			var created struct {
				Secret string `json:"token"`
				authn.Token
			}
			target := accountTarget(account)
			target["name"], target["ttl_seconds"] = g.redact(name), int64(ttl.Seconds())
			err = g.audited("token.create", target, func() (err error) {
				created.Secret, created.Token, err = accounts.Tokens().Create(account.ID(), name, ttl)
				return err
			})
			if err != nil {
				return err
			}
			if g.json {
				return printJSON(cmd, created)
			}
			notef(cmd, "Token %q of %s expires at %s. It cannot be shown again.", created.Name, created.Owner, created.ExpiresAt.Format(time.RFC3339))
			_, err = fmt.Fprintln(cmd.OutOrStdout(), created.Secret)
			return err
		},
	}
	cmd.Flags().StringVar(&name, "name", "", "`NAME` that says what the token is for")
	cmd.Flags().StringVar(&lifetime, "ttl", "90d", "lifetime, a `DURATION` such as 12h or 30d")
	_ = cmd.MarkFlagRequired("name")
	return cmd
}

func parseTokenTTL(text string) (time.Duration, error) {
	var parsed lifetime
	err := parsed.Set(text)
	ttl := time.Duration(parsed)
	if err != nil || ttl < time.Second || ttl > authn.MaxTokenTTL {
		return 0, usageErrorf("--ttl %q: give a lifetime from 1s to 3650d, such as 12h or 30d", text)
	}
	return ttl, nil
}

func newTokenListCommand(g *globals) *cobra.Command {
	return &cobra.Command{
		Use:   "list [USER]",
		Short: "List the tokens that still work",
		Args:  cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			_, tokens, err := g.tokensOf(strings.Join(args, ""))
			if err != nil {
				return err
			}
			rows := make([][]string, len(tokens))
			for i, t := range tokens {
				rows[i] = []string{t.ID, t.Owner, t.Name, t.CreatedAt.Format(time.RFC3339), t.ExpiresAt.Format(time.RFC3339)}
			}
			return g.printTable(cmd, map[string]any{"tokens": tokens}, []string{"ID", "USER", "NAME", "CREATED", "EXPIRES"}, rows)
		},
	}
}

func newTokenRevokeCommand(g *globals) *cobra.Command {
	var name string
	cmd := &cobra.Command{
		Use:     "revoke [USER] ID|NAME",
		Short:   "End a token at once",
		Example: "  runtowerctl token revoke ops nightly",
		Args:    cobra.RangeArgs(1, 2),
		RunE: func(cmd *cobra.Command, args []string) error {
			if name != "" {
				args = append(args, name)
			}
			if len(args) > 2 {
				return usageErrorf("name the token once: as an argument or with --name")
			}
			owner, wanted := strings.Join(args[:len(args)-1], ""), args[len(args)-1]
			store, tokens, err := g.tokensOf(owner)
			if err != nil {
				return err
			}
			token, err := pickToken(tokens, wanted)
			if err != nil {
				return err
			}
			target := map[string]any{"username": token.Owner, "name": g.redact(token.Name), "token_id": token.ID}
			if err := g.auditedOrReport("token.revoke", target, func() error { return store.Revoke(token.Owner, token.ID) }); err != nil {
				return err
			}
			notef(cmd, "Token %q of %s is revoked.", token.Name, token.Owner)
			return nil
		},
	}
	cmd.Flags().StringVar(&name, "name", "", "the token's `NAME`, as given to create")
	return cmd
}

// pickToken never repeats wanted in an error, since someone may pass the token itself.
func pickToken(tokens []authn.Token, wanted string) (authn.Token, error) {
	tokens = slices.DeleteFunc(tokens, func(t authn.Token) bool { return t.ID != wanted && t.Name != wanted })
	switch len(tokens) {
	case 0:
		return authn.Token{}, fmt.Errorf("token %w: 'runtowerctl token list' shows the IDs and names", authn.ErrNotFound)
	case 1:
		return tokens[0], nil
	}
	return authn.Token{}, fmt.Errorf("%d users have a token of that name: put the user before it, or give the ID", len(tokens))
}

// tokensOf lists one account's tokens, or all if owner is empty.
func (g *globals) tokensOf(owner string) (authn.Tokens, []authn.Token, error) {
	accounts, err := g.accounts()
	if err != nil {
		return authn.Tokens{}, nil, err
	}
	tokens, err := accounts.Tokens().List(owner)
	return accounts.Tokens(), tokens, err
}
