package cli

import (
	"strconv"

	"github.com/spf13/cobra"

	"github.com/runtower/runtower/runbundle/inventory"
)

func newLabShowCommand(g *globals) *cobra.Command {
	return &cobra.Command{
		Use:               "show NAME",
		Short:             "Print a lab's inventory snapshot as JSON",
		Example:           "  runtowerctl lab show default | runtowerctl plan hash -   # the hash that a run records",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: g.completeLabName,
		RunE: func(cmd *cobra.Command, args []string) error {
			snapshot, err := inventory.Load(g.workspace().Labs(), args[0])
			if err != nil {
				return err
			}
			return printJSON(cmd, snapshot)
		},
	}
}

func newLabListCommand(g *globals) *cobra.Command {
	type labRow struct {
		Name   string `json:"name"`
		Assets int    `json:"assets"`
		SHA256 string `json:"inventory_snapshot_sha256,omitempty"`
		Error  string `json:"error,omitempty"`
	}
	return &cobra.Command{
		Use:   "list",
		Short: "List the workspace's labs, with each one's hash or fault",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			names, err := inventory.Labs(g.workspace().Labs())
			if err != nil {
				return err
			}
			labs, rows := make([]labRow, len(names)), make([][]string, len(names))
			for i, name := range names {
				if snapshot, err := inventory.Load(g.workspace().Labs(), name); err != nil {
					labs[i] = labRow{Name: name, Error: err.Error()}
				} else {
					labs[i] = labRow{Name: name, Assets: len(snapshot.Assets), SHA256: snapshot.SHA256()}
				}
				rows[i] = []string{name, strconv.Itoa(labs[i].Assets), labs[i].SHA256 + labs[i].Error}
			}
			return g.printTable(cmd, map[string]any{"labs": labs}, []string{"LAB", "ASSETS", "SNAPSHOT"}, rows)
		},
	}
}

func (g *globals) completeLabName(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
	names, _ := inventory.Labs(g.workspace().Labs()) // completion has nowhere to show an error
	return names, cobra.ShellCompDirectiveNoFileComp
}
