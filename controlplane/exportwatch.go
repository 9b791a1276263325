package controlplane

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/runtower/runtower/artifacts/export"
	"github.com/runtower/runtower/audit"
	"github.com/runtower/runtower/controlplane/supervisor"
	"github.com/runtower/runtower/runbundle"
)

const exportProgressEvery = 500 * time.Millisecond

// watchExports tells of the progress of every export, those started by hand too, and clears up
// after any that was killed.
func (p *Plane) watchExports(ctx context.Context) {
	p.sweepExports()
	told := map[string]export.Record{} // by export id
	every(ctx, exportProgressEvery, func() {
		holders, err := runbundle.Workspace(p.dir).Holders()
		if err != nil {
			return
		}
		for id, record := range told {
			if holders[record.RunID].Verb == runbundle.VerbExport {
				continue
			}
			delete(told, id)
			if _, spawned := p.exporting.Load(id); !spawned { // or else exportEnded knows the cause
				_, _ = p.settleExport(id, nil) // logged
			}
		}
		for runID, holder := range holders {
			if holder.Verb == runbundle.VerbExport {
				p.announceProgress(runID, told)
			}
		}
	})
}

func (p *Plane) announceProgress(runID string, told map[string]export.Record) {
	records, _ := p.exports().List(runID) // the next round tries again
	for _, record := range records {
		if last, known := told[record.ExportID]; record.State == export.Running && (!known || last.Progress != record.Progress) {
			told[record.ExportID] = record
			p.announceExport(record)
		}
	}
}

func (p *Plane) announceExport(record export.Record) {
	e := p.exportView(record)
	p.publish("export", e.subject(), e)
}

// sweepExports clears up after exports that ended while no appliance was running.
func (p *Plane) sweepExports() {
	err := p.exports().Sweep(func(runID string) bool {
		holder, err := p.bundle(runID).Holder()
		return err != nil || holder != nil && holder.Verb == runbundle.VerbExport
	})
	if err != nil {
		p.log.Warn("what earlier exports left behind could not be removed", "error", err)
	}
}

// settleExport is for an export whose process is gone: unless it was published, it has failed.
func (p *Plane) settleExport(id string, cause error) (export.Record, error) {
	err := p.exports().Abandon(id, cause)
	if err != nil {
		p.log.Warn("what an export left behind could not be removed", "export_id", id, "error", err)
	}
	record, getErr := p.exports().Get(id)
	if getErr == nil {
		p.announceExport(record)
	}
	return record, err
}

// exportEnded judges the end of an export verb by the export, where other verbs are judged by the run.
func (p *Plane) exportEnded(exit supervisor.Exit, event *audit.Event) {
	id := exit.Note["export_id"]
	var cause error // nil for a process that was killed, or whose end we did not see
	if exit.Code != nil && *exit.Code < 128 {
		cause = fmt.Errorf("the orchestrator exited with status %d and no archive; the appliance's log has its last words", *exit.Code)
	}
	record, _ := p.settleExport(id, cause) // logged
	event.Target["export_id"] = id
	p.noteArchive(event.Target, record)
	event.Outcome, event.ReasonCode = audit.Succeeded, ""
	if record.State != export.Ready {
		event.Outcome, event.ReasonCode = audit.Failed, cmp.Or(record.ReasonCode, export.ReasonInterrupted)
	}
}

// awaitExportReport keeps an export from showing as over while its verb still holds the run, so that
// a client who then starts another is not told that the run is busy.
func (p *Plane) awaitExportReport(record export.Record) {
	if _, spawned := p.exporting.Load(record.ExportID); spawned && record.State != export.Running {
		p.awaitReport(record.RunID)
	}
}
