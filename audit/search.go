package audit

import (
	"context"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	defaultPageRows = 100
	maxPageRows     = 1000
)

// ErrInvalidCursor means that Query.Cursor did not come from a Page.
var ErrInvalidCursor = errors.New("the cursor is not one that a search gave: start again without it")

// Query selects rows. Every field that is set must hold, and text must match whole.
type Query struct {
	// Actor is a user name.
	Actor string
	// Actions lets through any of these actions; "auth.*" stands for a whole family.
	Actions    []string
	Outcome    Outcome
	RunID      string
	ReasonCode string
	// Since is included and Until is not.
	Since, Until time.Time
	// Labs, unless nil, lets through only rows whose target names one of these labs.
	Labs []string
	// Limit is 100 by default, and at most 1,000.
	Limit  int
	Cursor string
}

// Page is one page of rows, the newest first.
type Page struct {
	Rows []Row `json:"events"`
	// NextCursor is empty on the last page. Rows that are appended meanwhile do not shift pages.
	NextCursor string `json:"next_cursor"`
}

// Search returns the rows that match q. The first search of a log without an index builds one.
func (l *Log) Search(ctx context.Context, q Query) (Page, error) {
	last := uint64(math.MaxUint64)
	if q.Cursor != "" {
		var err error
		if last, err = strconv.ParseUint(q.Cursor, 10, 64); err != nil {
			return Page{}, ErrInvalidCursor
		}
	}
	if q.Limit <= 0 {
		q.Limit = defaultPageRows
	}
	var page Page
	err := l.withIndex(ctx, func(x *index) (err error) {
		page, err = x.search(newFilter(q), last, min(q.Limit, maxPageRows))
		return err
	})
	return page, err
}

func (x *index) search(f filter, last uint64, limit int) (Page, error) {
	page := Page{Rows: []Row{}}
	var readErr error
	err := x.backward(last, func(n uint64, e entry) bool {
		if !f.mayMatch(e) || e.size() > maxLineBytes {
			return true
		}
		line := make([]byte, e.size())
		if _, readErr = x.log.ReadAt(line, e.offset()); readErr != nil {
			return false
		}
		if !f.matches(parseSearchable(line)) {
			return true
		}
		if len(page.Rows) == limit {
			page.NextCursor = strconv.FormatUint(n, 10)
			return false
		}
		if row, ok := parseRow(line); ok {
			page.Rows = append(page.Rows, row)
		}
		return true
	})
	return page, errors.Join(err, readErr)
}

// term asks that one field has one value.
type term struct {
	field int
	value string
	print uint16
}

// filter is a query as clauses that must all hold, each by any one of its terms.
type filter struct {
	clauses      [][]term
	since, until time.Time
	first, last  int64 // since and until in whole seconds, as entries have them
}

func newFilter(q Query) filter {
	f := filter{since: q.Since, until: q.Until, first: q.Since.Unix(), last: math.MaxInt64}
	if !q.Until.IsZero() {
		f.last = q.Until.Unix()
	}
	is := func(field int, value string) term { return term{field, value, fingerprint(value)} }
	for _, t := range []term{is(fieldRun, q.RunID), is(fieldActor, q.Actor), is(fieldReason, q.ReasonCode), is(fieldOutcome, string(q.Outcome))} {
		if t.value != "" {
			f.clauses = append(f.clauses, []term{t})
		}
	}
	var actions, labs []term
	for _, action := range q.Actions {
		if family, ok := strings.CutSuffix(action, ".*"); ok {
			actions = append(actions, is(fieldFamily, family))
		} else {
			actions = append(actions, is(fieldAction, action))
		}
	}
	if len(actions) > 0 {
		f.clauses = append(f.clauses, actions)
	}
	for _, lab := range q.Labs {
		if lab != "" {
			labs = append(labs, is(fieldLab, lab))
		}
	}
	if q.Labs != nil {
		f.clauses = append(f.clauses, labs)
	}
	return f
}

func (f *filter) mayMatch(e entry) bool {
	if at := e.unix(); at < f.first || at > f.last {
		return false
	}
	for _, clause := range f.clauses {
		if !slices.ContainsFunc(clause, func(t term) bool { return e.print(t.field) == t.print }) {
			return false
		}
	}
	return true
}

func (f *filter) matches(row searchable) bool {
	if row.Action == "" || row.Time.Before(f.since) || (!f.until.IsZero() && !row.Time.Before(f.until)) {
		return false
	}
	fields := row.fields()
	for _, clause := range f.clauses {
		if !slices.ContainsFunc(clause, func(t term) bool { return fields[t.field] == t.value }) {
			return false
		}
	}
	return true
}
