package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"regexp"
	"strconv"
	"syscall"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/runtower/runtower/artifacts"
	"github.com/runtower/runtower/artifacts/export"
	"github.com/runtower/runtower/audit"
	"github.com/runtower/runtower/controlplane/config"
	"github.com/runtower/runtower/controlplane/pause"
	"github.com/runtower/runtower/internal/appliance"
	"github.com/runtower/runtower/internal/ids"
	"github.com/runtower/runtower/internal/orchestrator/exportverb"
	"github.com/runtower/runtower/runbundle"
)

const exitExportFailed = 20

// exportVerb is one call of "runtower orchestrate export".
type exportVerb struct {
	*globals
	cfg               config.Config
	archive           export.Options
	format, auditHead string
	confirm           bool
}

func newExportVerbCommand(g *globals) *cobra.Command {
	v := &exportVerb{globals: g}
	cmd := &cobra.Command{
		Use:   "export --run-id ID",
		Short: "Write a signed archive of a run under exports/",
		Long: "Export packs a run that is not running, and prints the archive's path. It never changes the run.\n" +
			"It exits 0 when the archive is published, 1 when it is refused and 20 when it fails.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return v.run(cmd) },
	}
	flags := cmd.Flags()
	flags.StringVar(&v.archive.RunID, "run-id", "", "the run's `ID`")
	flags.StringVar(&v.format, "format", string(export.Zip), "zip or tar.zst")
	flags.BoolVar(&v.archive.IncludeQuarantine, "include-quarantine", false, "add unredacted/; needs --confirm, ui.exports.allow_quarantine and ui.security.allow_quarantine_access")
	flags.BoolVar(&v.archive.IncludeBinaryEvidence, "include-binary-evidence", false, "add files of any extension; needs --confirm and ui.exports.allow_binary_evidence")
	flags.BoolVar(&v.confirm, "confirm", false, "accept that what is added has not been redacted")
	flags.StringVar(&v.archive.ExportID, "export-id", "", "the export's `UUID` (default a new one)")
	flags.StringVar(&v.auditHead, "audit-head", "", "the audit head to record, as `SEQ:SHA256` (default the log's own)")
	return cmd
}

func (v *exportVerb) run(cmd *cobra.Command) error {
	if err := v.checkFlags(); err != nil {
		return err
	}
	opts, err := v.options()
	if err != nil {
		return err
	}
	meter := exportverb.Meter{Out: cmd.ErrOrStderr(), Terminal: term.IsTerminal(int(os.Stderr.Fd()))}
	if opts.LockFD == 0 { // the appliance reads progress from the export's record
		opts.Archive.Progress = meter.Show
	}
	ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	record, err := exportverb.Run(ctx, opts)
	meter.End()
	switch {
	case errors.Is(err, exportverb.ErrFailed):
		return exitError{code: exitExportFailed, err: err}
	case err != nil:
		return err
	}
	return v.printExport(cmd, record, filepath.Join(opts.Store.Dir, record.RunID, record.ExportID, record.FileName))
}

func (v *exportVerb) checkFlags() (err error) {
	if !runbundle.ValidRunID(v.archive.RunID) {
		return usageErrorf("--run-id must name a run, as its folder under runs/ does")
	}
	if v.archive.Format, err = export.ParseFormat(v.format); err != nil {
		return usageErrorf("--format %q: %w", v.format, err)
	}
	if v.archive.ExportID != "" && !ids.Valid(v.archive.ExportID) {
		return usageErrorf("--export-id %q is not a lower-case UUID", v.archive.ExportID)
	}
	if v.auditHead == "" {
		return nil
	}
	parts := regexp.MustCompile(`^(\d{1,18}):([0-9a-f]{64})$`).FindStringSubmatch(v.auditHead)
	if parts == nil {
		return usageErrorf("--audit-head %q is not a row's number, a colon and 64 hex digits", v.auditHead)
	}
	seq, err := strconv.ParseUint(parts[1], 10, 64)
	v.archive.AuditHead = &export.AuditHead{Seq: seq, SHA256: parts[2]}
	return err
}

func (v *exportVerb) options() (opts exportverb.Options, err error) {
	ws := v.workspace()
	if _, err := os.Stat(ws.Runs()); err != nil {
		return opts, fmt.Errorf("there is no workspace with runs at %s: name one with --workspace", ws)
	}
	store, err := v.config()
	if err != nil {
		return opts, err
	}
	if err := ws.Prepare(); err != nil {
		return opts, err
	}
	v.cfg = store.Current()
	v.archive.Extensions = v.cfg.UI.Security.AllowedExtensions
	v.archive.ExportID = cmp.Or(v.archive.ExportID, appliance.IDs(ws, v.cfg, "export")())
	if v.archive.Key, err = export.SigningKey(ws.State()); err != nil {
		return opts, err
	}
	lockFD, _ := strconv.Atoi(os.Getenv(runbundle.LockFDEnv))
	return exportverb.Options{
		Bundle:  runbundle.Workspace(ws).Bundle(v.archive.RunID),
		Store:   export.Store{Dir: ws.Exports(), MinFree: v.cfg.Storage.MinFreeBytes},
		Archive: v.archive, LockFD: lockFD, Admit: v.admit, RequestedBy: hostUser(),
	}, nil
}

// admit judges and audits an export by hand as the control plane does one that is asked of it.
func (v *exportVerb) admit(manifest runbundle.Manifest) (*export.AuditHead, error) {
	const action = "export.create"
	target := map[string]any{
		"run_id": v.archive.RunID, "lab": manifest.Lab.Name, "export_id": v.archive.ExportID, "format": v.archive.Format,
		"include_quarantine": v.archive.IncludeQuarantine, "include_binary_evidence": v.archive.IncludeBinaryEvidence, "confirm": v.confirm,
	}
	if reason, err := v.judge(manifest); err != nil {
		return nil, errors.Join(err, v.record(action, target, audit.Denied, reason))
	}
	head := v.archive.AuditHead
	err := v.audited(action, target, func() error {
		log, err := appliance.OpenAudit(v.workspace(), v.cfg, nil)
		if err != nil {
			return err
		}
		own, err := log.Head()
		head = cmp.Or(head, (*export.AuditHead)(&own))
		return errors.Join(err, log.Close())
	})
	return head, err
}

func (v *exportVerb) judge(manifest runbundle.Manifest) (reasonCode string, err error) {
	if err := export.Policy(v.cfg.UI.Exports).Check(v.archive.Contents, v.confirm); err != nil {
		return export.ReasonPolicyDenied, err
	}
	if v.archive.IncludeQuarantine && !v.cfg.UI.Security.AllowQuarantineAccess {
		return artifacts.ReasonQuarantineDisabled, errors.New("quarantine is closed (ui.security.allow_quarantine_access)")
	}
	work := pause.Work{Control: pause.ExportsCreate, Lab: manifest.Lab.Name, Plan: manifest.Plan.Name}
	return pause.ReasonPaused, pause.Open(v.workspace().State(), nil).Check(work)
}
