package cli

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/runtower/runtower/controlplane/pause"
	"github.com/runtower/runtower/runbundle"
	"github.com/runtower/runtower/runbundle/inventory"
)

func newPauseCommand(g *globals) *cobra.Command {
	return group("pause", "Stop new runs or exports from starting",
		newPauseAddCommand(g), newPauseListCommand(g), newPauseLiftCommand(g))
}

func (g *globals) pauses() *pause.Store { return pause.Open(g.workspace().State(), nil) }

func newPauseAddCommand(g *globals) *cobra.Command {
	var p pause.Pause
	var lasts lifetime
	cmd := &cobra.Command{
		Use:   "add [CONTROL] --reason TEXT",
		Short: "Pause runs.execute (the default) or exports.create, and print the pause's id",
		Long:  "Pause a control everywhere, or only in a lab, for a plan, or both.\nRuns that were accepted go on, unless --stop-running is given. Cancel and destroy are never paused.",
		Example: `  runtowerctl pause add --lab staging --reason "patching hosts" --for 2h
  runtowerctl pause add exports.create --reason "legal hold"`,
		Args:      cobra.MatchAll(cobra.MaximumNArgs(1), cobra.OnlyValidArgs),
		ValidArgs: []string{string(pause.RunsExecute), string(pause.ExportsCreate)},
		PreRunE:   refuseEmpty("lab", "plan"),
	}
	flags := cmd.Flags()
	flags.StringVar(&p.Reason, "reason", "", "why, for everyone whom it blocks (required)")
	flags.StringVar(&p.Lab, "lab", "", "pause only this `LAB`")
	flags.StringVar(&p.Plan, "plan", "", "pause only the plan with this `NAME`")
	flags.BoolVar(&p.StopRunning, "stop-running", false, "also stop runs under way, at their next safe point")
	flags.TimeVar(&p.ExpiresAt, "until", time.Time{}, []string{time.RFC3339}, "end it at this `TIME`, such as 2026-01-31T09:00:00Z")
	flags.Var(&lasts, "for", "end it after this `DURATION`, such as 90m or 2d")
	cmd.MarkFlagsMutuallyExclusive("for", "until")
	_ = cmd.RegisterFlagCompletionFunc("lab", g.completeLabName)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		p.Control, p.Owner = pause.RunsExecute, hostUser()
		if len(args) > 0 {
			p.Control = pause.Control(args[0])
		}
		if lasts > 0 {
			p.ExpiresAt = time.Now().Add(time.Duration(lasts)).Round(time.Second)
		}
		return g.addPause(cmd, p)
	}
	return cmd
}

func (g *globals) addPause(cmd *cobra.Command, p pause.Pause) error {
	if _, err := inventory.Load(g.workspace().Labs(), p.Lab); p.Lab != "" && errors.Is(err, inventory.ErrNotFound) {
		return err
	}
	store := g.pauses()
	p.Reason = g.redact(p.Reason)
	p, err := store.Prepare(p)
	if errors.Is(err, pause.ErrInvalid) {
		return usageErrorf("%v", err)
	} else if err != nil {
		return err
	}
	err = g.audited("pause.create", p.AuditTarget(), func() (err error) {
		p, err = store.Add(p)
		return err
	})
	if err != nil {
		return err
	}
	notef(cmd, "Paused %s %s.", p.Control, printable(p.Scope()))
	stopped, stopErr := store.StopRuns(runbundle.Workspace(g.workspace()))
	if p.StopRunning && len(stopped) > 0 {
		notef(cmd, "Stopping at the next safe point: %s.", strings.Join(stopped, ", "))
	}
	if g.json {
		return errors.Join(printJSON(cmd, p), stopErr)
	}
	fmt.Fprintln(cmd.OutOrStdout(), p.ID)
	return stopErr
}

func newPauseListCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{Use: "list", Short: "List the active pauses", Args: cobra.NoArgs}
	all := cmd.Flags().Bool("all", false, "also list the last that were lifted or expired")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		read := g.pauses().Active
		if *all {
			read = g.pauses().List
		}
		list, err := read()
		if err != nil {
			return err
		}
		var rows [][]string
		for _, p := range list {
			rows = append(rows, []string{p.ID, string(p.Control), p.Scope(), p.Owner, pauseEnd(p), p.Reason})
		}
		return g.printTable(cmd, map[string]any{"pauses": list}, []string{"ID", "CONTROL", "SCOPE", "OWNER", "ENDS", "REASON"}, rows)
	}
	return cmd
}

func pauseEnd(p pause.Pause) string {
	switch {
	case !p.LiftedAt.IsZero():
		return "lifted " + p.LiftedAt.Format(time.RFC3339)
	case p.ExpiresAt.IsZero():
		return "when lifted"
	case !p.ActiveAt(time.Now()):
		return "expired " + p.ExpiresAt.Format(time.RFC3339)
	}
	return p.ExpiresAt.Format(time.RFC3339)
}

func newPauseLiftCommand(g *globals) *cobra.Command {
	return &cobra.Command{
		Use:   "lift ID",
		Short: "End a pause; runs that it stopped stay stopped until they are resumed",
		Args:  cobra.ExactArgs(1),
		ValidArgsFunction: func(*cobra.Command, []string, string) (ids []string, _ cobra.ShellCompDirective) {
			active, _ := g.pauses().Active() // a completion has nowhere to report to
			for _, p := range active {
				ids = append(ids, cobra.CompletionWithDesc(p.ID, printable(string(p.Control)+" "+p.Scope())))
			}
			return ids, cobra.ShellCompDirectiveNoFileComp
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			store := g.pauses()
			p, err := store.Get(args[0])
			if err != nil {
				return err
			}
			if err := g.audited("pause.lift", p.AuditTarget(), func() error { return store.Lift(p.ID, hostUser()) }); err != nil {
				return err
			}
			notef(cmd, "Lifted the pause of %s %s.", p.Control, printable(p.Scope()))
			return nil
		},
	}
}
