package audit

import (
	"context"
	"slices"
	"strings"
	"sync"
	"time"
)

const (
	indexInterval  = 5 * time.Second
	verifyInterval = time.Hour
)

// Status is what an open log last learned about its own chain.
type Status struct {
	// Checked is false until the whole log has been read once, or a mismatch has been met.
	Checked   bool      `json:"checked"`
	CheckedAt time.Time `json:"checked_at,omitzero"`
	Report
}

type watch struct {
	checking sync.Mutex
	mu       sync.Mutex
	status   Status
}

func (w *watch) fail(problems []Problem) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.status.Checked, w.status.OK = true, false
	w.status.Problems = slices.Concat(problems, w.status.Problems)
	w.status.Problems = w.status.Problems[:min(len(w.status.Problems), maxProblems)]
}

// Status returns the result of the last Check, with any mismatch met since. It reads nothing.
func (l *Log) Status() Status {
	l.watch.mu.Lock()
	defer l.watch.mu.Unlock()
	status := l.watch.status
	status.Problems = append([]Problem{}, status.Problems...)
	return status
}

// Check verifies the whole log, as Verify does, and makes a permanent row of what it finds for
// the first time, so that undoing an edit does not undo its discovery.
func (l *Log) Check(ctx context.Context) (Status, error) {
	l.watch.checking.Lock()
	defer l.watch.checking.Unlock()
	report, err := Verify(ctx, l.opts.Path, l.opts.StateDir)
	if err == nil && len(unrecorded(report.Problems)) > 0 {
		report, err = l.recordFindings(ctx)
	}
	if report.Problems == nil {
		return Status{}, err
	}
	status := Status{Checked: true, CheckedAt: l.opts.Now().UTC(), Report: report}
	l.watch.mu.Lock()
	defer l.watch.mu.Unlock()
	l.watch.status = status
	return status, err
}

// recordFindings looks again with writers shut out: a failed write that was being taken back
// while Verify read must not be recorded for ever as tampering.
func (l *Log) recordFindings(ctx context.Context) (report Report, err error) {
	l.writing.Lock()
	defer l.writing.Unlock()
	err = l.locked(func() error {
		catchUpErr := l.catchUp()
		if report, err = Verify(ctx, l.opts.Path, l.opts.StateDir); err != nil {
			return err
		}
		fresh := unrecorded(report.Problems)
		if len(fresh) == 0 || catchUpErr != nil {
			return catchUpErr
		}
		l.opts.Logger.Error("the audit log was changed", "problem", fresh[0].Message)
		if err := l.writeOwn(mismatchEvent(fresh)); err != nil {
			return err
		}
		return l.sign()
	})
	return report, err
}

func unrecorded(problems []Problem) []Problem {
	return slices.DeleteFunc(slices.Clone(problems), func(found Problem) bool {
		return slices.ContainsFunc(problems, func(p Problem) bool {
			return p.Kind == Recorded && strings.Contains(p.Message, found.Message)
		})
	})
}

// Watch is for the one long-lived process of a log. Until ctx ends it keeps the search index
// current, and runs Check at once and then hourly.
func (l *Log) Watch(ctx context.Context) {
	ticker := time.NewTicker(indexInterval)
	defer ticker.Stop()
	var checked time.Time
	for {
		if err := l.withIndex(ctx, func(*index) error { return nil }); err != nil && ctx.Err() == nil {
			l.opts.Logger.Debug("the audit index could not be brought up to date", "error", err)
		}
		if time.Since(checked) >= verifyInterval {
			checked = time.Now()
			if _, err := l.Check(ctx); err != nil && ctx.Err() == nil {
				l.opts.Logger.Error("the audit log could not be checked", "error", err)
			}
		}
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}
