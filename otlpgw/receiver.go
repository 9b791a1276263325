package otlpgw

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/runtower/runtower/internal/otlpclient"
	"github.com/runtower/runtower/otlpgw/internal/spool"
	"github.com/runtower/runtower/otlpgw/internal/unpack"
	"github.com/runtower/runtower/otlpgw/internal/wire"
)

// pooledBytes is the most buffer memory that a finished request hands on.
const pooledBytes = 4 << 20

// receiver takes a request from the network to the spool, on either transport.
type receiver struct {
	o        Options
	writer   *spool.Writer
	unpacker unpack.Unpacker
	intakes  sync.Pool
	// decoding admits as many requests to the CPU-bound part as can make
	// progress, which also bounds the memory of decompressors.
	decoding chan struct{}
	inflight atomic.Int64
	refused  atomic.Int64
	failure  atomic.Pointer[error] // of the latest append
	warnings rate.Sometimes
}

func newReceiver(o Options, writer *spool.Writer) *receiver {
	rc := &receiver{o: o, writer: writer, decoding: make(chan struct{}, 2*runtime.GOMAXPROCS(0))}
	rc.warnings.First, rc.warnings.Interval = 10, 10*time.Second
	rc.intakes.New = func() any { return &intake{receiver: rc} }
	return rc
}

func (rc *receiver) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	receive, answer := (*intake).receiveHTTP, answerHTTP
	if strings.HasPrefix(r.Header.Get("Content-Type"), grpcContentType) {
		receive, answer = (*intake).receiveGRPC, answerGRPC
	}
	sender, err := rc.o.identify(r)
	if err == nil {
		in := rc.intakes.Get().(*intake)
		in.sender = sender
		err = receive(in, r)
		in.release()
	} else {
		// A client that has a new certificate presents it only on a new connection.
		w.Header().Set("Connection", "close")
	}
	if err != nil {
		rc.refused.Add(1)
		rc.warnings.Do(func() {
			rc.o.Logger.Warn("OTLP request refused", "sender", sender.Name, "address", r.RemoteAddr, "error", err)
		})
	}
	answer(w, r, err)
}

// intake is one request's buffers and its share of the bytes in flight.
type intake struct {
	*receiver
	sender             Sender
	reserved           int64
	body, plain, frame []byte
}

func (in *intake) reserve(bytes int) error {
	in.reserved += int64(bytes)
	if total := in.inflight.Add(int64(bytes)); total > in.o.MaxInflightBytes && total > in.reserved {
		return errBusy
	}
	return nil
}

func (in *intake) release() {
	in.inflight.Add(-in.reserved)
	in.reserved = 0
	if cap(in.body)+cap(in.plain)+cap(in.frame) <= pooledBytes {
		in.intakes.Put(in)
	}
}

// read fills in.body with size bytes, or with all that there are if size is negative.
func (in *intake) read(r io.Reader, size int64) (err error) {
	switch {
	case size > unpack.MaxBytes:
		return unpack.ErrTooLarge
	case size < 0:
		in.body, err = unpack.ReadAll(in.body, r, in.reserve)
		return err
	}
	if err := in.reserve(int(size)); err != nil {
		return err
	}
	in.body = slices.Grow(in.body[:0], int(size))[:size]
	_, err = io.ReadFull(r, in.body)
	return err
}

// store checks in.body and returns once it is on disk.
func (in *intake) store(signal otlpclient.Signal, encoding string, isJSON bool) error {
	meta := spool.Meta{Signal: signal, Sender: in.sender.Name, Lab: in.sender.Lab}
	if err := in.encode(&meta, strings.ToLower(encoding), isJSON); err != nil || meta.Records == 0 {
		return err
	}
	if err := in.writer.Append(meta, in.frame); err != nil {
		in.failure.Store(&err)
		return fmt.Errorf("%w: %w", errStorage, err)
	}
	if in.failure.Load() != nil {
		in.failure.Store(nil)
	}
	return nil
}

func (in *intake) encode(meta *spool.Meta, encoding string, isJSON bool) (err error) {
	in.decoding <- struct{}{}
	defer func() { <-in.decoding }()
	request := in.body
	if encoding != "" && encoding != "identity" && len(request) > 0 {
		if in.plain, err = in.unpacker.Unpack(in.plain, request, encoding, in.reserve); err != nil {
			return err
		}
		request = in.plain
	}
	if isJSON {
		if request, err = wire.FromJSON(meta.Signal, request, in.reserve); err != nil {
			return err
		}
	}
	if meta.Records, err = wire.Check(meta.Signal, request); err != nil {
		return err
	}
	if err := in.reserve(spool.FrameSize(len(request))); err != nil {
		return err
	}
	in.frame = spool.Encode(in.frame, *meta, request)
	return nil
}

// signalAt returns the signal that a transport takes at path.
func signalAt(path string, route func(otlpclient.Signal) string) (otlpclient.Signal, error) {
	for signal := range otlpclient.Signal(otlpclient.Signals) {
		if route(signal) == path {
			return signal, nil
		}
	}
	return 0, errNoRoute
}

var (
	errBusy        = errors.New("too many bytes are in flight; try again")
	errStorage     = errors.New("the spool cannot be written; try again")
	errNoRoute     = errors.New("OTLP is served at /v1/logs, /v1/metrics and /v1/traces, and by their gRPC services")
	errMethod      = errors.New("OTLP takes POST")
	errContentType = errors.New("the Content-Type must be application/x-protobuf or application/json")
)
