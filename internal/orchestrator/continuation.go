package orchestrator

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path"
	"strings"
	"time"

	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/internal/ids"
	"github.com/runtower/runtower/internal/schedule"
	"github.com/runtower/runtower/runbundle"
	"github.com/runtower/runtower/runbundle/drift"
	"github.com/runtower/runtower/runbundle/inventory"
)

// snapshotPath is where a bundle keeps a lab that a drift override ran on.
func snapshotPath(sha256 string) string {
	return path.Join(path.Dir(runbundle.SnapshotPath), "snapshots", path.Base(sha256)+".json")
}

func (s *session) keepSnapshot() error {
	if hash := s.snapshot.SHA256(); hash != s.manifest.Lab.InventorySnapshotSHA256 {
		return s.bundle.WriteFile(snapshotPath(hash), s.snapshot.Canonical())
	}
	return nil
}

// storedSnapshot returns the bundle's snapshot with this hash, or else the one that
// it was built with. One that cannot be read has no assets.
func storedSnapshot(b runbundle.Bundle, sha256 string) inventory.Snapshot {
	data, err := os.ReadFile(b.Path(snapshotPath(sha256)))
	if err != nil {
		data, _ = os.ReadFile(b.Path(runbundle.SnapshotPath))
	}
	snapshot, _ := inventory.ParseSnapshot(data)
	return snapshot
}

func (s *session) judgeDrift(prior runbundle.Bundle, m runbundle.Manifest) drift.Decision {
	return drift.Decide(drift.Input{
		RunID: prior.ID(), NewRunID: ids.New(), Override: s.OverrideDrift, Policy: s.DriftPolicy,
		PriorSHA256: m.Lab.InventorySnapshotSHA256, Prior: storedSnapshot(prior, ""), Current: s.snapshot,
	})
}

// passDriftGate decides, as the control plane would, on a simulate by hand of a
// run whose lab has changed since the build.
func (s *session) passDriftGate() (Result, error) {
	judged := s.judgeDrift(s.bundle, s.manifest)
	changed := fmt.Sprintf("lab %s has changed since run %s was built (%s)", s.manifest.Lab.Name, s.RunID, describeDrift(judged.Drift))
	if s.handedOver() {
		return Result{}, fmt.Errorf("%s; ask again", changed)
	}
	if err := s.admit(&judged); err != nil {
		return Result{}, err
	}
	decision := runbundle.Decision{
		RequestID: ids.New(), RequestedAt: time.Now(), RequestedBy: s.StartedBy, Kind: runbundle.Resume, Scope: runbundle.ScopeRun,
		OverrideDrift: s.OverrideDrift, Policy: s.DriftPolicy, InventorySnapshotSHA256: s.snapshot.SHA256(),
	}
	decision.SetOutputs(judged)
	if err := s.bundle.WriteDecision(decision); err != nil {
		return Result{}, err
	}
	switch judged.Decision {
	case drift.SameRun:
		return s.resume(&decision, schedule.Request{Kind: decision.Kind})
	case drift.ContinuationRun:
		return s.continueElsewhere(decision)
	default:
		return Result{}, fmt.Errorf("%s: %s; restore the lab or start a new run", judged.ReasonCode, changed)
	}
}

func (s *session) continueElsewhere(decision runbundle.Decision) (Result, error) {
	plan, err := readPlan(s.bundle.Path(runbundle.PlanDraftPath))
	if err != nil {
		return Result{}, err
	}
	next := s.bundle.Workspace().Bundle(decision.RunID)
	err = next.WriteFile(runbundle.PlanDraftPath, plan)
	if err == nil {
		err = next.WriteManifest(runbundle.Manifest{
			StartedAt: decision.RequestedAt, StartedBy: s.StartedBy, BaselineRunRef: s.RunID,
			Lab: runbundle.LabRef{Name: s.manifest.Lab.Name}, Plan: s.manifest.Plan, Extensions: s.manifest.Extensions,
		})
	}
	if err == nil {
		err = next.WriteDecision(decision)
	}
	if err != nil {
		return Result{}, err
	}
	opts := s.Options
	opts.RunID, opts.Admit = decision.RunID, func(Start) error { return nil } // an accepted start is not judged again
	return Run(runbundle.VerbSimulate, opts)
}

