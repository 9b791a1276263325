package api

import (
	"net/http"

	"github.com/runtower/runtower/controlplane"
)

func listPauses(c *call) error {
	q := c.query()
	ended := q.flag("ended")
	return paged(c, q, func(page controlplane.Page) (controlplane.PauseList, error) {
		return c.plane.ListPauses(c.caller, ended, page)
	})
}

func previewPause(c *call) error {
	var req controlplane.PauseRequest
	if err := c.decode(&req); err != nil {
		return err
	}
	return c.ok(c.plane.PreviewPause(c.caller, req))
}

func createPause(c *call) error {
	var req controlplane.PauseRequest
	if err := c.decode(&req); err != nil {
		return err
	}
	created, err := c.plane.CreatePause(c.caller, req)
	return c.answer(http.StatusCreated, created, err)
}

func liftPause(c *call) error { return c.done(c.plane.LiftPause(c.caller, c.param("id"))) }
