package cli

import (
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strconv"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/runtower/runtower/audit"
	"github.com/runtower/runtower/controlplane/config"
	"github.com/runtower/runtower/controlplane/pause"
	"github.com/runtower/runtower/controlplane/secrets"
	"github.com/runtower/runtower/internal/appliance"
	"github.com/runtower/runtower/internal/orchestrator"
	"github.com/runtower/runtower/internal/orchestrator/runner"
	"github.com/runtower/runtower/runbundle"
	"github.com/runtower/runtower/runbundle/drift"
)

func newOrchestrateCommand(g *globals) *cobra.Command {
	cmd := group("orchestrate", "Run a verb of the bundled orchestrator",
		newVerbCommand(g, runbundle.VerbBuild, "Pin a plan, snapshot the lab and compile; run nothing"),
		newVerbCommand(g, runbundle.VerbSimulate, "Build if needed, then run every stage"),
		newVerbCommand(g, runbundle.VerbReplay, "Judge and report again from the stored evidence"),
		newVerbCommand(g, runbundle.VerbDestroy, "Run the outstanding cleanups and clear scratch files"),
		newExportVerbCommand(g))
	cmd.Long = "Run a verb of the bundled orchestrator. It needs no appliance.\n" +
		"A verb exits 0 for success, 10 for partial and 20 for failed, and 1 if it refuses to start."
	cmd.Example = "  runtower orchestrate simulate --plan plan.yaml --lab staging"
	return cmd
}

// verbCall is one call of "runtower orchestrate VERB".
type verbCall struct {
	*globals
	verb     string
	opts     orchestrator.Options
	admitted *orchestrator.Start
}

func newVerbCommand(g *globals, verb, short string) *cobra.Command {
	v := &verbCall{globals: g, verb: verb}
	cmd := &cobra.Command{Use: verb, Short: short, Args: cobra.NoArgs, RunE: func(cmd *cobra.Command, _ []string) error { return v.run(cmd) }}
	flags := cmd.Flags()
	if verb == runbundle.VerbReplay || verb == runbundle.VerbDestroy {
		flags.StringVar(&v.opts.RunID, "run-id", "", "the run's `ID`")
		return cmd
	}
	flags.StringVar(&v.opts.RunID, "run-id", "", "the run's `ID` (with --plan, by default a new one)")
	flags.StringVar(&v.opts.PlanFile, "plan", "", "the plan `FILE` of a new run")
	flags.StringVar(&v.opts.Lab, "lab", "", "the `LAB` of a new run (default \"default\")")
	cmd.PreRunE = refuseEmpty("lab")
	if verb == runbundle.VerbSimulate {
		flags.BoolVar(&v.opts.OverrideDrift, "override-drift", false, "stay in the same run even if the lab has changed since the build")
	}
	return cmd
}

func (v *verbCall) run(cmd *cobra.Command) error {
	signals := make(chan os.Signal, 8)
	signal.Notify(signals, syscall.SIGTERM, syscall.SIGINT, syscall.SIGQUIT, syscall.SIGUSR1)
	if !signal.Ignored(syscall.SIGHUP) { // as under nohup
		signal.Notify(signals, syscall.SIGHUP)
	}
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE) // a reader of the log that goes away must not end the run
	if err := v.configure(cmd); err != nil {
		return err
	}
	v.opts.Signals = signals
	result, err := orchestrator.Run(v.verb, v.opts)
	if v.admitted != nil {
		v.recordCompletion(cmd, result, err)
	}
	switch {
	case err != nil:
		return err
	case v.json:
		err = printJSON(cmd, result)
	case v.opts.LockFD == 0:
		fmt.Fprintln(cmd.OutOrStdout(), result.RunID)
	}
	if result.ExitCode != 0 {
		return exitError{code: result.ExitCode}
	}
	return err
}

func (v *verbCall) configure(cmd *cobra.Command) error {
	if id := v.opts.RunID; !runbundle.ValidRunID(id) && (cmd.Flags().Changed("run-id") || v.opts.PlanFile == "") {
		return usageErrorf("--run-id must be up to 128 letters, digits, '-', '_' and '.', and start with a letter or digit")
	}
	ws := v.workspace()
	if _, err := os.Stat(string(ws)); err != nil {
		return fmt.Errorf("there is no workspace at %s: name one with --workspace", ws)
	}
	store, err := v.config()
	if err != nil {
		return err
	}
	cfg, opts := store.Current(), &v.opts
	if opts.LockFD, _ = strconv.Atoi(os.Getenv(runbundle.LockFDEnv)); opts.LockFD == 0 {
		if err := ws.Prepare(); err != nil {
			return err
		}
		opts.Echo = cmd.ErrOrStderr()
	}
	if opts.RunID == "" {
		opts.RunID = appliance.IDs(ws, cfg, "run")()
	}
	opts.Workspace, opts.Settings, opts.StartedBy = ws, v.runnerSettings(cfg), hostUser()
	opts.DriftPolicy = drift.Policy{Deny: cfg.Runs.OnDrift == config.OnDriftDeny, AllowOverride: cfg.Runs.AllowDriftOverride}
	opts.Secrets, opts.Admit = secrets.Open(ws.State()).Values, v.admit
	return nil
}

func (g *globals) runnerSettings(cfg config.Config) runner.Settings {
	return runner.Settings{
		MaxParallel: cfg.Orchestrator.MaxParallel, Grace: time.Duration(cfg.Orchestrator.GraceSeconds) * time.Second,
		MaxOutputBytes: cfg.Orchestrator.MaxOutputBytes, MinFreeBytes: cfg.Storage.MinFreeBytes, LocalUser: cfg.Orchestrator.LocalUser,
		KnownHosts: g.knownHostsFile(cfg), AgentSocket: os.Getenv("SSH_AUTH_SOCK"),
	}
}

// admit judges and audits a start by hand as the control plane does one that is asked of it.
func (v *verbCall) admit(start orchestrator.Start) error {
	const action = "runs.start"
	target := map[string]any{"run_id": start.RunID, "lab": start.Lab, "verb": start.Verb}
	if start.Verb == runbundle.VerbSimulate {
		work := pause.Work{Control: pause.RunsExecute, Lab: start.Lab, Plan: start.Plan}
		if err := pause.Open(v.workspace().State(), nil).Check(work); err != nil {
			return errors.Join(fmt.Errorf("%s: %w", pause.ReasonPaused, err), v.record(action, target, audit.Denied, pause.ReasonPaused))
		}
	}
	if d := start.Drift; d != nil {
		target["decision"], target["decided_run_id"], target["override_drift"] = d.Decision, d.RunID, v.opts.OverrideDrift
		if d.Decision == drift.Denied {
			return v.record(action, target, audit.Denied, d.ReasonCode) // the verb stores the decision, and refuses
		}
	}
	return v.audited(action, target, func() error {
		v.admitted = &start
		return nil
	})
}

func (v *verbCall) recordCompletion(cmd *cobra.Command, result orchestrator.Result, runErr error) {
	target := map[string]any{"run_id": result.RunID, "lab": v.admitted.Lab, "verb": v.verb, "exit_code": result.ExitCode, "status": result.State}
	outcome, reason := audit.Succeeded, ""
	if runErr != nil {
		target["run_id"], target["exit_code"] = v.admitted.RunID, exitFailure
	}
	if runErr != nil || result.ExitCode == runbundle.StatusFailed.ExitCode() {
		outcome, reason = audit.Failed, reasonCommandFailed
	}
	if err := v.record("runs.complete", target, outcome, reason); err != nil {
		notef(cmd, "The end of the run could not be audited: %v", err)
	}
}
