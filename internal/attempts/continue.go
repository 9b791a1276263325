package attempts

import "github.com/runtower/runtower/runbundle"

// Continue creates the bundle of the continuation run that a decision names, with
// all that simulate needs to build it: the baseline's plan, a first manifest and
// the decision.
func Continue(ws runbundle.Workspace, baseline runbundle.Manifest, plan []byte, decision runbundle.Decision) error {
	b := ws.Bundle(decision.RunID)
	if err := b.WriteFile(runbundle.PlanDraftPath, plan); err != nil {
		return err
	}
	err := b.WriteManifest(runbundle.Manifest{
		StartedAt: decision.RequestedAt, StartedBy: decision.RequestedBy, BaselineRunRef: baseline.RunID,
		Lab: runbundle.LabRef{Name: baseline.Lab.Name}, Plan: baseline.Plan, Extensions: baseline.Extensions,
	})
	if err != nil {
		return err
	}
	return b.WriteDecision(decision)
}
