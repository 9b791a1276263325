package cli

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/runtower/runtower/authn"
	"github.com/runtower/runtower/runbundle/inventory"
)

// accessFlags are the flags that give an account its role and labs.
type accessFlags struct {
	role    string
	labs    []string
	allLabs bool
}

func (f *accessFlags) register(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.role, "role", "", "`ROLE`: viewer, operator or admin")
	cmd.Flags().StringSliceVar(&f.labs, "labs", nil, "only these `LABS`, separated by commas")
	cmd.Flags().BoolVar(&f.allLabs, "all-labs", false, "every lab, present and future")
	cmd.MarkFlagsMutuallyExclusive("labs", "all-labs")
	roles := []string{string(authn.RoleViewer), string(authn.RoleOperator), string(authn.RoleAdmin)}
	_ = cmd.RegisterFlagCompletionFunc("role", cobra.FixedCompletions(roles, cobra.ShellCompDirectiveNoFileComp))
}

// over returns role and labs, replaced by the flags that were given.
func (f *accessFlags) over(cmd *cobra.Command, role authn.Role, labs []string) (authn.Role, []string, error) {
	if cmd.Flags().Changed("role") {
		var err error
		if role, err = authn.ParseRole(f.role); err != nil {
			return "", nil, usageErrorf("%w", err)
		}
	}
	if f.allLabs {
		return role, nil, nil
	}
	if !cmd.Flags().Changed("labs") {
		return role, labs, nil
	}
	// An empty value is most likely an unset shell variable, and must not mean every lab.
	labs = []string{}
	for _, lab := range f.labs {
		if lab = strings.TrimSpace(lab); lab != "" {
			labs = append(labs, lab)
		}
	}
	if err := authn.CheckLabs(labs); err != nil {
		return "", nil, usageErrorf("%w; for every lab, use --all-labs", err)
	}
	return role, labs, nil
}

// reportAccess says what an account now is, and points out labs that may be misspelt.
func (g *globals) reportAccess(cmd *cobra.Command, accounts *authn.Accounts, id string) error {
	account, err := accounts.Get(id)
	if err != nil {
		return err
	}
	scope := "every lab"
	if account.Labs != nil {
		scope = strings.Join(account.Labs, ", ")
	}
	notef(cmd, "%s has the role %s on %s.", account.Username, account.Role, scope)
	known, _ := inventory.Labs(g.workspace().Labs()) // only for advice
	for _, lab := range account.Labs {
		if !slices.Contains(known, lab) {
			notef(cmd, "Note: %s has no lab named %q yet.", g.workspace().Labs(), lab)
		}
	}
	return nil
}
