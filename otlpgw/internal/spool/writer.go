package spool

import (
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/runtower/runtower/internal/durable"
)

// Why an append fails, beside the disk's own errors.
var (
	ErrClosed   = errors.New("the spool is closed")
	ErrLowSpace = errors.New("free disk space is below the floor")
)

const (
	// Frames up to this size are copied together, to save system calls.
	smallFrame = 16 << 10
	maxGroup   = 512
)

// WriterOptions configure a [Writer].
type WriterOptions struct {
	Dir string
	// After is a segment number that must not be used again, even if retention
	// has removed it: saved positions may point there.
	After        uint64
	SegmentBytes int64
	MinFree      uint64
	Now          func() time.Time
	// OnCommit hears of each durable group, in order, before its appends return.
	OnCommit func(group []Meta, end Position)
}

// Writer appends frames. Those that wait at the same time share one sync.
type Writer struct {
	o       WriterOptions
	queue   chan *pending
	stopped chan struct{}
	gate    sync.RWMutex // held to send on queue, and to close it
	closed  bool

	mu      sync.Mutex // guards the open segment
	file    *durable.File
	end     Position
	salt    uint32
	opened  time.Time
	scratch []byte
}

type pending struct {
	meta  Meta
	frame []byte
	done  chan error
}

// NewWriter starts a writer. The caller makes sure that it is the only one.
func NewWriter(o WriterOptions) (*Writer, error) {
	segments, err := List(o.Dir, o.After)
	if err != nil {
		return nil, err
	}
	w := &Writer{o: o, queue: make(chan *pending, maxGroup), stopped: make(chan struct{})}
	w.end.Segment = o.After
	if len(segments) > 0 {
		w.end.Segment = segments[len(segments)-1].Number
	}
	go w.run()
	return w, nil
}

// Append stores a frame from [Encode], and returns nil only once it is on disk.
func (w *Writer) Append(m Meta, frame []byte) error {
	p := &pending{meta: m, frame: frame, done: make(chan error, 1)}
	w.gate.RLock()
	if w.closed {
		w.gate.RUnlock()
		return ErrClosed
	}
	w.queue <- p
	w.gate.RUnlock()
	return <-p.done
}

// Seal ends the open segment if it was begun before the given time, so that
// retention can reach it. It returns the lowest number that may still grow.
func (w *Writer) Seal(begunBefore time.Time) (open uint64) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.file != nil && !w.opened.Before(begunBefore) {
		return w.end.Segment
	}
	w.closeSegment()
	return w.end.Segment + 1
}

// Close finishes the appends under way.
func (w *Writer) Close() {
	w.gate.Lock()
	if !w.closed {
		w.closed = true
		close(w.queue)
	}
	w.gate.Unlock()
	<-w.stopped
	w.mu.Lock()
	defer w.mu.Unlock()
	w.closeSegment()
}

func (w *Writer) run() {
	defer close(w.stopped)
	var group []*pending
	for first := range w.queue {
		group = append(group[:0], first)
		for range len(w.queue) {
			group = append(group, <-w.queue)
		}
		err := w.commit(group)
		for _, p := range group {
			p.done <- err
		}
		clear(group)
	}
}

func (w *Writer) commit(group []*pending) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	var size int64
	for _, p := range group {
		size += int64(len(p.frame))
	}
	if err := w.checkSpace(size); err != nil {
		return err
	}
	now := w.o.Now()
	if err := w.write(group, now); err != nil {
		w.abandonSegment()
		return err
	}
	w.end.Offset += size
	metas := make([]Meta, len(group))
	for i, p := range group {
		metas[i] = p.meta
		metas[i].Arrived = now.UTC()
	}
	w.o.OnCommit(metas, w.end)
	if w.end.Offset >= w.o.SegmentBytes {
		w.closeSegment()
	}
	return nil
}

func (w *Writer) checkSpace(size int64) error {
	if w.o.MinFree == 0 {
		return nil
	}
	free, err := durable.Free(w.o.Dir)
	if err == nil && free < w.o.MinFree+uint64(size) {
		return fmt.Errorf("%w: %d MiB are free and %d MiB must stay so", ErrLowSpace, free>>20, w.o.MinFree>>20)
	}
	return err
}

func (w *Writer) write(group []*pending, now time.Time) error {
	if w.file == nil {
		if err := w.openSegment(now); err != nil {
			return err
		}
	}
	// A group shares one arrival time, so its order is free: small frames go last.
	w.scratch = w.scratch[:0]
	for _, p := range group {
		stamp(p.frame, now, w.salt)
		if len(p.frame) <= smallFrame {
			w.scratch = append(w.scratch, p.frame...)
		} else if _, err := w.file.Write(p.frame); err != nil {
			return err
		}
	}
	if len(w.scratch) > 0 {
		if _, err := w.file.Write(w.scratch); err != nil {
			return err
		}
	}
	return w.file.Sync()
}

func (w *Writer) openSegment(now time.Time) (err error) {
	w.end = Position{Segment: w.end.Segment + 1, Offset: segmentHeader}
	w.file, err = durable.OpenFile(segmentPath(w.o.Dir, w.end.Segment), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	var head [segmentHeader]byte
	copy(head[:], segmentMagic)
	_, _ = rand.Read(head[saltOffset:]) // it never fails
	w.salt, w.opened = binary.LittleEndian.Uint32(head[saltOffset:]), now
	_, err = w.file.Write(head[:])
	return err
}

// abandonSegment gives up a segment after a failure: once a sync has failed, a
// later one says nothing about the pages in between. Tidying is best effort,
// since what it leaves is at worst a duplicate of what the sender will retry.
func (w *Writer) abandonSegment() {
	if w.end.Offset == segmentHeader {
		_ = durable.Remove(segmentPath(w.o.Dir, w.end.Segment))
	} else if w.file != nil {
		_ = w.file.Truncate(w.end.Offset)
	}
	w.closeSegment()
}

func (w *Writer) closeSegment() {
	if w.file != nil {
		_ = w.file.Close() // all that counts is synced
		w.file = nil
	}
}
