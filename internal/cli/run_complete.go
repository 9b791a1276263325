package cli

import (
	"context"
	"net/http"
	"net/url"
	"time"

	"github.com/spf13/cobra"

	"github.com/runtower/runtower/controlplane/client"
	"github.com/runtower/runtower/plans"
	"github.com/runtower/runtower/runbundle"
)

func completeFrom[T ~string](choices ...T) cobra.CompletionFunc {
	return cobra.FixedCompletions(asStrings(choices), cobra.ShellCompDirectiveNoFileComp)
}

func asStrings[T ~string](values []T) []string {
	texts := make([]string, len(values))
	for i, value := range values {
		texts[i] = string(value)
	}
	return texts
}

// completeRemotely gives the appliance a moment to answer. A failure offers nothing, since completion
// has nowhere to show it.
func (r *remote) completeRemotely(find func(context.Context, *client.Client) []string) ([]string, cobra.ShellCompDirective) {
	var choices []string
	if api, err := r.connect(nil); err == nil {
		ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
		defer cancel()
		choices = find(ctx, api)
	}
	return choices, cobra.ShellCompDirectiveNoFileComp | cobra.ShellCompDirectiveKeepOrder
}

// completeRun offers the newest runs that are in one of the states, or in any.
func (r *remote) completeRun(states ...runbundle.State) cobra.CompletionFunc {
	const most = 50
	return func(_ *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
		if len(args) > 0 {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		return r.completeRemotely(func(ctx context.Context, api *client.Client) (choices []string) {
			for run, err := range api.Runs(ctx, client.Filter{States: asStrings(states)}) {
				if err != nil || len(choices) == most {
					break
				}
				choices = append(choices, cobra.CompletionWithDesc(printable(run.RunID), printable(string(run.State)+": "+run.Plan)))
			}
			return choices
		})
	}
}

func (r *remote) completeLab(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
	return r.completeRemotely(func(ctx context.Context, api *client.Client) (choices []string) {
		var answer struct{ Labs []struct{ Name string } }
		_ = api.Call(ctx, http.MethodGet, "/api/labs", nil, &answer)
		for _, lab := range answer.Labs {
			choices = append(choices, printable(lab.Name))
		}
		return choices
	})
}

func (r *remote) completeAction(_ *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
	return r.completeRemotely(func(ctx context.Context, api *client.Client) (choices []string) {
		var graph struct{ Nodes []plans.Node }
		if len(args) > 0 {
			_ = api.Call(ctx, http.MethodGet, "/api/runs/"+url.PathEscape(args[0])+"/graph", nil, &graph)
		}
		for _, node := range graph.Nodes {
			choices = append(choices, printable(node.ActionID))
		}
		return choices
	})
}
