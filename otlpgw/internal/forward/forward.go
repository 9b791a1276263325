// Package forward sends a spool on to an OTLP endpoint, at least once.
//
// Each signal has its own cursor, so that an endpoint which takes only logs
// does not have them held up behind metrics. Only data that the endpoint calls
// malformed, or too large for a single record, is dropped; every other failure,
// a refused credential included, is waited out.
package forward

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/runtower/runtower/internal/otlpclient"
	"github.com/runtower/runtower/otlpgw/internal/spool"
	"github.com/runtower/runtower/otlpgw/internal/wire"
)

const (
	// Small requests are merged up to this size: protobuf lists concatenate.
	mergeBytes    = 1 << 20
	exportTimeout = 30 * time.Second
	firstPause    = 100 * time.Millisecond
	longestPause  = 30 * time.Second
)

// Progress is how far one signal has got. The caller stores it.
type Progress struct {
	Cursor spool.Position `json:"cursor"`
	// Sent and Dropped count records.
	Sent    int64 `json:"sent"`
	Dropped int64 `json:"dropped"`
}

// State is a lane's progress and trouble.
type State struct {
	Progress
	// Oldest is when the first unsent request arrived; zero if there is none.
	Oldest time.Time
	Err    error
}

// Lane forwards one signal.
type Lane struct {
	signal otlpclient.Signal
	client otlpclient.Client
	reader spool.Reader
	log    *slog.Logger
	wake   chan struct{}

	mu        sync.Mutex
	state     State
	committed spool.Position
}

// NewLane returns a lane that carries on from the given progress.
func NewLane(dir string, signal otlpclient.Signal, from Progress, client otlpclient.Client, log *slog.Logger) *Lane {
	return &Lane{
		signal: signal, client: client, log: log.With("signal", signal.String()),
		reader: spool.Reader{Dir: dir, Position: from.Cursor, Want: func(m spool.Meta) bool { return m.Signal == signal }},
		wake:   make(chan struct{}, 1), state: State{Progress: from},
	}
}

// Committed tells the lane how far the spool is durable. With news, which
// means that there is something of its signal, it wakes at once.
func (l *Lane) Committed(end spool.Position, news bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !news && l.state.Cursor == l.committed {
		l.state.Cursor = end // caught up, and nothing to read
	}
	l.committed = end
	if l.state.Cursor != end {
		select {
		case l.wake <- struct{}{}:
		default:
		}
	}
}

// State returns the lane's state now.
func (l *Lane) State() State {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.state
}

func (l *Lane) update(change func(*State)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	change(&l.state)
}

// Run forwards until ctx ends.
func (l *Lane) Run(ctx context.Context) {
	defer l.reader.Close()
	for {
		select {
		case <-ctx.Done():
			return
		case <-l.wake:
		}
		for more := true; more; {
			var b batch
			if l.retry(ctx, func() (err error) { more, err = l.fill(&b); return err }) != nil || l.deliver(ctx, &b) != nil {
				return
			}
			l.update(func(s *State) {
				if s.Oldest = (time.Time{}); s.Cursor.Before(l.reader.Position) {
					s.Cursor = l.reader.Position
				}
			})
		}
		l.reader.Close() // an idle lane must not keep a removed segment's space
	}
}

// batch is consecutive requests, merged.
type batch struct {
	request []byte
	oldest  time.Time
}

// fill adds to b and reports whether more is waiting.
func (l *Lane) fill(b *batch) (more bool, err error) {
	l.mu.Lock()
	l.reader.Limit = l.committed
	l.reader.SkipTo(l.state.Cursor)
	l.mu.Unlock()
	for len(b.request) < mergeBytes {
		frame, err := l.reader.Next()
		if errors.Is(err, io.EOF) {
			l.reader.SkipTo(l.reader.Limit) // past a torn tail, or removed segments
			return false, nil
		} else if err != nil {
			return false, err
		}
		if b.oldest.IsZero() {
			b.oldest = frame.Arrived
		}
		if b.request, err = frame.Request(b.request); err != nil {
			l.drop(frame.Records, err)
		}
	}
	return true, nil
}

func (l *Lane) deliver(ctx context.Context, b *batch) error {
	if len(b.request) == 0 {
		return nil
	}
	l.update(func(s *State) { s.Oldest = b.oldest })
	return l.send(ctx, b.request)
}

// send returns an error only when ctx has ended. A refused request is halved
// until the records at fault stand alone.
func (l *Lane) send(ctx context.Context, request []byte) error {
	records, _ := wire.Check(l.signal, request) // it passed on arrival
	var refusal *otlpclient.Error
	err := l.retry(ctx, func() error {
		try, cancel := context.WithTimeout(ctx, exportTimeout)
		defer cancel()
		rejected, err := l.client.Export(try, l.signal, request)
		if failed, ok := errors.AsType[*otlpclient.Error](err); ok && failed.Failure != otlpclient.Unavailable {
			refusal = failed
			return nil
		} else if err != nil {
			return err
		}
		if rejected = min(rejected, int64(records)); rejected > 0 {
			l.drop(int(rejected), errors.New("the endpoint accepted only part of a request"))
		}
		l.update(func(s *State) { s.Sent += int64(records) - rejected })
		return nil
	})
	if err != nil || refusal == nil {
		return err
	}
	first, second, ok := wire.Split(request)
	if !ok {
		l.drop(records, refusal)
		return nil
	}
	if err := l.send(ctx, first); err != nil {
		return err
	}
	return l.send(ctx, second)
}

func (l *Lane) drop(records int, why error) {
	l.log.Warn("telemetry cannot be forwarded and is passed over", "records", records, "error", why)
	l.update(func(s *State) { s.Dropped += int64(records) })
}

// retry calls try until it succeeds or ctx ends, with growing, jittered pauses.
func (l *Lane) retry(ctx context.Context, try func() error) error {
	for pause := firstPause; ctx.Err() == nil; pause = min(2*pause, longestPause) {
		err := try()
		if err != nil && ctx.Err() != nil {
			break
		}
		l.update(func(s *State) { s.Err = err })
		if err == nil {
			return nil
		}
		if pause == firstPause {
			l.log.Warn("forwarding is held up and will be retried", "error", err)
		}
		wait := pause/2 + rand.N(pause/2)
		if failed, ok := errors.AsType[*otlpclient.Error](err); ok {
			wait = max(wait, min(failed.RetryAfter, 10*longestPause))
		}
		select {
		case <-ctx.Done():
		case <-time.After(wait):
		}
	}
	return ctx.Err()
}
