package cli

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
)

const (
	exitFailure = 1
	exitUsage   = 2
)

// exitError ends a command with a particular code. With a nil err, nothing more is printed.
type exitError struct {
	code int
	err  error
}

func (e exitError) Error() string {
	if e.err == nil {
		return fmt.Sprintf("exit status %d", e.code)
	}
	return e.err.Error()
}

func (e exitError) Unwrap() error { return e.err }

// usageErrorf reports that the command was called wrongly.
func usageErrorf(format string, args ...any) error {
	return exitError{code: exitUsage, err: fmt.Errorf(format, args...)}
}

// refuseEmpty makes it wrong usage to give one of the flags with no value. Each narrows what the
// command does, and a script's unset variable must not widen that or turn it to another lab.
func refuseEmpty(names ...string) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, _ []string) error {
		for _, name := range names {
			if !cmd.Flags().Changed(name) {
				continue
			}
			value := cmd.Flags().Lookup(name).Value
			list, isList := value.(interface{ GetSlice() []string })
			if value.String() == "" || isList && len(list.GetSlice()) == 0 {
				return usageErrorf("--%s is empty: give it a value, or leave the flag out", name)
			}
		}
		return nil
	}
}

// execute runs the command that args name and turns its error into a message and an exit code.
func execute(root *cobra.Command, args []string) int {
	began := false
	markBeginning(root, &began)
	root.SetArgs(args)
	cmd, err := root.ExecuteC()
	if err == nil {
		return 0
	}
	exit := exitError{code: exitFailure, err: err}
	if !errors.As(err, &exit) && !began {
		exit.code = exitUsage // cobra refused the flags or arguments
	}
	if exit.err != nil {
		fmt.Fprintf(root.ErrOrStderr(), "%s: %v\n", root.Name(), err)
		if exit.code == exitUsage {
			fmt.Fprintf(root.ErrOrStderr(), "See '%s --help'.\n", cmd.CommandPath())
		}
	}
	return exit.code
}

// markBeginning makes every command note that it got past cobra's checks.
func markBeginning(cmd *cobra.Command, began *bool) {
	run := cmd.RunE
	if run == nil {
		// Left alone, cobra answers a mistyped sub-command with help and exit code 0.
		run, cmd.Args, cmd.SuggestionsMinimumDistance = requireSubcommand, cobra.ArbitraryArgs, 2
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		*began = true
		return run(cmd, args)
	}
	for _, sub := range cmd.Commands() {
		markBeginning(sub, began)
	}
}

func requireSubcommand(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		fmt.Fprint(cmd.ErrOrStderr(), cmd.UsageString())
		return exitError{code: exitUsage}
	}
	if near := cmd.SuggestionsFor(args[0]); len(near) > 0 {
		return usageErrorf("unknown command %q; did you mean %s?", args[0], strings.Join(near, " or "))
	}
	return usageErrorf("unknown command %q", args[0])
}
