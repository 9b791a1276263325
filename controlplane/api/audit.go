package api

import (
	"io"
	"net/http"

	"github.com/runtower/runtower/audit"
	"github.com/runtower/runtower/controlplane"
)

func searchAudit(c *call) error {
	q := c.query()
	filter, page := q.auditFilter(), q.page()
	if q.err != nil {
		return q.err
	}
	return c.ok(c.plane.SearchAudit(c.r.Context(), c.caller, filter, page))
}

func auditCSV(c *call) error {
	q := c.query()
	filter := q.auditFilter()
	if q.err != nil {
		return q.err
	}
	write, err := c.plane.AuditCSV(c.r.Context(), c.caller, filter)
	return c.sendCSV("audit.csv", write, err)
}

// sendCSV answers with a download of that name, or passes on the error.
func (c *call) sendCSV(name string, write func(io.Writer) error, err error) error {
	if err != nil {
		return err
	}
	c.w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	c.w.Header().Set("Content-Disposition", `attachment; filename="`+name+`"`)
	if c.whileSignedIn(func() { err = write(c.w) }); err != nil {
		panic(http.ErrAbortHandler) // so that a part does not pass for the whole
	}
	return nil
}

func (q *query) auditFilter() controlplane.AuditFilter {
	return controlplane.AuditFilter{
		Actor: q.text("actor"), Actions: q.list("action"), Outcome: audit.Outcome(q.text("outcome")),
		RunID: q.text("run_id"), Lab: q.text("lab"), ReasonCode: q.text("reason_code"),
		Since: q.time("since"), Until: q.time("until"), Preset: q.text("preset"),
	}
}
