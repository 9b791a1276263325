package api

import (
	"github.com/runtower/runtower/controlplane"
	"github.com/runtower/runtower/controlplane/tower"
)

func getTower(c *call) error {
	return c.ok(c.plane.Tower(c.caller, tower.Window(c.query().text("window"))))
}

func listFailures(c *call) error {
	q := c.query()
	filter := controlplane.FailureFilter{
		Window: tower.Window(q.text("window")), Lab: q.text("lab"), Plan: q.text("plan"),
		FailureFilter: tower.FailureFilter{AssetID: q.text("asset"), ReasonCode: q.text("reason_code"), Investigated: q.flag("investigated")},
	}
	return paged(c, q, func(page controlplane.Page) (controlplane.FailureList, error) {
		return c.plane.Failures(c.caller, filter, page)
	})
}

func similarFailures(c *call) error { return c.ok(c.plane.SimilarFailures(c.caller, c.param("id"))) }

func listStuck(c *call) error {
	q := c.query()
	investigated := q.flag("investigated")
	return paged(c, q, func(page controlplane.Page) (controlplane.StuckList, error) {
		return c.plane.Stuck(c.caller, q.text("lab"), investigated, page)
	})
}

func markInvestigated(c *call) error {
	var body struct {
		Note string `json:"note"`
	}
	if err := c.decode(&body); err != nil {
		return err
	}
	return c.ok(c.plane.MarkInvestigated(c.caller, c.param("id"), body.Note))
}

func catalogue(c *call) error {
	return paged(c, c.query(), func(page controlplane.Page) (controlplane.Catalogue, error) { return c.plane.Catalogue(c.caller, page) })
}

func campaigns(c *call) error {
	return paged(c, c.query(), func(page controlplane.Page) (controlplane.CampaignList, error) {
		return c.plane.Campaigns(c.caller, page)
	})
}

func listLabs(c *call) error {
	q := c.query()
	return paged(c, q, func(page controlplane.Page) (controlplane.LabList, error) {
		return c.plane.ListLabs(c.caller, q.directoryFilter(), page)
	})
}

func getLab(c *call) error {
	q := c.query()
	return paged(c, q, func(page controlplane.Page) (controlplane.LabDetail, error) {
		return c.plane.GetLab(c.caller, c.param("lab"), q.directoryFilter(), page)
	})
}

func getAsset(c *call) error {
	return c.ok(c.plane.GetAsset(c.caller, c.param("lab"), c.param("asset")))
}

func (q *query) directoryFilter() controlplane.DirectoryFilter {
	return controlplane.DirectoryFilter{Text: q.text("q"), Health: tower.Health(q.text("health")), Sort: q.text("sort")}
}

func runsCSV(c *call) error {
	q := c.query()
	filter := q.runFilter()
	if q.err != nil {
		return q.err
	}
	write, err := c.plane.RunsCSV(c.caller, filter)
	return c.sendCSV("runs.csv", write, err)
}

// paged answers with the page that q asks for, unless any of its parameters so far was wrong.
func paged[T any](c *call, q *query, list func(controlplane.Page) (T, error)) error {
	page := q.page()
	if q.err != nil {
		return q.err
	}
	return c.ok(list(page))
}
