package controlplane

import (
	"errors"
	"fmt"

	"github.com/runtower/runtower/artifacts/export"
	"github.com/runtower/runtower/controlplane/pause"
	"github.com/runtower/runtower/runbundle"
)

// ExportRequest asks for an archive of a run.
type ExportRequest struct {
	// Format is "zip", the default, or "tar.zst".
	Format                string `json:"format"`
	IncludeQuarantine     bool   `json:"include_quarantine"`
	IncludeBinaryEvidence bool   `json:"include_binary_evidence"`
	// Confirm accepts that what is included beyond the default has not been redacted.
	Confirm bool `json:"confirm"`
}

// CreateExport spawns the export verb on a run that is not running. The export is readable on return.
func (p *Plane) CreateExport(c *Caller, runID string, req ExportRequest) (Export, error) {
	p.startMu.Lock()
	defer p.startMu.Unlock()

	r := p.findRun(runID)
	opts := export.Options{RunID: runID}
	opts.IncludeQuarantine, opts.IncludeBinaryEvidence = req.IncludeQuarantine, req.IncludeBinaryEvidence
	gated := request{on: r.on, target: map[string]any{"format": req.Format, "confirm": req.Confirm}}
	noteContents(gated.target, opts.Contents)

	op := opCreateExport
	if opts.Contents != (export.Contents{}) {
		op = opSensitiveExport
	}
	// The policy comes before the second factor, so that nobody types a code in vain.
	if c.entitled(op, r.on) == nil {
		if err := p.checkContents(c, r, opts.Contents, req.Confirm); err != nil {
			return Export{}, p.deny(c, op, gated, err)
		}
	}

	var l launch
	defer l.release()
	var record export.Record
	gated.check = func() (err error) {
		if opts.Format, err = export.ParseFormat(req.Format); err != nil {
			return Invalidf("%v", err)
		}
		gated.target["format"] = opts.Format
		if err := p.refuseIfPaused(pause.ExportsCreate, r.on.lab, r.manifest.Plan.Name); err != nil {
			return err
		}
		if err := p.reserve(&l, c, runID, r.on.lab, runbundle.VerbExport); err != nil {
			return err
		}
		opts.ExportID = p.newID()
		gated.target["export_id"], l.reservation.Note["export_id"] = opts.ExportID, opts.ExportID
		return nil
	}
	gated.act = func() (err error) {
		record, err = p.spawnExport(&l, c, opts)
		return err
	}
	if err := p.perform(c, op, gated); err != nil {
		return Export{}, err
	}
	return p.exportView(record), nil
}

func (p *Plane) checkContents(c *Caller, r run, contents export.Contents, confirmed bool) error {
	if err := export.Policy(p.config.Current().UI.Exports).Check(contents, confirmed); err != nil {
		return exportError(err)
	}
	return p.checkQuarantineGate(c, r.on.lab, contents)
}

// spawnExport is called once the export's own row is in the log, so the head that it passes covers that row.
func (p *Plane) spawnExport(l *launch, c *Caller, opts export.Options) (export.Record, error) {
	head, err := p.audit.Head()
	if err != nil {
		return export.Record{}, unaudited(err, "nothing was exported")
	}
	record, err := p.exports().Begin(opts, c.account.Username)
	if err != nil {
		return export.Record{}, exportError(err)
	}
	args := []string{"--export-id", opts.ExportID, "--format", string(opts.Format), "--audit-head", fmt.Sprintf("%d:%s", head.Seq, head.SHA256)}
	if opts.IncludeQuarantine {
		args = append(args, "--include-quarantine")
	}
	if opts.IncludeBinaryEvidence {
		args = append(args, "--include-binary-evidence")
	}
	if opts.Contents != (export.Contents{}) {
		args = append(args, "--confirm")
	}
	p.announceExport(record)
	p.exporting.Store(opts.ExportID, true)
	if err := p.spawn(l, args...); err != nil {
		_, settleErr := p.settleExport(opts.ExportID, errors.New(AsError(err).Message))
		p.exporting.Delete(opts.ExportID)
		return export.Record{}, errors.Join(err, settleErr)
	}
	return record, nil
}

// ExportChoices says which inclusions are open to the caller. Quarantine needs both of its fields.
type ExportChoices struct {
	AllowQuarantine     bool `json:"allow_quarantine"`
	AllowBinaryEvidence bool `json:"allow_binary_evidence"`
	QuarantineOpen      bool `json:"quarantine_open"`
}

// ExportChoices returns what the caller could ask to include in an export of the run.
func (p *Plane) ExportChoices(c *Caller, runID string) ExportChoices {
	r, policy := p.findRun(runID), p.config.Current().UI.Exports
	if c.entitled(opCreateExport, r.on) != nil {
		return ExportChoices{}
	}
	return ExportChoices{policy.AllowQuarantine, policy.AllowBinaryEvidence, p.quarantineOpenFor(c, r.on.lab)}
}

// ExportPreview is what an export would hold and leave out. Its lists may be cut short; its counts are not.
type ExportPreview struct {
	export.Selection
	IncludedCount int           `json:"included_count"`
	ExcludedCount int           `json:"excluded_count"`
	Choices       ExportChoices `json:"choices"`
}

// PreviewExport names up to limit paths that an export would hold, and as many that it would leave out.
// Zero means 1,000, which is also the most. It shows no name that the export's manifest would not.
func (p *Plane) PreviewExport(c *Caller, runID string, contents export.Contents, limit int) (ExportPreview, error) {
	r, target := p.findRun(runID), map[string]any{}
	noteContents(target, contents)
	var all export.Selection
	err := p.perform(c, opPreviewExport, request{on: r.on, target: target, check: func() (err error) {
		if err := p.checkContents(c, r, contents, true); err != nil {
			return err
		}
		all, err = export.Select(r.Dir(), contents, p.config.Current().UI.Security.AllowedExtensions)
		return exportError(err)
	}})
	if err != nil {
		return ExportPreview{}, err
	}
	if limit <= 0 || limit > maxPageSize {
		limit = maxPageSize
	}
	preview := ExportPreview{all, len(all.Included), len(all.Excluded), p.ExportChoices(c, runID)}
	preview.Included, preview.Excluded = all.Included[:min(limit, len(all.Included))], all.Excluded[:min(limit, len(all.Excluded))]
	return preview, nil
}
