package cli

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/runtower/runtower/controlplane/client"
	"github.com/runtower/runtower/internal/orchestrator/report"
	"github.com/runtower/runtower/runbundle"
)

// The exit codes of a run that did not succeed, which are the orchestrator's.
const (
	exitRunPartial = 10
	exitRunFailed  = 20
)

func addWaitFlag(cmd *cobra.Command, wait *bool) {
	cmd.Flags().BoolVar(wait, "wait", false, "show the log until the run is over, and exit 0, 10 or 20")
}

// watch shows a run's log from an offset until the run is over, and ends the command as the run ended.
func (r *remote) watch(cmd *cobra.Command, api *client.Client, runID string, offset int64) error {
	_, err := api.FollowLog(cmd.Context(), runID, offset, tamed{cmd.ErrOrStderr()})
	var run client.Run
	if err == nil {
		run, err = api.Run(cmd.Context(), runID)
	}
	if err != nil {
		notef(cmd, "No longer watching; the run is not cancelled. See 'runtowerctl run logs -f %s' and 'run cancel'.", printable(runID))
		return err
	}
	if r.json {
		if err := printJSON(cmd, run); err != nil {
			return err
		}
	}
	noteOutcome(cmd, run)
	switch run.State {
	case runbundle.StateSuccess, runbundle.StateBuilt:
		return nil
	case runbundle.StatePartial:
		return exitError{code: exitRunPartial}
	default:
		return exitError{code: exitRunFailed}
	}
}

func noteOutcome(cmd *cobra.Command, run client.Run) {
	for _, stage := range run.Health.Stages {
		if stage.Status == runbundle.StageFailed {
			notef(cmd, "%s", printable(fmt.Sprintf("Stage %s: %s (%s)", stage.Stage, report.StageState(stage), cmp.Or(stage.Message, stage.ReasonCode))))
		}
	}
	var counts []string
	for _, status := range slices.Sorted(maps.Keys(run.Progress)) {
		if status != "total" {
			counts = append(counts, fmt.Sprintf("%d %s", run.Progress[status], status))
		}
	}
	outcome := fmt.Sprintf("Run %s: %s", run.RunID, run.State)
	if len(counts) > 0 {
		outcome += " (actions: " + strings.Join(counts, ", ") + ")"
	}
	notef(cmd, "%s", printable(outcome))
}

// colourOrControl matches a colour sequence, or any other control character but tab and the line ends.
var colourOrControl = regexp.MustCompile(`\x1b\[[0-9;]*m|[\x00-\x08\x0b\x0c\x0e-\x1f\x{7f}-\x{9f}]`)

// tamed keeps a lab host's output from steering the terminal. Colours pass.
type tamed struct{ io.Writer }

func (t tamed) Write(text []byte) (int, error) {
	_, err := t.Writer.Write(colourOrControl.ReplaceAllFunc(text, func(match []byte) []byte {
		if match[len(match)-1] == 'm' {
			return match
		}
		return []byte("\uFFFD")
	}))
	return len(text), err
}
