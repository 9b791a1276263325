package otlpgw

import (
	"time"

	"github.com/runtower/runtower/otlpgw/internal/spool"
)

// Signal is a kind of telemetry.
type Signal string

// The signals of OTLP.
const (
	Logs    Signal = "logs"
	Metrics Signal = "metrics"
	Traces  Signal = "traces"
)

// Batch is one stored request.
type Batch struct {
	Sender Sender
	// Arrived is by the gateway's clock, not the sender's.
	Arrived time.Time
	Signal  Signal
	// Records counts its log records, data points or spans.
	Records int
	// Request is the export request in protobuf, however it was sent. It is valid
	// until the reader's next call.
	Request []byte
}

// Filter selects batches. Its zero value selects all.
type Filter struct {
	// Since passes over what arrived earlier.
	Since time.Time
	// Signal, if set, passes over the others.
	Signal Signal
	// Sender, if set, passes over the senders for which it is false.
	Sender func(Sender) bool
}

// Reader follows a spool in order of arrival. It is for one goroutine.
type Reader struct {
	frames  spool.Reader
	sender  func(Sender) bool
	request []byte
}

// NewReader returns a reader of the spool in dir, which need not exist yet.
func NewReader(dir string, f Filter) *Reader {
	want := func(m spool.Meta) bool { return f.Signal == "" || f.Signal == Signal(m.Signal.String()) }
	return &Reader{frames: spool.Reader{Dir: dir, Since: f.Since, Want: want}, sender: f.Sender}
}

// Next returns the next batch, or io.EOF when there is none yet; it may be
// called again later. It passes over damage, and over a tail torn by a crash.
func (r *Reader) Next() (Batch, error) {
	for {
		frame, err := r.frames.Next()
		if err != nil {
			return Batch{}, err
		}
		sender := Sender{Name: frame.Sender, Lab: frame.Lab}
		if r.sender != nil && !r.sender(sender) {
			continue
		}
		if r.request, err = frame.Request(r.request[:0]); err != nil {
			r.frames.Damaged++
			continue
		}
		return Batch{
			Sender: sender, Arrived: frame.Arrived, Signal: Signal(frame.Signal.String()),
			Records: frame.Records, Request: r.request,
		}, nil
	}
}

// Damaged returns how many bytes the reader has passed over as damaged.
func (r *Reader) Damaged() int64 { return r.frames.Damaged }

// Close releases the reader's file.
func (r *Reader) Close() { r.frames.Close() }