// findBaseline returns the run to inherit from. A continuation that ended before
// its runner began has inherited nothing, so its own baseline stands in for it.
func (s *session) findBaseline() (b runbundle.Bundle, m runbundle.Manifest, err error) {
	seen := map[string]bool{s.RunID: true}
	for id := s.manifest.BaselineRunRef; id != "" && !seen[id]; id = m.BaselineRunRef {
		b, seen[id] = s.bundle.Workspace().Bundle(id), true
		if m, err = b.Manifest(); err != nil {
			return b, m, fmt.Errorf("baseline run %s: %w", id, err)
		}
		if info, err := os.Stat(b.Path(runbundle.GroundTruthPath)); err == nil && info.Size() > 0 {
			break
		}
		if _, err := os.Stat(b.Path(runbundle.RunnerDir)); err == nil {
			break
		}
	}
	return b, m, nil
}

// carryOver writes the baseline's rows that still hold into this run's ground truth.
func (s *session) carryOver(request schedule.Request, decision *runbundle.Decision) (schedule.Selection, error) {
	baseline, manifest, err := s.findBaseline()
	if err != nil {
		return schedule.Selection{}, err
	}
	rows, started, err := progress(baseline)
	if err != nil {
		return schedule.Selection{}, err
	}
	report := s.judgeDrift(baseline, manifest).Drift
	if decision == nil || decision.Decision != drift.ContinuationRun {
		request = schedule.Request{Kind: runbundle.Resume} // a later request's target is not the baseline's concern
	}
	carried, selection, err := schedule.Continue(s.graph, rows, started, request, report.Touches)
	if err != nil {
		return selection, err
	}
	var inherited []runbundle.Attempt
	for _, node := range s.graph.Nodes {
		h, ok := carried[node.ActionID]
		if !ok {
			continue
		}
		row := runbundle.Attempt{
			ActionID: node.ActionID, StepID: node.StepID, TargetAssetID: node.TargetAssetID, Attempt: h.Started,
			StartedAt: manifest.StartedAt, EndedAt: manifest.StartedAt, Outcome: runbundle.OutcomeFailed, ReasonCode: runbundle.ReasonInterrupted,
		}
		if h.Status() != schedule.Running {
			row = *h.Last
		}
		row.CarriedOverFrom = cmp.Or(row.CarriedOverFrom, baseline.ID())
		inherited = append(inherited, row)
	}
	s.carried = fmt.Sprintf("continues run %s (%s); actions carried over and not run again: %d", baseline.ID(), describeDrift(report), len(inherited))
	return selection, s.writeInherited(inherited)
}

// writeInherited writes all the rows or none: with some of them, a resume after a
// crash would repeat the others.
func (s *session) writeInherited(rows []runbundle.Attempt) error {
	scratch := runbundle.Workspace(s.bundle.Path(runbundle.StagingDir)).Bundle("inherited")
	if err := errors.Join(durable.RemoveAll(scratch.Dir()), durable.MkdirAll(scratch.Dir(), runbundle.DirPerm)); err != nil {
		return err
	}
	truth, err := scratch.OpenGroundTruth()
	if err != nil {
		return err
	}
	if err := errors.Join(truth.Append(rows...), truth.Close()); err != nil {
		return err
	}
	if err := durable.Rename(scratch.Path(runbundle.GroundTruthPath), s.bundle.Path(runbundle.GroundTruthPath)); err != nil {
		return err
	}
	return durable.RemoveAll(scratch.Workspace().Runs())
}

func describeDrift(r drift.Report) string {
	const most = 10
	var parts []string
	for i, assets := range [][]string{r.Added, r.Removed, r.Changed} {
		if len(assets) > most {
			assets = append(assets[:most:most], fmt.Sprintf("and %d more", len(assets)-most))
		}
		if len(assets) > 0 {
			parts = append(parts, [...]string{"added", "removed", "changed"}[i]+": "+strings.Join(assets, ", "))
		}
	}
	return cmp.Or(strings.Join(parts, "; "), "no asset differs")
}
