package controlplane

import (
	"cmp"
	"slices"

	"github.com/runtower/runtower/controlplane/pause"
	"github.com/runtower/runtower/controlplane/tower"
)

// CatalogueEntry is a plan, by name, that has a draft or has run.
type CatalogueEntry struct {
	tower.PlanRecord
	// DraftID is the last saved draft of that name, if there is one.
	DraftID string `json:"draft_id,omitempty"`
	// Pauses are the active pauses that hold its runs, in one lab or in all.
	Pauses []pause.Pause `json:"pauses"`
}

// Catalogue is a page of plans, by name.
type Catalogue struct {
	Plans      []CatalogueEntry `json:"plans"`
	NextCursor string           `json:"next_cursor"`
}

// Catalogue returns each plan with how it has done in the labs in the caller's sight.
func (p *Plane) Catalogue(c *Caller, page Page) (list Catalogue, err error) {
	if err := p.authorize(c, opCatalogue, subject{}); err != nil {
		return list, err
	}
	entries, err := p.catalogue(c)
	if err != nil {
		return list, err
	}
	if list.Plans, list.NextCursor, err = paginate(entries, page); err != nil {
		return list, err
	}
	active, err := p.activePauses(c)
	for i, entry := range list.Plans {
		list.Plans[i].Pauses = slices.DeleteFunc(slices.Clone(active), func(by pause.Pause) bool {
			return by.Control != pause.RunsExecute || by.Plan != "" && by.Plan != entry.Plan
		})
	}
	return list, err
}

func (p *Plane) catalogue(c *Caller) ([]CatalogueEntry, error) {
	drafts, err := p.drafts.List()
	if err != nil {
		return nil, err
	}
	draftIDs := map[string]string{}
	for _, draft := range slices.Backward(drafts) {
		draftIDs[draft.Name] = draft.ID
	}
	delete(draftIDs, "")
	var entries []CatalogueEntry
	for _, record := range tower.Plans(p.runsInSight(c)) {
		entries = append(entries, CatalogueEntry{PlanRecord: record, DraftID: draftIDs[record.Plan]})
		delete(draftIDs, record.Plan)
	}
	for name, id := range draftIDs {
		entries = append(entries, CatalogueEntry{PlanRecord: tower.PlanRecord{Plan: name}, DraftID: id})
	}
	slices.SortFunc(entries, func(a, b CatalogueEntry) int { return cmp.Compare(a.Plan, b.Plan) })
	return entries, nil
}

// CampaignList is a page of campaigns, the last run first.
type CampaignList struct {
	Campaigns  []tower.Campaign `json:"campaigns"`
	NextCursor string           `json:"next_cursor"`
}

// Campaigns rolls up the runs in the caller's sight by their "campaign" label.
func (p *Plane) Campaigns(c *Caller, page Page) (list CampaignList, err error) {
	if err := p.authorize(c, opCampaigns, subject{}); err != nil {
		return list, err
	}
	list.Campaigns, list.NextCursor, err = paginate(tower.Campaigns(p.runsInSight(c)), page)
	return list, err
}
