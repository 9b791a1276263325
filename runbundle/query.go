package runbundle

import (
	"cmp"
	"encoding/base64"
	"errors"
	"iter"
	"slices"
	"sort"
	"strings"
	"time"
)

const defaultLimit = 100

// ErrInvalidCursor means that a query's cursor is not one that a [Page] gave.
var ErrInvalidCursor = errors.New("the cursor is not one that this list gave")

// Query selects runs. A run must fit every field that is set.
type Query struct {
	States []State
	// Labs, unless nil, are the only labs to show: an empty list shows nothing.
	Labs []string
	Plan string
	// Label is "key=value", or "key" for any value.
	Label string
	User  string
	Asset string
	// Since is the earliest start, and Until the first that is too late.
	Since, Until time.Time
	// Baseline selects the runs that continue the run with this id.
	Baseline string
	// Limit is the size of a page, 100 unless it is positive.
	Limit  int
	Cursor string
}

// Page is part of a list of runs.
type Page struct {
	Runs []Summary `json:"runs"`
	// NextCursor is empty on the last page. Runs that come or go between pages
	// make no other run repeat or go missing.
	NextCursor string `json:"next_cursor"`
}

func (q *Query) matches(s *Summary) bool {
	switch {
	case len(q.States) > 0 && !slices.Contains(q.States, s.State),
		q.Labs != nil && !slices.Contains(q.Labs, s.Lab),
		q.Plan != "" && q.Plan != s.Plan,
		q.User != "" && q.User != s.StartedBy,
		q.Baseline != "" && q.Baseline != s.BaselineRunRef:
		return false
	}
	if q.Label != "" {
		key, want, exact := strings.Cut(q.Label, "=")
		if got, has := s.Labels[key]; !has || exact && got != want {
			return false
		}
	}
	if q.Asset != "" {
		_, has := s.Asset(q.Asset)
		return has
	}
	return true
}

// oldestFirst is the reverse of the order in which runs are listed, so that a new run is appended.
func oldestFirst(a, b *entry) int {
	if byStart := a.StartedAt.Compare(b.StartedAt); byStart != 0 {
		return byStart
	}
	return cmp.Compare(b.RunID, a.RunID)
}

// List returns a page of runs, newest first, and by id where they started at once.
func (r *Registry) List(q Query) (Page, error) {
	after, err := parseCursor(q.Cursor)
	if err != nil {
		return Page{}, err
	}
	if q.Limit <= 0 {
		q.Limit = defaultLimit
	}
	page := Page{Runs: []Summary{}}
	for s := range r.scan(q, after) {
		if len(page.Runs) == q.Limit {
			page.NextCursor = cursorAfter(page.Runs[q.Limit-1])
			break
		}
		page.Runs = append(page.Runs, *s)
	}
	return page, nil
}

// All visits every run that fits, in the order of [Registry.List] and without
// copying; it ignores Limit and Cursor. A summary may be kept but not changed.
// The loop's body holds up changes, so it must be quick and not call the registry.
func (r *Registry) All(q Query) iter.Seq[*Summary] { return r.scan(q, nil) }

func (r *Registry) scan(q Query, after *entry) iter.Seq[*Summary] {
	return func(yield func(*Summary) bool) {
		r.mu.RLock()
		defer r.mu.RUnlock()
		runs := r.ordered
		if after != nil {
			end, _ := slices.BinarySearchFunc(runs, after, oldestFirst)
			runs = runs[:end]
		}
		if !q.Until.IsZero() {
			runs = runs[:firstSince(runs, q.Until)]
		}
		if !q.Since.IsZero() {
			runs = runs[firstSince(runs, q.Since):]
		}
		for _, e := range slices.Backward(runs) {
			if q.matches(&e.Summary) && !yield(&e.Summary) {
				return
			}
		}
	}
}

func firstSince(runs []*entry, t time.Time) int {
	return sort.Search(len(runs), func(i int) bool { return !runs[i].StartedAt.Before(t) })
}

func cursorAfter(s Summary) string {
	return base64.RawURLEncoding.EncodeToString([]byte(s.StartedAt.Format(time.RFC3339Nano) + " " + s.RunID))
}

func parseCursor(cursor string) (*entry, error) {
	if cursor == "" {
		return nil, nil
	}
	text, undecodable := base64.RawURLEncoding.DecodeString(cursor)
	start, id, _ := strings.Cut(string(text), " ")
	startedAt, err := time.Parse(time.RFC3339Nano, start)
	if undecodable != nil || err != nil || !ValidRunID(id) {
		return nil, ErrInvalidCursor
	}
	return &entry{Summary: Summary{RunID: id, StartedAt: startedAt}}, nil
}
