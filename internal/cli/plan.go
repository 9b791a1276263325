package cli

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/runtower/runtower/controlplane/secrets"
	"github.com/runtower/runtower/internal/plural"
	"github.com/runtower/runtower/internal/textfile"
	"github.com/runtower/runtower/plans"
	"github.com/runtower/runtower/runbundle/inventory"
)

func newPlanCommand(g *globals) *cobra.Command {
	return group("plan", "Hash and check plans", newPlanHashCommand(g), newPlanCanonicalCommand(), newPlanCheckCommand(g), newPlanSchemaCommand())
}

func newPlanHashCommand(g *globals) *cobra.Command {
	return &cobra.Command{
		Use:               "hash FILE",
		Short:             "Print the hash of a plan, or of any strict YAML or JSON document",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: completePlanFile,
		RunE: func(cmd *cobra.Command, args []string) error {
			src, err := readPlanFile(cmd, args[0])
			if err != nil {
				return err
			}
			hash, err := plans.Hash(src)
			if err != nil {
				return fmt.Errorf("%s:%w", args[0], err)
			}
			if g.json {
				return printJSON(cmd, map[string]string{"plan_sha256": hash})
			}
			_, err = fmt.Fprintln(cmd.OutOrStdout(), hash)
			return err
		},
	}
}

func newPlanCanonicalCommand() *cobra.Command {
	return &cobra.Command{
		Use:               "canonical FILE",
		Short:             "Print the exact RFC 8785 bytes that are hashed, with no newline after them",
		Example:           "  runtowerctl plan canonical plan.yaml | sha256sum",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: completePlanFile,
		RunE: func(cmd *cobra.Command, args []string) error {
			src, err := readPlanFile(cmd, args[0])
			if err != nil {
				return err
			}
			canonical, err := plans.Canonical(src)
			if err != nil {
				return fmt.Errorf("%s:%w", args[0], err)
			}
			_, err = cmd.OutOrStdout().Write(canonical)
			return err
		},
	}
}

func newPlanSchemaCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "schema",
		Short: "Print the plan format's JSON Schema, for an editor",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := cmd.OutOrStdout().Write(plans.Schema())
			return err
		},
	}
}

func newPlanCheckCommand(g *globals) *cobra.Command {
	var lab string
	cmd := &cobra.Command{
		Use:   "check FILE",
		Short: "Compile a plan and list its problems",
		Long: "Compile a plan against a lab of the workspace and list its problems. It runs nothing.\n" +
			"If no lab is named and there is no default lab, everything but the targets and secrets is checked.",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: completePlanFile,
		RunE: func(cmd *cobra.Command, args []string) error {
			src, err := readPlanFile(cmd, args[0])
			if err != nil {
				return err
			}
			snapshot, err := inventory.Load(g.workspace().Labs(), lab)
			if errors.Is(err, inventory.ErrNotFound) && !cmd.Flags().Changed("lab") {
				return g.printCheck(cmd, args[0], "", checkWithoutLab(src))
			} else if err != nil {
				return err
			}
			store := secrets.Open(g.workspace().State())
			options := plans.CompileOptions{CheckSecret: func(name string) error { return store.Allowed(name, lab) }}
			return g.printCheck(cmd, args[0], lab, plans.Compile(src, snapshot, options))
		},
	}
	cmd.Flags().StringVar(&lab, "lab", "default", "`NAME` of the lab to compile against")
	_ = cmd.RegisterFlagCompletionFunc("lab", g.completeLabName) // fails only for a flag that does not exist
	return cmd
}

func checkWithoutLab(src []byte) plans.Result {
	plan, problems := plans.Parse(src)
	hash, _ := plans.Hash(src) // what stops the hash is among the problems
	return plans.Result{SHA256: hash, Plan: plan, Problems: append([]plans.Problem{}, problems...)}
}

func (g *globals) printCheck(cmd *cobra.Command, file, lab string, result plans.Result) (err error) {
	switch {
	case g.json:
		answer := map[string]any{"plan_sha256": nil, "graph": result.Graph, "problems": result.Problems}
		if result.SHA256 != "" {
			answer["plan_sha256"] = result.SHA256
		}
		err = printJSON(cmd, answer)
	case len(result.Problems) > 0:
		notePlanProblems(cmd, file, result.Problems)
	case result.Graph == nil:
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s: ok, %s\n", file, plural.Of(len(result.Plan.Steps), "step"))
	default:
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s: ok, %s, %s in lab %s\n", file, plural.Of(len(result.Plan.Steps), "step"), plural.Of(len(result.Graph.Nodes), "action"), lab)
	}
	if err == nil && len(result.Problems) > 0 {
		return exitError{code: exitFailure}
	}
	if lab == "" {
		notef(cmd, "Targets were not checked: the workspace has no default lab. Name one with --lab.")
	}
	return err
}

// notePlanProblems prints problems as compilers do, so that editors can jump to them.
func notePlanProblems(cmd *cobra.Command, file string, problems []plans.Problem) {
	for _, problem := range problems {
		notef(cmd, "%s:%d:%d: %s", file, problem.Line, problem.Column, printable(problem.Message))
	}
}

// readPlanFile returns the exact bytes of a file, or of stdin for "-".
func readPlanFile(cmd *cobra.Command, path string) ([]byte, error) {
	if path == "-" {
		return textfile.ReadAll("stdin", cmd.InOrStdin(), plans.MaxBytes)
	}
	return textfile.ReadRaw(path, plans.MaxBytes)
}

func completePlanFile(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
	return []string{"yaml", "yml", "json"}, cobra.ShellCompDirectiveFilterFileExt
}
