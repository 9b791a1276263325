package api

import (
	"net/http"

	"github.com/runtower/runtower/controlplane"
	"github.com/runtower/runtower/runbundle"
)

func startRun(c *call) error {
	var req controlplane.StartRequest
	if err := c.decode(&req); err != nil {
		return err
	}
	req.IdempotencyKey = c.r.Header.Get("Idempotency-Key")
	started, err := c.plane.StartRun(c.caller, req)
	if err == nil {
		c.w.Header().Set("Location", "/api/runs/"+started.RunID)
	}
	return c.answer(http.StatusCreated, started, err)
}

func runVerb(c *call) error {
	if c.param("verb") == runbundle.VerbExport {
		return createExport(c)
	}
	if err := c.decode(&struct{}{}); err != nil {
		return err
	}
	started, err := c.plane.RunVerb(c.caller, c.param("id"), c.param("verb"))
	return c.answer(http.StatusAccepted, started, err)
}

func cancelRun(c *call) error {
	var req controlplane.CancelRequest
	if err := c.decode(&req); err != nil {
		return err
	}
	cancelled, err := c.plane.Cancel(c.caller, c.param("id"), req)
	return c.answer(http.StatusAccepted, cancelled, err)
}

func resumeRun(c *call) error {
	var req controlplane.ResumeRequest
	if err := c.decode(&req); err != nil {
		return err
	}
	return c.ok(c.plane.Resume(c.caller, c.param("id"), req))
}

func retryRun(c *call) error {
	var req controlplane.ResumeRequest
	if err := c.decode(&req); err != nil {
		return err
	}
	return c.ok(c.plane.Retry(c.caller, c.param("id"), req))
}
