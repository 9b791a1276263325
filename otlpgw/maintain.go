package otlpgw

import (
	"context"
	"path/filepath"
	"reflect"
	"time"

	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/internal/otlpclient"
	"github.com/runtower/runtower/otlpgw/internal/forward"
	"github.com/runtower/runtower/otlpgw/internal/spool"
)

const maintainEvery = time.Second

func (g *Gateway) maintain(ctx context.Context) {
	tick := time.NewTicker(maintainEvery)
	defer tick.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-tick.C:
		}
		// Retention goes on when the checkpoint fails: it may be what frees the disk.
		_ = g.checkpoint()
		if err := g.retain(); err != nil {
			g.warn("old telemetry cannot be removed", err)
		}
	}
}

func (g *Gateway) warn(message string, err error) {
	g.receiver.warnings.Do(func() { g.o.Logger.Warn(message, "error", err) })
}

// checkpoint stores the books if they have changed.
func (g *Gateway) checkpoint() error {
	l := g.ledger
	l.saving.Lock()
	defer l.saving.Unlock()
	beat(g.o.Dir, g.o.Now())
	// Cursors are taken before the snapshot, so that none is past Counted.
	for signal, lane := range g.lanes {
		progress := lane.State().Progress
		l.update(func(b *books) {
			if b.Forwarded == nil {
				b.Forwarded = map[string]forward.Progress{}
			}
			b.Forwarded[otlpclient.Signal(signal).String()] = progress
		})
	}
	current := l.snapshot()
	if reflect.DeepEqual(current, l.saved) {
		return nil
	}
	if err := durable.WriteJSON(filepath.Join(g.o.Dir, booksFile), current, 0o600); err != nil {
		g.warn("the gateway's counts cannot be saved", err)
		return err
	}
	l.saved = current
	return nil
}

// retain removes the segments that are past the limits and that no run needs.
func (g *Gateway) retain() error {
	if g.o.MaxBytes <= 0 && g.o.MaxAge <= 0 {
		return nil
	}
	policy := spool.Retention{MaxBytes: g.o.MaxBytes}
	var sealBefore time.Time
	if now := g.o.Now(); g.o.MaxAge > 0 {
		policy.OlderThan, sealBefore = now.Add(-g.o.MaxAge), now.Add(-g.o.MaxAge/8)
	}
	policy.KeepFrom = g.writer.Seal(sealBefore)
	segments, err := spool.List(g.o.Dir, 0)
	if err != nil || len(policy.Expired(segments)) == 0 {
		return err
	}
	// Asked after the listing: a run that starts later needs nothing in it.
	policy.KeepSince = g.o.KeepSince()
	for _, segment := range policy.Expired(segments) {
		unsent := g.unforwarded([]spool.Segment{segment})
		if err := spool.Remove(g.o.Dir, segment); err != nil {
			return err
		}
		if unsent > 0 {
			g.o.Logger.Warn("retention removed telemetry that was not forwarded yet", "bytes", unsent)
			g.ledger.update(func(b *books) { b.ExpiredBytes += unsent })
		}
	}
	return nil
}

// unforwarded is how much of the segments lies past the slowest cursor.
func (g *Gateway) unforwarded(segments []spool.Segment) (most int64) {
	end := g.ledger.end()
	for _, lane := range g.lanes {
		cursor := lane.State().Cursor
		if !cursor.Before(end) {
			continue
		}
		var bytes int64
		for _, s := range segments {
			if s.Number > cursor.Segment {
				bytes += s.Size
			} else if s.Number == cursor.Segment {
				bytes += max(0, s.Size-cursor.Offset)
			}
		}
		most = max(most, bytes)
	}
	return most
}
