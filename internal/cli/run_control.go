package cli

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/runtower/runtower/controlplane/client"
	"github.com/runtower/runtower/runbundle"
	"github.com/runtower/runtower/runbundle/drift"
)

func (r *remote) cancelCommand() *cobra.Command {
	var options client.CancelOptions
	var force, wait bool
	cmd := &cobra.Command{
		Use:               "cancel RUN",
		Short:             "Stop a run, or one stage or action of it",
		Args:              oneRunID,
		ValidArgsFunction: r.completeRun(runbundle.StateRunning, runbundle.StateBuilt, runbundle.StateInterrupted),
		RunE: r.withAPI(func(cmd *cobra.Command, api *client.Client, args []string) error {
			if force {
				options.Mode = runbundle.CancelForce
			}
			state, err := api.Cancel(cmd.Context(), args[0], options)
			if err == nil && wait {
				state, err = awaitCancel(cmd.Context(), api, args[0])
			}
			switch {
			case err != nil:
			case r.json:
				err = printJSON(cmd, map[string]any{"run_id": args[0], "cancel_state": state})
			default:
				_, err = fmt.Fprintln(cmd.OutOrStdout(), printable(string(state)))
			}
			return err
		}),
	}
	cmd.Flags().BoolVar(&force, "force", false, "kill at once, and run no cleanups")
	cmd.Flags().StringVar(&options.Reason, "reason", "", "`TEXT` for the run's record and the audit log")
	cmd.Flags().BoolVar(&wait, "wait", false, "return only when the run is over")
	r.addTargetFlags(cmd, &options.Target)
	return cmd
}

func awaitCancel(ctx context.Context, api *client.Client, runID string) (runbundle.CancelState, error) {
	const pastTheEnd = 1 << 62
	if _, err := api.FollowLog(ctx, runID, pastTheEnd, io.Discard); err != nil {
		return "", err
	}
	run, err := api.Run(ctx, runID)
	return run.CancelState, err
}

func (r *remote) addTargetFlags(cmd *cobra.Command, target *runbundle.Target) {
	cmd.Flags().StringVar(&target.Stage, "stage", "", "only the stage `NAME`")
	cmd.Flags().StringVar(&target.ActionID, "action", "", "only the action `ID`")
	cmd.MarkFlagsMutuallyExclusive("stage", "action")
	cmd.PreRunE = refuseEmpty("stage", "action")
	// These fail only for a flag that does not exist.
	_ = cmd.RegisterFlagCompletionFunc("stage", completeFrom(runbundle.Stages()...))
	_ = cmd.RegisterFlagCompletionFunc("action", r.completeAction)
}

type resumeFunc func(*client.Client, context.Context, string, client.ResumeOptions) (client.Decision, error)

func (r *remote) resumeCommand(name, short string, ask resumeFunc) *cobra.Command {
	var options client.ResumeOptions
	var wait bool
	cmd := &cobra.Command{
		Use:   name + " RUN",
		Short: short,
		Long: short + ", and print the id of the run that does the work.\n" +
			"That is a new run if the lab has changed. A denial exits 1.",
		Args:              oneRunID,
		ValidArgsFunction: r.completeRun(runbundle.StateFailed, runbundle.StatePartial, runbundle.StateCancelled, runbundle.StateInterrupted, runbundle.StateBuilt),
		RunE: r.withAPI(func(cmd *cobra.Command, api *client.Client, args []string) error {
			var offset int64
			if wait { // to show only what is new; a log that cannot be measured is shown whole
				offset, _ = api.ArtifactSize(cmd.Context(), args[0], runbundle.RunLogPath)
			}
			decision, err := ask(api, cmd.Context(), args[0], options)
			if err == nil {
				err = r.printDecision(cmd, decision, wait)
			}
			if err != nil || !wait {
				return err
			}
			if decision.RunID != args[0] {
				offset = 0
			}
			return r.watch(cmd, api, decision.RunID, max(offset, 0))
		}),
	}
	cmd.Flags().BoolVar(&options.OverrideDrift, "override-drift", false, "go on in the same run although the lab has changed")
	cmd.Flags().BoolVar(&options.DryRun, "dry-run", false, "print the decision and what would run, and change nothing")
	addWaitFlag(cmd, &wait)
	cmd.MarkFlagsMutuallyExclusive("dry-run", "wait")
	r.addTargetFlags(cmd, &options.Target)
	return cmd
}

func (r *remote) printDecision(cmd *cobra.Command, decision client.Decision, wait bool) (err error) {
	denied := decision.Decision.Decision == drift.Denied
	switch {
	case r.json && (denied || !wait): // with --wait the one document is the run
		err = printJSON(cmd, decision)
	case r.json:
	case decision.DryRun:
		describeDecision(cmd.OutOrStdout(), decision)
	default:
		describeDecision(cmd.ErrOrStderr(), decision)
		if !denied {
			_, err = fmt.Fprintln(cmd.OutOrStdout(), printable(decision.RunID))
		}
	}
	if denied {
		return fmt.Errorf("denied (%s): the lab has changed since the run began; restore it, or start a new run", printable(decision.ReasonCode))
	}
	return err
}

func describeDecision(w io.Writer, decision client.Decision) {
	line := func(label string, words ...string) {
		if len(words) > 0 {
			fmt.Fprintf(w, "%-16s%s\n", label+":", printable(strings.Join(words, ", ")))
		}
	}
	line("decision", fmt.Sprintf("%s (%s)", decision.Decision.Decision, decision.ReasonCode))
	line("assets added", decision.Drift.Added...)
	line("assets removed", decision.Drift.Removed...)
	line("assets changed", decision.Drift.Changed...)
	work := decision.WouldRun
	if work == nil {
		return
	}
	line("stages", work.Stages...)
	line("actions", fmt.Sprint(len(work.Actions)))
	if decision.DryRun {
		for _, action := range work.Actions {
			line("would run", action)
		}
	}
	for _, held := range work.Held {
		line("held back", held.ActionID+" ("+held.ReasonCode+")")
	}
}
