package otlpgw

import (
	"fmt"
	"time"

	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/internal/otlpclient"
	"github.com/runtower/runtower/otlpgw/internal/spool"
)

// Status is the state of a gateway, ready to be shown as JSON.
type Status struct {
	// Up means that it is listening and, as far as it knows, able to store.
	Up bool `json:"up"`
	// Problem says why a listening gateway is not up.
	Problem   string   `json:"problem,omitempty"`
	Addresses []string `json:"addresses,omitempty"`
	// Senders are sorted by name. Their counts carry over restarts and crashes.
	Senders    []SenderStatus `json:"senders"`
	SpoolBytes int64          `json:"spool_bytes"`
	// Refused counts the requests turned down since the start.
	Refused int64 `json:"refused_requests"`
	// Forward is nil without forwarding.
	Forward *ForwardStatus `json:"forward,omitempty"`
}

// SenderStatus is what one sender has had stored.
type SenderStatus struct {
	Sender
	LastSeen   time.Time `json:"last_seen"`
	Requests   int64     `json:"requests"`
	LogRecords int64     `json:"log_records"`
	DataPoints int64     `json:"data_points"`
	Spans      int64     `json:"spans"`
}

// ForwardStatus is how far forwarding is behind.
type ForwardStatus struct {
	Endpoint string `json:"endpoint"`
	// LagSeconds is how long the oldest unsent request has waited, and LagBytes
	// how much of the spool comes after it.
	LagSeconds float64 `json:"lag_seconds"`
	LagBytes   int64   `json:"lag_bytes"`
	// Sent and Dropped count the records that the endpoint took and refused for good.
	Sent    int64 `json:"sent_records"`
	Dropped int64 `json:"dropped_records"`
	// ExpiredBytes is how much of the spool retention removed before it was sent.
	ExpiredBytes int64 `json:"expired_bytes"`
	// Problem is the failure being waited out, if any.
	Problem string `json:"problem,omitempty"`
}

// Status returns the gateway's state now.
func (g *Gateway) Status() Status {
	b := g.ledger.snapshot()
	s := Status{Up: b.Serving, Addresses: g.ledger.listening(), Senders: b.Senders, Refused: g.receiver.refused.Load()}
	segments, err := spool.List(g.o.Dir, 0)
	for _, segment := range segments {
		s.SpoolBytes += segment.Size
	}
	if err == nil {
		err = g.storageProblem()
	}
	if err != nil {
		s.Up, s.Problem = false, err.Error()
	}
	if g.upstream != nil {
		s.Forward = g.forwardStatus(segments)
		s.Forward.ExpiredBytes = b.ExpiredBytes
	}
	return s
}

func (g *Gateway) storageProblem() error {
	if free, err := durable.Free(g.o.Dir); err == nil && free < g.o.MinFree {
		return spool.ErrLowSpace
	}
	if err := g.receiver.failure.Load(); err != nil {
		return fmt.Errorf("the latest write to the spool failed: %w", *err)
	}
	return nil
}

func (g *Gateway) forwardStatus(segments []spool.Segment) *ForwardStatus {
	s := &ForwardStatus{Endpoint: g.o.Forward.Endpoint, LagBytes: g.unforwarded(segments)}
	for signal, lane := range g.lanes {
		state := lane.State()
		s.Sent += state.Sent
		s.Dropped += state.Dropped
		if !state.Oldest.IsZero() {
			s.LagSeconds = max(s.LagSeconds, g.o.Now().Sub(state.Oldest).Round(time.Millisecond).Seconds())
		}
		if state.Err != nil && s.Problem == "" {
			s.Problem = fmt.Sprintf("%s: %v", otlpclient.Signal(signal), state.Err)
		}
	}
	return s
}
