package cli

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/runtower/runtower/controlplane/secrets"
	"github.com/runtower/runtower/internal/textfile"
	"github.com/runtower/runtower/runbundle/inventory"
)

// shortSecret is the length below which masking a value garbles ordinary output.
const shortSecret = 6

func newSecretCommand(g *globals) *cobra.Command {
	return group("secret", "Keep the named secrets that plans may use",
		newSecretSetCommand(g), newSecretListCommand(g), newSecretRemoveCommand(g))
}

func newSecretSetCommand(g *globals) *cobra.Command {
	var labs []string
	cmd := &cobra.Command{
		Use:     "set NAME",
		Short:   "Store a secret, whose value comes on standard input",
		Long:    "Store a secret. The value comes on standard input, or from a hidden prompt; one final line end is dropped.\nSetting a name again replaces its value, and keeps its labs unless --labs or --all-labs is given.",
		Example: "  runtowerctl secret set API_TOKEN --labs staging < token.txt",
		Args: func(_ *cobra.Command, args []string) error {
			// Cobra's own message would repeat a value that was typed as an argument.
			if len(args) != 1 || strings.Contains(args[0], "=") {
				return usageErrorf("give only the secret's name; its value comes on standard input")
			}
			return nil
		},
	}
	cmd.Flags().StringSliceVar(&labs, "labs", nil, "the `LABS` whose plans may use it (default all)")
	allLabs := cmd.Flags().Bool("all-labs", false, "open an existing secret to every lab")
	cmd.MarkFlagsMutuallyExclusive("labs", "all-labs")
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		name, store := args[0], secrets.Open(g.workspace().State())
		if cmd.Flags().Changed("labs") {
			err = checkSecretLabs(labs)
		} else if !*allLabs {
			labs, err = labsOfSecret(store, name)
		}
		if err != nil {
			return err
		}
		value, err := readSecret(cmd, name)
		if err != nil {
			return err
		}
		err = g.audited("secret.set", map[string]any{"name": g.redact(name), "labs": labs}, func() error { return store.Set(name, value, labs) })
		if err != nil {
			return err
		}
		notef(cmd, "Stored %s for %s.", name, secretScope(labs))
		if len(value) < shortSecret {
			notef(cmd, "The value is very short, so ordinary output that contains it will be masked too.")
		}
		return nil
	}
	return cmd
}

// checkSecretLabs refuses an empty list, which an unset shell variable would turn into "all labs".
func checkSecretLabs(labs []string) error {
	if len(labs) == 0 {
		return usageErrorf("--labs is empty; name a lab, or use --all-labs")
	}
	for i := range labs {
		if labs[i] = strings.TrimSpace(labs[i]); !inventory.ValidName(labs[i]) {
			return usageErrorf("--labs: %q cannot be a lab's name", labs[i])
		}
	}
	return nil
}

func labsOfSecret(store *secrets.Store, name string) ([]string, error) {
	list, err := store.List()
	for _, secret := range list {
		if secret.Name == name {
			return secret.Labs, nil
		}
	}
	return nil, err
}

func readSecret(cmd *cobra.Command, name string) (string, error) {
	if in, ok := cmd.InOrStdin().(*os.File); ok && term.IsTerminal(int(in.Fd())) {
		fmt.Fprintf(cmd.ErrOrStderr(), "Value of %s: ", printable(name))
		defer notef(cmd, "")
		value, err := term.ReadPassword(int(in.Fd()))
		return string(value), err
	}
	const limit = 4 * secrets.MaxValueBytes // room for UTF-16; the store has the last word
	raw, err := io.ReadAll(io.LimitReader(cmd.InOrStdin(), limit))
	if err != nil {
		return "", err
	}
	text, err := textfile.Decode(raw)
	if err != nil {
		return "", fmt.Errorf("%w: the value is not UTF-8 or UTF-16 text; encode it first, for example with base64", secrets.ErrInvalid)
	}
	return strings.TrimSuffix(strings.TrimSuffix(string(text), "\n"), "\r"), nil
}

func secretScope(labs []string) string { return cmp.Or(strings.Join(labs, ","), "all labs") }

func newSecretListCommand(g *globals) *cobra.Command {
	return &cobra.Command{
		Use:   "list",
		Short: "List the secrets' names and labs, never their values",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			list, err := secrets.Open(g.workspace().State()).List()
			if err != nil {
				return err
			}
			var rows [][]string
			for _, secret := range list {
				rows = append(rows, []string{secret.Name, secretScope(secret.Labs), secret.UpdatedAt.Format(time.RFC3339)})
			}
			return g.printTable(cmd, map[string]any{"secrets": list}, []string{"NAME", "LABS", "UPDATED"}, rows)
		},
	}
}

func newSecretRemoveCommand(g *globals) *cobra.Command {
	return &cobra.Command{
		Use:   "remove NAME",
		Short: "Delete a secret",
		Args:  cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			return g.audited("secret.remove", map[string]any{"name": g.redact(args[0])}, func() error {
				return secrets.Open(g.workspace().State()).Remove(args[0])
			})
		},
	}
}
