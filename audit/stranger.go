package audit

import (
	"cmp"
	"errors"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/runtower/runtower/internal/durable"
)

// What strangers may add to a log: a burst, then a row each strangerEvery, and a summary of each
// kind of event for each summaryEvery. That is a few megabytes for a day of flooding.
const (
	strangerBurst       = 200
	strangerEvery       = 10 * time.Second
	rowsPerAddress      = 30 // of one kind, between two summaries
	summaryEvery        = time.Minute
	addressesPerSummary = 10
	strangerTextBytes   = 256
)

type eventKind struct {
	action  string
	outcome Outcome
	reason  string
}

type summary struct {
	count       int
	first, last time.Time
	addresses   map[string]int
}

type source struct {
	eventKind
	address string
}

type strangers struct {
	mu        sync.Mutex
	budget    *rate.Limiter
	written   map[source]int
	summaries map[eventKind]*summary
	timer     *time.Timer
}

// AppendStranger is Append for events that need no login, such as a failed sign-in. A few get
// rows of their own, with their text cut short. The rest of a flood is counted, and each minute a
// summary row with the same action, outcome and reason gives the count and some addresses.
// A counted event is not yet on disk, so this is no gate for an action. Action and ReasonCode
// must not be the stranger's own words.
func (l *Log) AppendStranger(e Event) error {
	e = clip(e)
	if _, err := encodeEvent(e); err != nil {
		return err
	}
	if l.admit(e) {
		return l.Append(e)
	}
	return nil
}

// admit reports whether e may have a row, and counts it if not.
func (l *Log) admit(e Event) bool {
	s, now := &l.strangers, l.opts.Now()
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.budget == nil {
		s.budget = rate.NewLimiter(rate.Every(strangerEvery), strangerBurst)
		s.written, s.summaries = map[source]int{}, map[eventKind]*summary{}
	}
	if s.timer == nil {
		s.timer = time.AfterFunc(summaryEvery, func() {
			if err := l.writeSummaries(false); err != nil {
				l.opts.Logger.Error("a summary could not be added to the audit log", "error", err)
			}
		})
	}
	from := source{eventKind{e.Action, e.Outcome, e.ReasonCode}, e.ClientIP}
	if s.written[from] < rowsPerAddress && l.hasRoom() && s.budget.AllowN(now, 1) {
		s.written[from]++
		return true
	}
	sum := s.summaries[from.eventKind]
	if sum == nil {
		sum = &summary{first: now, addresses: map[string]int{}}
		s.summaries[from.eventKind] = sum
	}
	sum.count, sum.last = sum.count+1, now
	if sum.addresses[e.ClientIP] > 0 || len(sum.addresses) < addressesPerSummary {
		sum.addresses[e.ClientIP]++
	}
	return false
}

// writeSummaries keeps the counts that it cannot write for the next time.
func (l *Log) writeSummaries(closing bool) error {
	s := &l.strangers
	s.mu.Lock()
	defer s.mu.Unlock()
	clear(s.written)
	var err error
	if closing || l.hasRoom() {
		for _, kind := range slices.SortedFunc(maps.Keys(s.summaries), compareKinds) {
			if appendErr := l.Append(s.summaries[kind].event(kind)); appendErr != nil {
				err = errors.Join(err, appendErr)
				continue
			}
			delete(s.summaries, kind)
		}
	}
	switch {
	case s.timer == nil:
	case closing || len(s.summaries) == 0:
		s.timer.Stop()
		s.timer = nil
	default:
		s.timer.Reset(summaryEvery)
	}
	return err
}

func (l *Log) hasRoom() bool {
	if l.opts.MinFree <= 0 {
		return true
	}
	free, err := durable.Free(filepath.Dir(l.opts.Path))
	return err == nil && free >= uint64(l.opts.MinFree)
}

func compareKinds(a, b eventKind) int {
	return cmp.Or(cmp.Compare(a.action, b.action), cmp.Compare(a.outcome, b.outcome), cmp.Compare(a.reason, b.reason))
}

func (s *summary) event(kind eventKind) Event {
	return Event{
		Actor: system(), Action: kind.action, Outcome: kind.outcome, ReasonCode: kind.reason,
		Target: map[string]any{"summary": true, "count": s.count, "first": s.first.UTC(), "last": s.last.UTC(), "addresses": s.addresses},
	}
}

// clip cuts short the text that a stranger can choose.
func clip(e Event) Event {
	short := func(s string) string {
		if len(s) <= strangerTextBytes {
			return s
		}
		return strings.ToValidUTF8(s[:strangerTextBytes], "") + "…"
	}
	e.Actor.Username, e.RequestID = short(e.Actor.Username), short(e.RequestID)
	e.Target = maps.Clone(e.Target)
	for key, value := range e.Target {
		if text, ok := value.(string); ok {
			e.Target[key] = short(text)
		}
	}
	return e
}
