package authn

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"
)

// ThrottledError says that a try was refused unseen.
type ThrottledError struct {
	// RetryAfter is how long until the next try is looked at, in whole seconds.
	RetryAfter time.Duration
}

func (e *ThrottledError) Error() string {
	return fmt.Sprintf("too many failed tries: wait %s", e.RetryAfter)
}

// ThrottleOptions adjusts [NewThrottle]. The zero value allows 10 failures in 60 seconds.
type ThrottleOptions struct {
	Failures int
	Window   time.Duration
	Now      func() time.Time
}

// Throttle limits how often one source may guess wrongly for one user. It is
// safe for concurrent use, and remembers a pair only as long as its window.
type Throttle struct {
	opts ThrottleOptions

	mu       sync.Mutex
	guessers map[string]*guesser
	prunedAt time.Time
}

type guesser struct {
	turn     chan struct{} // held during a try, so that racing tries are counted exactly
	users    int           // tries under way or waiting
	failures []time.Time
}

// NewThrottle returns a throttle that has seen no failure.
func NewThrottle(opts ThrottleOptions) *Throttle {
	opts.Failures = cmp.Or(max(opts.Failures, 0), 10)
	opts.Window = cmp.Or(opts.Window, time.Minute)
	if opts.Now == nil {
		opts.Now = time.Now
	}
	return &Throttle{opts: opts, guessers: map[string]*guesser{}}
}

// Try runs check and returns its error, unless this source (an address, say)
// has failed too often for this user: then it returns a [*ThrottledError].
// [ErrInvalidCredentials] and [ErrInvalidCode] count as failures. A success
// forgives none, and a refused try does not lengthen the wait.
func (t *Throttle) Try(ctx context.Context, source, user string, check func() error) error {
	g := t.enter(digest(source + "\x00" + strings.ToLower(strings.TrimSpace(user))))
	defer t.leave(g)
	select {
	case g.turn <- struct{}{}:
		defer func() { <-g.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	now := t.opts.Now()
	if t.forget(g, now); len(g.failures) >= t.opts.Failures {
		wait := g.failures[0].Add(t.opts.Window).Sub(now)
		return &ThrottledError{RetryAfter: (wait + time.Second - 1).Truncate(time.Second)}
	}
	err := check()
	if errors.Is(err, ErrInvalidCredentials) || errors.Is(err, ErrInvalidCode) {
		g.failures = append(g.failures, t.opts.Now())
	}
	return err
}

func (t *Throttle) enter(key string) *guesser {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.prune()
	g := t.guessers[key]
	if g == nil {
		g = &guesser{turn: make(chan struct{}, 1)}
		t.guessers[key] = g
	}
	g.users++
	return g
}

func (t *Throttle) leave(g *guesser) {
	t.mu.Lock()
	defer t.mu.Unlock()
	g.users--
}

func (t *Throttle) prune() {
	now := t.opts.Now()
	if now.Sub(t.prunedAt) < t.opts.Window {
		return
	}
	t.prunedAt = now
	for key, g := range t.guessers {
		if g.users > 0 {
			continue
		}
		if t.forget(g, now); len(g.failures) == 0 {
			delete(t.guessers, key)
		}
	}
}

func (t *Throttle) forget(g *guesser, now time.Time) {
	g.failures = slices.DeleteFunc(g.failures, func(at time.Time) bool { return now.Sub(at) >= t.opts.Window })
}
