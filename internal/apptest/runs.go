package apptest

import (
	"bufio"
	"net/http"
	"strings"

	"github.com/stretchr/testify/require"
)

// SaveDraft creates a draft and returns its id.
func (c *Client) SaveDraft(plan string) string {
	c.t.Helper()
	return c.Post("/api/plans/drafts", JSON{"yaml": plan}).Expect(http.StatusCreated).Text("draft_id")
}

// StartPlan saves a plan, simulates it in a lab ("" is the default one), and returns the run's id.
func (c *Client) StartPlan(plan, lab string) string {
	c.t.Helper()
	return c.Post("/api/runs", JSON{"draft_id": c.SaveDraft(plan), "verb": "simulate", "lab": lab}).
		Expect(http.StatusCreated).Text("run_id")
}

// WaitEnd waits until no verb is at work on the run, requires this state, and returns the run.
func (c *Client) WaitEnd(runID, state string) (run *Response) {
	c.t.Helper()
	Eventually(c.t, "run "+runID+" is over", func() bool {
		run = c.Get("/api/runs/" + runID).Expect(http.StatusOK)
		return run.Text("state") != "running"
	})
	require.Equal(c.t, state, run.Text("state"), "%s", run.Body)
	return run
}

// Event is one server-sent event.
type Event struct{ ID, Name, Data string }

// Stream reads server-sent events.
type Stream struct {
	client *Client
	lines  *bufio.Reader
	// Close hangs up. The end of the test does so too.
	Close func()
}

// Stream opens a route of server-sent events.
func (c *Client) Stream(path string, header ...string) *Stream {
	c.t.Helper()
	answer := c.Open(http.MethodGet, path, nil, header...) //nolint:bodyclose // by Close
	s := &Stream{c, bufio.NewReader(answer.Body), func() { _ = answer.Body.Close() }}
	c.t.Cleanup(s.Close)
	require.Equal(c.t, http.StatusOK, answer.StatusCode, path)
	return s
}

// Next waits for the next event. It returns false when the stream has ended.
func (s *Stream) Next() (event Event, ok bool) {
	for {
		line, err := s.lines.ReadString('\n')
		if err != nil {
			return Event{}, false
		}
		switch field, value, _ := strings.Cut(strings.TrimSuffix(line, "\n"), ": "); field {
		case "id":
			event.ID = value
		case "event":
			event.Name = value
		case "data":
			event.Data = value
		case "":
			if event.Name != "" {
				return event, true
			}
		}
	}
}

// Until returns the first event of that name whose data holds text.
func (s *Stream) Until(name, text string) Event {
	s.client.t.Helper()
	for {
		event, ok := s.Next()
		require.True(s.client.t, ok, "the stream ended before a %q event with %q", name, text)
		if event.Name == name && strings.Contains(event.Data, text) {
			return event
		}
	}
}
