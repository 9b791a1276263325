package controlplane

import (
	"context"
	"errors"
	"sync"
)

// eventBacklog is how far a watcher may fall behind before it is dropped.
const eventBacklog = 1024

// errFellBehind ends a watch that missed events. Its client reconnects and reads afresh.
var errFellBehind = errors.New("the watcher fell behind")

// Event says that something has changed. It is a hint to read again, not a record.
type Event struct {
	// Name is "run", "export", "pause", "gateway" or "ingress".
	Name string
	Data any
}

type hub struct {
	mu       sync.Mutex
	watchers map[chan Event]labSet
}

// publish tells every watcher who has the subject in sight. It never waits.
func (p *Plane) publish(name string, on subject, data any) {
	p.hub.mu.Lock()
	defer p.hub.mu.Unlock()
	for watcher, sight := range p.hub.watchers {
		if on.kind != "" && !sight.has(on.lab) {
			continue
		}
		select {
		case watcher <- Event{name, data}:
		default:
			delete(p.hub.watchers, watcher)
			close(watcher)
		}
	}
}

// Watch calls ready once no later change can be missed, and then send for each change in the caller's
// sight, until ctx ends or send fails.
func (p *Plane) Watch(ctx context.Context, c *Caller, ready func() error, send func(Event) error) error {
	if err := p.authorize(c, opEvents, subject{}); err != nil {
		return err
	}
	ctx, stop := p.WhileSignedIn(ctx, c)
	defer stop()

	watcher := make(chan Event, eventBacklog)
	p.hub.mu.Lock()
	p.hub.watchers[watcher] = c.sight()
	p.hub.mu.Unlock()
	defer func() {
		p.hub.mu.Lock()
		defer p.hub.mu.Unlock()
		delete(p.hub.watchers, watcher)
	}()

	err := ready()
	for err == nil {
		select {
		case <-ctx.Done():
			err = context.Cause(ctx)
		case event, open := <-watcher:
			switch {
			case !open:
				err = errFellBehind
			case !p.stillValid(c):
				err = ErrSignedOut
			default:
				err = send(event)
			}
		}
	}
	return err
}
