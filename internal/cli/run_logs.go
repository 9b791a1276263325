package cli

import (
	"errors"
	"net/http"
	"os"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/runtower/runtower/controlplane/client"
	"github.com/runtower/runtower/runbundle"
)

func (r *remote) logsCommand() *cobra.Command {
	var follow bool
	cmd := &cobra.Command{
		Use:               "logs RUN",
		Short:             "Print a run's log",
		Args:              oneRunID,
		ValidArgsFunction: r.completeRun(),
		RunE: r.withAPI(func(cmd *cobra.Command, api *client.Client, args []string) error {
			out := cmd.OutOrStdout()
			if file, ok := out.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
				out = tamed{out}
			}
			if follow {
				_, err := api.FollowLog(cmd.Context(), args[0], 0, out)
				return err
			}
			err := api.Artifact(cmd.Context(), args[0], runbundle.RunLogPath, out)
			if isNotFound(err) { // a run that has only just started has no log yet
				_, err = api.Run(cmd.Context(), args[0])
			}
			return err
		}),
	}
	cmd.Flags().BoolVarP(&follow, "follow", "f", false, "go on printing until the run is over")
	return cmd
}

func isNotFound(err error) bool {
	refusal, ok := errors.AsType[*client.Error](err)
	return ok && refusal.Status == http.StatusNotFound
}
