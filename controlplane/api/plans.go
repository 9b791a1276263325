package api

import (
	"net/http"
	"strconv"
	"strings"

	"github.com/runtower/runtower/controlplane"
	"github.com/runtower/runtower/plans"
)

func listDrafts(c *call) error {
	q := c.query()
	page := q.page()
	if q.err != nil {
		return q.err
	}
	return c.ok(c.plane.ListDrafts(c.caller, page))
}

func createDraft(c *call) error {
	text, err := c.draftText()
	if err != nil {
		return err
	}
	draft, err := c.plane.CreateDraft(c.caller, text)
	if err == nil {
		c.w.Header().Set("Location", "/api/plans/drafts/"+draft.ID)
	}
	return c.answerDraft(http.StatusCreated, draft, err)
}

func getDraft(c *call) error {
	draft, err := c.plane.GetDraft(c.caller, c.param("id"))
	return c.answerDraft(http.StatusOK, draft, err)
}

func updateDraft(c *call) error {
	text, err := c.draftText()
	if err != nil {
		return err
	}
	draft, err := c.plane.UpdateDraft(c.caller, c.param("id"), text, c.ifMatch())
	return c.answerDraft(http.StatusOK, draft, err)
}

func deleteDraft(c *call) error {
	return c.done(c.plane.DeleteDraft(c.caller, c.param("id"), c.ifMatch()))
}

func compileDraft(c *call) error {
	var body struct {
		Lab string `json:"lab"`
	}
	if err := c.decode(&body); err != nil {
		return err
	}
	return c.ok(c.plane.CompileDraft(c.caller, c.param("id"), body.Lab))
}

func previewPlan(c *call) error {
	var body struct {
		YAML string `json:"yaml"`
		Lab  string `json:"lab"`
	}
	if err := c.decode(&body); err != nil {
		return err
	}
	return c.ok(c.plane.PreviewPlan(c.caller, body.YAML, body.Lab))
}

func samples(c *call) error {
	list, err := c.plane.Samples(c.caller)
	return c.ok(map[string]any{"samples": list}, err)
}

func planSchema(c *call) error {
	return c.send(http.StatusOK, "application/schema+json", plans.Schema(), nil)
}

// draftText insists on the field, so that a request without a body cannot empty a draft.
func (c *call) draftText() (string, error) {
	var body struct {
		YAML *string `json:"yaml"`
	}
	if err := c.decode(&body); err != nil {
		return "", err
	}
	if body.YAML == nil {
		return "", controlplane.Invalidf("the field \"yaml\" is required")
	}
	return *body.YAML, nil
}

func (c *call) answerDraft(status int, draft controlplane.Draft, err error) error {
	if err == nil {
		c.w.Header().Set("ETag", strconv.Quote(draft.Revision))
	}
	return c.answer(status, draft, err)
}

// ifMatch returns the revision that the client last saw, or "" if any will do.
func (c *call) ifMatch() string {
	tag := c.r.Header.Get("If-Match")
	if tag == "*" {
		return ""
	}
	if revision := strings.Trim(strings.TrimPrefix(tag, "W/"), `"`); revision != "" {
		return revision
	}
	return tag
}
