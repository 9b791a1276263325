package cli

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/runtower/runtower/controlplane/client"
	"github.com/runtower/runtower/internal/plural"
	"github.com/runtower/runtower/internal/textfile"
	"github.com/runtower/runtower/runbundle"
)

func (r *remote) startCommand() *cobra.Command {
	var options client.StartOptions
	var queue lifetime
	var build, wait bool
	cmd := &cobra.Command{
		Use:   "start FILE",
		Short: "Start a run of a plan, and print its id",
		Long: "Start a run of the plan in FILE (- for stdin), and print its id.\n\n" +
			"With --wait the run's log goes to stderr as it is written, and the exit code is the run's:\n" +
			"0 success, 10 partial, 20 failed, cancelled or interrupted. 1 means that it could not be started or watched.",
		Example:           "  runtowerctl run start plan.yaml --lab staging --wait",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: completePlanFile,
		PreRunE:           refuseEmpty("lab"),
		RunE: r.withAPI(func(cmd *cobra.Command, api *client.Client, args []string) error {
			plan, err := readPlanFile(cmd, args[0])
			if err != nil {
				return err
			}
			options.Queue, options.Verb = time.Duration(queue), runbundle.VerbSimulate
			if build {
				options.Verb = runbundle.VerbBuild
			}
			runID, err := api.StartPlan(cmd.Context(), plan, options)
			if err != nil {
				return explainStart(cmd, args[0], err)
			}
			if !r.json {
				fmt.Fprintln(cmd.OutOrStdout(), printable(runID))
			}
			switch {
			case wait:
				return r.watch(cmd, api, runID, 0)
			case r.json:
				return printJSON(cmd, map[string]string{"run_id": runID})
			default:
				return nil
			}
		}),
	}
	cmd.Flags().StringVar(&options.Lab, "lab", "default", "`NAME` of the lab to run in")
	cmd.Flags().BoolVar(&build, "build", false, "only pin and compile the plan; run nothing")
	cmd.Flags().Var(&queue, "queue", "wait up to this long, such as 30m, while the appliance is at its limit of runs")
	addWaitFlag(cmd, &wait)
	_ = cmd.RegisterFlagCompletionFunc("lab", r.completeLab) // fails only for a flag that does not exist
	return cmd
}

func explainStart(cmd *cobra.Command, file string, err error) error {
	if _, ok := errors.AsType[*textfile.Error](err); ok {
		return fmt.Errorf("%s:%w", file, err)
	}
	switch refusal, ok := errors.AsType[*client.Error](err); {
	case !ok:
		return err
	case len(refusal.Problems()) > 0:
		notePlanProblems(cmd, file, refusal.Problems())
		return fmt.Errorf("nothing was started: the plan has %s (%s)", plural.Of(len(refusal.Problems()), "problem"), printable(refusal.ReasonCode))
	case refusal.ReasonCode == "concurrency_limit" && !cmd.Flags().Changed("queue"):
		return fmt.Errorf("%w; to wait for a turn, add --queue 30m", err)
	default:
		return err
	}
}
