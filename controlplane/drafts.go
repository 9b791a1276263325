package controlplane

import (
	"errors"
	"net/http"

	"github.com/runtower/runtower/plans"
)

const (
	// The draft was saved by someone else since it was read; read it again and merge.
	reasonDraftChanged = "draft_changed"
	// The plan is larger than 1 MiB; split it.
	reasonPlanTooLarge = "plan_too_large"
)

// DraftSummary describes a draft without its text.
type DraftSummary struct {
	plans.Draft
	// PlanSHA256 is nil if the text is not strict YAML.
	PlanSHA256 *string `json:"plan_sha256"`
	// Editable tells whether the caller may change or delete it.
	Editable bool `json:"editable"`
	// AuthorLabs shadows the draft's own field: it would name labs outside the caller's sight.
	AuthorLabs struct{} `json:"author_labs,omitzero"`
}

// Draft is a saved plan with what is wrong with it, whatever the lab.
type Draft struct {
	DraftSummary
	YAML     string          `json:"yaml"`
	Problems []plans.Problem `json:"problems"`
}

// DraftList is a page of drafts, the last saved first.
type DraftList struct {
	Drafts     []DraftSummary `json:"drafts"`
	NextCursor string         `json:"next_cursor"`
}

// ListDrafts returns the drafts. They belong to no lab, so everyone sees them all.
func (p *Plane) ListDrafts(c *Caller, page Page) (DraftList, error) {
	if err := p.authorize(c, opListDrafts, subject{}); err != nil {
		return DraftList{}, err
	}
	all, err := p.drafts.List()
	if err != nil {
		return DraftList{}, err
	}
	drafts, next, err := paginate(all, page)
	list := DraftList{Drafts: make([]DraftSummary, len(drafts)), NextCursor: next}
	for i, draft := range drafts {
		list.Drafts[i] = p.summarizeDraft(c, draft)
	}
	return list, err
}

// GetDraft returns one draft.
func (p *Plane) GetDraft(c *Caller, id string) (Draft, error) {
	if err := p.authorize(c, opGetDraft, subject{}); err != nil {
		return Draft{}, err
	}
	draft, err := p.drafts.Get(id)
	return p.showDraft(c, draft, err)
}

// CreateDraft saves text as a new draft, whether or not it is a valid plan.
func (p *Plane) CreateDraft(c *Caller, text string) (Draft, error) {
	var draft plans.Draft
	id := p.newID()
	target := map[string]any{"draft_id": id}
	err := p.perform(c, opCreateDraft, request{
		target: target,
		check:  func() error { return checkDraftText(text, target) },
		act: func() (err error) {
			draft, err = p.drafts.CreateWithID(id, []byte(text), plans.Author{Name: c.account.ID(), Labs: labSet(c.account.Labs).within(c.origin.Labs)})
			return err
		},
	})
	return p.showDraft(c, draft, err)
}

// UpdateDraft replaces a draft's text. Unless revision is empty, it must be the draft's current one.
func (p *Plane) UpdateDraft(c *Caller, id, text, revision string) (Draft, error) {
	var draft plans.Draft
	target := map[string]any{"draft_id": id}
	err := p.perform(c, opUpdateDraft, request{
		target: target,
		check: func() error {
			if err := p.checkDraftChange(c, id, revision); err != nil {
				return err
			}
			return checkDraftText(text, target)
		},
		act: func() (err error) {
			draft, err = p.drafts.Update(id, []byte(text), revision)
			return draftError(err)
		},
	})
	return p.showDraft(c, draft, err)
}

// DeleteDraft removes a draft. Runs keep their own copy of it. Revision is as for [Plane.UpdateDraft].
func (p *Plane) DeleteDraft(c *Caller, id, revision string) error {
	return p.perform(c, opDeleteDraft, request{
		target: map[string]any{"draft_id": id},
		check:  func() error { return p.checkDraftChange(c, id, revision) },
		act:    func() error { return draftError(p.drafts.Delete(id, revision)) },
	})
}

func (p *Plane) checkDraftChange(c *Caller, id, revision string) error {
	draft, err := p.drafts.Get(id)
	switch {
	case errors.Is(err, plans.ErrNotFound):
		return draftError(err)
	case err != nil && c.ownsAppliance():
		return nil // someone must be able to delete a damaged draft
	case err != nil:
		return err
	case !p.mayEdit(c, draft):
		return forbiddenf("only %s, or someone who may act on all their labs, may change this draft: duplicate it instead", draft.Author)
	case revision != "" && revision != draft.Revision:
		return draftError(plans.ErrConflict)
	default:
		return nil
	}
}

// mayEdit keeps one lab's operator from changing what another lab's operator is about to run.
// An ingress that is bound to labs narrows even the author.
func (p *Plane) mayEdit(c *Caller, draft plans.Draft) bool {
	if c.entitled(opUpdateDraft, subject{}) != nil {
		return false
	}
	if draft.Author == c.account.ID() && labSet(c.origin.Labs).covers(draft.AuthorLabs) {
		return true
	}
	// The author may have gained labs since. One who is unknown here counts as having them all.
	author, _ := p.accounts.Get(draft.Author)
	return c.reach().covers(draft.AuthorLabs) && c.reach().covers(author.Labs)
}

// checkDraftText refuses text that cannot be saved, and notes its hash in the audit target.
func checkDraftText(text string, target map[string]any) error {
	if len(text) > plans.MaxBytes {
		return draftError(plans.ErrTooLarge)
	}
	hash, _ := plans.Hash([]byte(text)) // invalid text is saved too
	target["plan_sha256"] = orNull(hash)
	return nil
}

func (p *Plane) summarizeDraft(c *Caller, draft plans.Draft) DraftSummary {
	return DraftSummary{Draft: draft, PlanSHA256: orNull(draft.SHA256), Editable: p.mayEdit(c, draft)}
}

func (p *Plane) showDraft(c *Caller, draft plans.Draft, err error) (Draft, error) {
	if err != nil {
		return Draft{}, draftError(err)
	}
	_, problems := plans.Parse(draft.Text)
	return Draft{p.summarizeDraft(c, draft), string(draft.Text), append([]plans.Problem{}, problems...)}, nil
}

func draftError(err error) error {
	switch {
	case errors.Is(err, plans.ErrNotFound):
		return NotFound("draft")
	case errors.Is(err, plans.ErrConflict):
		return refuse(http.StatusPreconditionFailed, reasonDraftChanged, "%v: read it again before you go on", err)
	case errors.Is(err, plans.ErrTooLarge):
		return refuse(http.StatusRequestEntityTooLarge, reasonPlanTooLarge, "%v", err)
	default:
		return err
	}
}

func orNull(text string) *string {
	if text == "" {
		return nil
	}
	return &text
}
