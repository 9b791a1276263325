package api

import (
	"net/http"
	"strconv"

	"github.com/runtower/runtower/controlplane"
	"github.com/runtower/runtower/runbundle"
)

func listRuns(c *call) error {
	q := c.query()
	filter, page := q.runFilter(), q.page()
	if q.err != nil {
		return q.err
	}
	return c.ok(c.plane.ListRuns(c.caller, filter, page))
}

func (q *query) runFilter() controlplane.RunFilter {
	filter := controlplane.RunFilter{
		Lab: q.text("lab"), Plan: q.text("plan"), Label: q.text("label"), User: q.text("user"), Asset: q.text("asset"),
		Since: q.time("since"), Until: q.time("until"),
	}
	for _, state := range q.list("state") {
		filter.States = append(filter.States, runbundle.State(state))
	}
	return filter
}

func getRun(c *call) error { return c.ok(c.plane.GetRun(c.caller, c.param("id"))) }

func runGraph(c *call) error { return c.ok(c.plane.RunGraph(c.caller, c.param("id"))) }

func runAction(c *call) error {
	return c.ok(c.plane.RunAction(c.caller, c.param("id"), c.param("action")))
}

func runPlan(c *call) error {
	text, err := c.plane.RunPlan(c.caller, c.param("id"))
	return c.send(http.StatusOK, "text/plain; charset=utf-8", text, err)
}

// runLog sends "log" events whose id is the offset to resume from, and then one "end".
func runLog(c *call) error {
	q := c.query()
	from := controlplane.LogPosition{Offset: q.number("offset"), Tail: q.number("tail")}
	if q.err != nil {
		return q.err
	}
	if last := c.r.Header.Get("Last-Event-ID"); last != "" {
		offset, err := strconv.ParseUint(last, 10, 63)
		if err != nil {
			return controlplane.Invalidf("Last-Event-ID must be the id of a \"log\" event")
		}
		from = controlplane.LogPosition{Offset: int64(offset)}
	}
	s := stream{call: c}
	state, err := c.plane.FollowLog(c.r.Context(), c.caller, c.param("id"), from, s.begin, func(chunk controlplane.LogChunk) error {
		return s.event("log", strconv.FormatInt(chunk.Next, 10), chunk)
	})
	if err == nil {
		err = s.event("end", "", map[string]any{"state": state})
	}
	return s.end(err)
}
