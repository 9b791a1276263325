package client

import (
	"context"
	"iter"
	"net/http"
	"net/url"
	"time"

	"github.com/runtower/runtower/runbundle"
)

// Run is one run as it is now.
type Run struct {
	RunID       string                `json:"run_id"`
	State       runbundle.State       `json:"state"`
	CancelState runbundle.CancelState `json:"cancel_state"`
	// Manifest is nil if it is damaged.
	Manifest *runbundle.Manifest `json:"manifest"`
	Health   runbundle.Health    `json:"health"`
	// Progress counts the run's actions by status, and all of them under "total".
	Progress map[string]int `json:"progress"`
}

func runPath(runID string) string { return "/api/runs/" + url.PathEscape(runID) }

// Run returns one run.
func (c *Client) Run(ctx context.Context, runID string) (run Run, err error) {
	err = c.Call(ctx, http.MethodGet, runPath(runID), nil, &run)
	return run, err
}

// Filter selects runs. Every field that is set must hold.
type Filter struct {
	// States are those of which a run must have one.
	States []string
	// Plan is a plan's name, and Label is "key" or "key=value".
	Lab, Plan, Label, User, Asset string
	// Since is included and Until is not.
	Since, Until time.Time
}

func (f Filter) query() url.Values {
	query := url.Values{"state": f.States}
	for name, value := range map[string]string{"lab": f.Lab, "plan": f.Plan, "label": f.Label, "user": f.User, "asset": f.Asset} {
		if value != "" {
			query.Set(name, value)
		}
	}
	for name, moment := range map[string]time.Time{"since": f.Since, "until": f.Until} {
		if !moment.IsZero() {
			query.Set(name, moment.UTC().Format(time.RFC3339Nano))
		}
	}
	return query
}

// Runs yields the runs that match, the newest first. It fetches pages as they are needed, and ends
// with the first error.
func (c *Client) Runs(ctx context.Context, filter Filter) iter.Seq2[runbundle.Summary, error] {
	return func(yield func(runbundle.Summary, error) bool) {
		for query := filter.query(); ; {
			var page runbundle.Page
			if err := c.Call(ctx, http.MethodGet, "/api/runs?"+query.Encode(), nil, &page); err != nil {
				yield(runbundle.Summary{}, err)
				return
			}
			for _, run := range page.Runs {
				if !yield(run, nil) {
					return
				}
			}
			if page.NextCursor == "" {
				return
			}
			query.Set("cursor", page.NextCursor)
		}
	}
}
