package cli

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/runtower/runtower/authn"
)

func newUserCommand(g *globals) *cobra.Command {
	cmd := group("user", "Manage accounts",
		newUserCreateCommand(g),
		newUserSetCommand(g),
		newUserResetPasswordCommand(g),
		userSwitch{
			use: "reset-mfa", short: "Remove an account's second factor, and end its logins and tokens",
			action: "user.reset_mfa", done: "has no second factor now, and can enrol again after signing in",
			change: (*authn.Accounts).ResetSecondFactor,
		}.command(g),
		userSwitch{
			use: "disable", short: "Shut an account out, and end its logins and tokens",
			action: "user.disable", done: "is disabled; its logins and tokens have ended",
			change: (*authn.Accounts).Disable, takesAway: true,
		}.command(g),
		userSwitch{
			use: "enable", short: "Let a disabled account sign in again",
			action: "user.enable", done: "is enabled",
			change: (*authn.Accounts).Enable,
		}.command(g),
		newUserListCommand(g),
	)
	cmd.Long = "Manage accounts. Each change is audited, and takes effect at once on a running appliance.\n\n" +
		"NAME is a local user name, or for single sign-on the ID that 'user list' shows."
	return cmd
}

func newUserCreateCommand(g *globals) *cobra.Command {
	var access accessFlags
	var password passwordFlag
	cmd := &cobra.Command{
		Use:     "create NAME",
		Short:   "Create a local account, by default an admin of every lab",
		Example: "  runtowerctl user create ops --role operator --labs red,blue",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			name := args[0]
			if err := authn.CheckUsername(name); err != nil {
				return err
			}
			role, labs, err := access.over(cmd, authn.RoleAdmin, nil)
			if err != nil {
				return err
			}
			accounts, err := g.accounts()
			if err != nil {
				return err
			}
			if taken, err := accounts.Get(name); err == nil {
				return fmt.Errorf("user %q %w: change it with 'user set' or 'user reset-password'", taken.Username, authn.ErrExists)
			}
			secret, err := password.read(cmd, name)
			if err != nil {
				return err
			}
			err = g.audited("user.create", map[string]any{"username": name, "role": role, "labs": labs}, func() error {
				_, err := accounts.Create(name, secret, role, labs)
				return err
			})
			if err != nil {
				return err
			}
			return g.reportAccess(cmd, accounts, name)
		},
	}
	access.register(cmd)
	password.register(cmd)
	return cmd
}

func newUserSetCommand(g *globals) *cobra.Command {
	var access accessFlags
	cmd := &cobra.Command{
		Use:     "set NAME",
		Short:   "Change an account's role or labs",
		Example: "  runtowerctl user set ops --role viewer\n  runtowerctl user set ops --all-labs",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			accounts, old, err := g.localAccount(args[0], "its role and labs come from auth.mappings")
			if err != nil {
				return err
			}
			role, labs, err := access.over(cmd, old.Role, old.Labs)
			if err != nil {
				return err
			}
			target := map[string]any{"username": old.Username, "role": role, "labs": labs, "old_role": old.Role, "old_labs": old.Labs}
			if err := g.audited("user.set", target, func() error { return accounts.SetAccess(old.ID(), role, labs) }); err != nil {
				return err
			}
			return g.reportAccess(cmd, accounts, old.ID())
		},
	}
	access.register(cmd)
	cmd.MarkFlagsOneRequired("role", "labs", "all-labs")
	return cmd
}

func newUserResetPasswordCommand(g *globals) *cobra.Command {
	var password passwordFlag
	cmd := &cobra.Command{
		Use:   "reset-password NAME",
		Short: "Set a new password, and end the account's logins and tokens",
		Args:  cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			accounts, account, err := g.localAccount(args[0], "it has no password here")
			if err != nil {
				return err
			}
			secret, err := password.read(cmd, account.Username)
			if err != nil {
				return err
			}
			err = g.audited("user.reset_password", accountTarget(account), func() error { return accounts.ResetPassword(account.ID(), secret) })
			if err != nil {
				return err
			}
			notef(cmd, "%s has a new password; its logins and tokens have ended.", account.Username)
			if account.Disabled {
				notef(cmd, "The account is still disabled: see 'runtowerctl user enable'.")
			}
			return nil
		},
	}
	password.register(cmd)
	return cmd
}

// userSwitch is a command that changes one thing about an account and takes no flags.
type userSwitch struct {
	use, short, action, done string
	change                   func(accounts *authn.Accounts, id string) error
	takesAway                bool // goes ahead even if it cannot be audited
}

func (s userSwitch) command(g *globals) *cobra.Command {
	return &cobra.Command{
		Use:   s.use + " NAME",
		Short: s.short,
		Args:  cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			accounts, account, err := g.account(args[0])
			if err != nil {
				return err
			}
			audited := g.audited
			if s.takesAway {
				audited = g.auditedOrReport
			}
			if err := audited(s.action, accountTarget(account), func() error { return s.change(accounts, account.ID()) }); err != nil {
				return err
			}
			notef(cmd, "%s %s.", account.ID(), s.done)
			return nil
		},
	}
}

func newUserListCommand(g *globals) *cobra.Command {
	type listed struct {
		ID string `json:"id"`
		authn.Account
	}
	return &cobra.Command{
		Use:   "list [NAME]",
		Short: "List accounts",
		Args:  cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			accounts, err := g.chosenAccounts(args)
			if err != nil {
				return err
			}
			users, rows := []listed{}, [][]string{}
			for _, a := range accounts {
				users = append(users, listed{a.ID(), a})
				state, factor := "enabled", "none"
				if a.Disabled {
					state = "disabled"
				}
				if a.Enrolled {
					factor = "totp"
				}
				rows = append(rows, []string{a.ID(), a.Username, string(a.Role), describeLabs(a.Labs), factor, state})
			}
			return g.printTable(cmd, map[string]any{"users": users}, []string{"ID", "NAME", "ROLE", "LABS", "MFA", "STATE"}, rows)
		},
	}
}

func describeLabs(labs []string) string {
	if labs == nil {
		return "(all)"
	}
	return strings.Join(labs, ",")
}
