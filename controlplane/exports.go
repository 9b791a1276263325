package controlplane

import (
	"errors"
	"net/http"
	"os"
	"slices"
	"strings"

	"github.com/runtower/runtower/artifacts"
	"github.com/runtower/runtower/artifacts/export"
)

// The export is still being written, or has failed; its state says which.
const reasonExportNotReady = "export_not_ready"

// Export is an archive of a run, or the attempt to make one.
type Export struct {
	export.Record
	// Lab is the run's. It is empty once the run has been removed.
	Lab string `json:"lab,omitempty"`
}

// ExportList is a page of exports, the newest first.
type ExportList struct {
	Exports    []Export `json:"exports"`
	NextCursor string   `json:"next_cursor"`
}

// ListExports returns the exports of one run, or all in the caller's sight if runID is empty.
func (p *Plane) ListExports(c *Caller, runID string, page Page) (ExportList, error) {
	op, on := opListExports, subject{}
	if runID != "" {
		op, on = opListRunExports, p.findRun(runID).on
	}
	if err := p.authorize(c, op, on); err != nil {
		return ExportList{}, err
	}
	records, err := p.exports().List(runID)
	if err != nil {
		return ExportList{}, err
	}
	all := make([]Export, len(records))
	for i, record := range records {
		p.awaitExportReport(record)
		all[i] = p.exportView(record)
	}
	sight := c.sight()
	var list ExportList
	list.Exports, list.NextCursor, err = paginate(slices.DeleteFunc(all, func(e Export) bool { return !sight.has(e.Lab) }), page)
	return list, err
}

// GetExport returns one export, with its progress while it is running.
func (p *Plane) GetExport(c *Caller, id string) (Export, error) {
	e, on := p.findExport(id)
	if err := p.authorize(c, opGetExport, on); err != nil {
		return Export{}, err
	}
	return e, nil
}

// OpenExport opens the archive of an export that is ready. The caller closes it.
func (p *Plane) OpenExport(c *Caller, id string) (file *os.File, err error) {
	e, on := p.findExport(id)
	target := map[string]any{"access": artifacts.AccessDownload}
	if !on.missing {
		noteContents(target, e.Contents)
		p.noteArchive(target, e.Record)
	}
	err = p.perform(c, opDownloadExport, request{on: on, target: target, check: func() (err error) {
		if err := p.checkQuarantineGate(c, e.Lab, e.Contents); err != nil {
			return err
		}
		file, err = p.exports().Open(e.Record)
		return exportError(err)
	}})
	return closedOnError(file, err)
}

// DeleteExport removes an export that is ready or has failed.
func (p *Plane) DeleteExport(c *Caller, id string) error {
	e, on := p.findExport(id)
	return p.perform(c, opDeleteExport, request{
		on: on,
		check: func() error {
			if e.State == export.Running {
				return exportError(export.ErrNotReady)
			}
			return nil
		},
		act: func() error {
			err := p.exports().Delete(id)
			if err == nil {
				p.publish("export", on, map[string]any{"export_id": id, "run_id": e.RunID, "state": "deleted"})
			}
			return exportError(err)
		},
	})
}

func (p *Plane) exports() export.Store {
	return export.Store{Dir: p.dir.Exports(), MinFree: p.config.Current().Storage.MinFreeBytes, Now: p.now}
}

func (p *Plane) findExport(id string) (Export, subject) {
	record, err := p.exports().Get(id)
	if err != nil {
		// Without its record an export has no lab, so nobody may be shown to have it in sight.
		if !errors.Is(err, export.ErrNotFound) {
			p.log.Warn("an export cannot be read", "export_id", id, "error", err)
		}
		return Export{}, subject{kind: "export", missing: true, ids: map[string]any{"export_id": id}}
	}
	p.awaitExportReport(record)
	e := p.exportView(record)
	return e, e.subject()
}

func (e Export) subject() subject {
	return subject{kind: "export", lab: e.Lab, ids: map[string]any{"export_id": e.ExportID, "run_id": e.RunID}}
}

func (p *Plane) exportView(record export.Record) Export {
	record.Message = strings.ReplaceAll(record.Message, string(p.dir)+"/", "")
	if record.IncludeQuarantine && record.ReasonCode == export.ReasonFailed {
		record.Message = "the archive could not be written; the cause may name a quarantined file, so only the appliance's log has it"
	}
	return Export{record, p.findRun(record.RunID).on.lab}
}

// checkQuarantineGate holds for everything that would show the contents: preview, create and download.
func (p *Plane) checkQuarantineGate(c *Caller, lab string, contents export.Contents) error {
	if contents.IncludeQuarantine && !p.quarantineOpenFor(c, lab) {
		return refuse(http.StatusForbidden, artifacts.ReasonQuarantineDisabled,
			"an export with quarantined files needs quarantine access: allowed in the settings, and switched on for this login")
	}
	return nil
}

func noteContents(target map[string]any, contents export.Contents) {
	target["include_quarantine"], target["include_binary_evidence"] = contents.IncludeQuarantine, contents.IncludeBinaryEvidence
}

// noteArchive ties an audit row to the bytes that left. Test mode's log must not depend on them:
// they hold the run's times, and a signature by a key that is never seeded.
func (p *Plane) noteArchive(target map[string]any, record export.Record) {
	if record.SHA256 != "" && p.config.Current().TestMode.Seed == "" {
		target["sha256"] = record.SHA256
	}
}

func exportError(err error) error {
	switch {
	case errors.Is(err, export.ErrNotFound), errors.Is(err, os.ErrNotExist):
		return NotFound("export").because(err)
	case errors.Is(err, export.ErrNotReady):
		return refuse(http.StatusConflict, reasonExportNotReady, "the export is still being written, or has failed: see its state")
	case errors.Is(err, export.ErrPolicyDenied):
		return refuse(http.StatusForbidden, export.ReasonPolicyDenied, "%v", err)
	case errors.Is(err, export.ErrNoSpace):
		return refuse(http.StatusInsufficientStorage, export.ReasonNoSpace, "%v", err)
	case errors.Is(err, export.ErrTooLarge):
		return refuse(http.StatusConflict, export.ReasonFailed, "%v", err)
	default:
		return err
	}
}
