package controlplane

import (
	"cmp"
	"slices"
	"time"

	"github.com/runtower/runtower/controlplane/pause"
	"github.com/runtower/runtower/runbundle"
	"github.com/runtower/runtower/runbundle/inventory"
)

// PausePreview is what a pause would affect, as far as the caller can see.
type PausePreview struct {
	// Scope says in words where it would hold.
	Scope string   `json:"scope"`
	Labs  []string `json:"labs"`
	// Plans are the plans in its scope that have a draft or have run there.
	Plans []string `json:"plans"`
	// Running are the runs in its scope that are executing. They go on unless it stops them.
	Running []*runbundle.Summary `json:"running"`
	// StartedLastDay counts the runs in its scope that started in the last 24 hours.
	StartedLastDay int `json:"started_last_24h"`
	// CoveredBy is a wider pause that holds already, if there is one.
	CoveredBy *pause.Pause `json:"covered_by"`
}

// PreviewPause refuses what [Plane.CreatePause] would find invalid, but for a missing reason. It changes nothing.
func (p *Plane) PreviewPause(c *Caller, req PauseRequest) (PausePreview, error) {
	var on subject
	if req.Lab != "" {
		on = labSubject(req.Lab)
		on.missing = !p.labExists(req.Lab)
	}
	req.Reason = cmp.Or(req.Reason, "preview")
	planned := p.pauseFor(c, req)
	err := p.perform(c, opPreviewPause, request{on: on, check: func() error {
		_, err := p.pauses.Prepare(planned)
		return pauseError(err)
	}})
	if err != nil {
		return PausePreview{}, err
	}
	sight := c.sightOf(req.Lab)
	labs, labsErr := inventory.Labs(p.dir.Labs())
	drafts, draftsErr := p.drafts.List()
	active, pausesErr := p.activePauses(c)
	preview := PausePreview{
		Scope: planned.Scope(), Labs: append(labSet{}, labs...).within(sight), Plans: []string{}, Running: []*runbundle.Summary{},
	}
	if wider, found := pause.Widest(active, pause.Work{Control: req.Control, Lab: req.Lab, Plan: req.Plan}); found {
		preview.CoveredBy = &wider
	}
	plans, dayAgo := map[string]bool{}, p.now().Add(-24*time.Hour)
	for _, draft := range drafts {
		plans[draft.Name] = true
	}
	for run := range p.registry.All(runbundle.Query{Labs: sight, Plan: req.Plan}) {
		plans[run.Plan] = true
		if !run.StartedAt.Before(dayAgo) {
			preview.StartedLastDay++
		}
		if run.Activity != nil && pause.Executes(run.Activity.Verb) {
			preview.Running = append(preview.Running, run)
		}
	}
	for name := range plans {
		if name != "" && (req.Plan == "" || req.Plan == name) {
			preview.Plans = append(preview.Plans, name)
		}
	}
	slices.Sort(preview.Plans)
	return preview, cmp.Or(labsErr, draftsErr, pausesErr)
}
