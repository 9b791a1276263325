package cli

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/runtower/runtower/controlplane/client"
	"github.com/runtower/runtower/runbundle"
)

func (r *remote) listCommand() *cobra.Command {
	var filter client.Filter
	var since lifetime
	var limit uint
	cmd := &cobra.Command{
		Use:     "list",
		Short:   "List runs, the newest first",
		Example: "  runtowerctl run list --state failed,partial --since 7d",
		Args:    cobra.NoArgs,
		RunE: r.withAPI(func(cmd *cobra.Command, api *client.Client, _ []string) error {
			if since > 0 {
				filter.Since = time.Now().Add(-time.Duration(since))
			}
			runs, rows := []runbundle.Summary{}, [][]string{}
			for run, err := range api.Runs(cmd.Context(), filter) {
				if err != nil {
					return err
				}
				if limit > 0 && uint(len(runs)) == limit {
					notef(cmd, "These are the newest %d. Add --limit 0 for all.", limit)
					break
				}
				took := "-"
				if !run.EndedAt.IsZero() {
					took = run.EndedAt.Sub(run.StartedAt).Round(time.Second).String()
				}
				runs = append(runs, run)
				rows = append(rows, []string{run.RunID, string(run.State), run.StartedAt.UTC().Format(time.RFC3339), took, run.Lab, run.StartedBy, run.Plan})
			}
			return r.printTable(cmd, map[string]any{"runs": runs}, []string{"RUN", "STATE", "STARTED", "TOOK", "LAB", "BY", "PLAN"}, rows)
		}),
	}
	flags := cmd.Flags()
	flags.StringSliceVar(&filter.States, "state", nil, "only runs in one of these `STATES`")
	flags.StringVar(&filter.Lab, "lab", "", "only runs in the lab `NAME`")
	flags.StringVar(&filter.Plan, "plan", "", "only runs of the plan `NAME`")
	flags.StringVar(&filter.Label, "label", "", "only runs with the label `KEY[=VALUE]`")
	flags.StringVar(&filter.User, "user", "", "only runs that `USER` started")
	flags.StringVar(&filter.Asset, "asset", "", "only runs on the asset `ID`")
	flags.Var(&since, "since", "only runs started in the last 12h, 7d and so on")
	flags.UintVar(&limit, "limit", 20, "list at most `N` runs; 0 lists all")
	// These fail only for a flag that does not exist.
	_ = cmd.RegisterFlagCompletionFunc("lab", r.completeLab)
	_ = cmd.RegisterFlagCompletionFunc("state", completeFrom(runbundle.States()...))
	return cmd
}
