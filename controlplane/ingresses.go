package controlplane

import (
	"context"
	"slices"
	"time"

	"github.com/runtower/runtower/controlplane/ingress/remote"
)

// ingressPoll is how soon a change in a remote ingress's state becomes an event.
const ingressPoll = 2 * time.Second

// ingressesFor lists the remote ingresses. They name labs, so only those who see every lab see them.
func (p *Plane) ingressesFor(c *Caller) []remote.Status {
	if p.options.Ingresses == nil || c.sight() != nil {
		return nil
	}
	statuses, err := p.options.Ingresses.Statuses()
	if err != nil { // the rest of the status may help to find out why
		p.log.Error("the remote ingresses cannot be listed, and are all refused", "error", err)
	}
	return statuses
}

// watchIngresses turns changes of state into events.
func (p *Plane) watchIngresses(ctx context.Context) {
	if p.options.Ingresses == nil {
		return
	}
	before, _ := p.options.Ingresses.Statuses() // a status request logs the error
	every(ctx, ingressPoll, func() {
		now, _ := p.options.Ingresses.Statuses()
		if !slices.EqualFunc(before, now, func(a, b remote.Status) bool { return a.State == b.State && a.ReasonCode == b.ReasonCode }) {
			p.publish("ingress", labSubject(""), map[string]any{}) // no lab, so only for those who see all
		}
		before = now
	})
}
