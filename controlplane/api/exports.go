package api

import (
	"net/http"

	"github.com/runtower/runtower/artifacts"
	"github.com/runtower/runtower/artifacts/export"
	"github.com/runtower/runtower/controlplane"
)

func createExport(c *call) error {
	var req controlplane.ExportRequest
	if err := c.decode(&req); err != nil {
		return err
	}
	created, err := c.plane.CreateExport(c.caller, c.param("id"), req)
	if err == nil {
		c.w.Header().Set("Location", "/api/exports/"+created.ExportID)
	}
	return c.answer(http.StatusAccepted, created, err)
}

func previewExport(c *call) error {
	q := c.query()
	contents := export.Contents{IncludeQuarantine: q.flag("include_quarantine"), IncludeBinaryEvidence: q.flag("include_binary_evidence")}
	limit := q.number("limit")
	if q.err != nil {
		return q.err
	}
	return c.ok(c.plane.PreviewExport(c.caller, c.param("id"), contents, int(limit)))
}

// listExports serves a run's list too: the route for all has no id.
func listExports(c *call) error {
	q := c.query()
	page := q.page()
	if q.err != nil {
		return q.err
	}
	return c.ok(c.plane.ListExports(c.caller, c.param("id"), page))
}

func getExport(c *call) error { return c.ok(c.plane.GetExport(c.caller, c.param("id"))) }

func deleteExport(c *call) error { return c.done(c.plane.DeleteExport(c.caller, c.param("id"))) }

func downloadExport(c *call) error {
	file, err := c.plane.OpenExport(c.caller, c.param("id"))
	if err != nil {
		return err
	}
	defer file.Close()
	c.whileSignedIn(func() { artifacts.Serve(c.w, c.r, file) })
	return nil
}
