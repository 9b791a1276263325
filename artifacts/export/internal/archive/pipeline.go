// Package archive writes zip and tar.zst files on several cores, and reads them back as a stream.
//
// Input is cut into chunks of a fixed size, which are compressed apart and written in order. The
// same entries therefore give the same bytes on any number of cores, in bounded memory.
package archive

import (
	"context"
	"io"
	"io/fs"
	"runtime"
	"time"

	"golang.org/x/sync/errgroup"
)

// Entry describes one file of an archive.
type Entry struct {
	Name string
	Size int64
	Mode fs.FileMode
}

// Writer adds files to an archive. Close must be called, also after an error.
type Writer interface {
	// Add reads exactly entry.Size bytes from content.
	Add(entry Entry, content io.Reader) error
	Close() error
}

// modified is the time of every entry. It is one day into the range of zip's dates, so that it
// stays inside in every time zone.
func modified() time.Time { return time.Date(1980, time.January, 2, 0, 0, 0, 0, time.UTC) }

type chunk struct {
	in, out []byte
	ready   chan struct{}

	// For zip, where a chunk is part of one file.
	history     []byte // the input just before in
	entry       Entry
	first, last bool
	crc         uint32 // of the file up to the end of in
}

type pipeline struct {
	ctx                 context.Context // ends with the first failure
	group               *errgroup.Group
	free, work, ordered chan *chunk
}

// startPipeline compresses chunks with functions from newCompressor, one for each worker, and
// passes them to write in the order in which they were sent.
func startPipeline(ctx context.Context, maxWorkers int, newCompressor func() (func(*chunk) error, error), write func(*chunk) error) *pipeline {
	workers := min(runtime.GOMAXPROCS(0), maxWorkers)
	chunks := workers + 3
	p := &pipeline{free: make(chan *chunk, chunks), work: make(chan *chunk, chunks), ordered: make(chan *chunk, chunks)}
	p.group, p.ctx = errgroup.WithContext(ctx)
	for range chunks {
		p.free <- &chunk{ready: make(chan struct{}, 1)}
	}
	for range workers {
		p.group.Go(func() error {
			compress, err := newCompressor()
			if err != nil {
				return err
			}
			for c := range p.work {
				if err := compress(c); err != nil {
					return err
				}
				c.ready <- struct{}{}
			}
			return nil
		})
	}
	p.group.Go(func() error { return p.drain(write) })
	return p
}

func (p *pipeline) drain(write func(*chunk) error) error {
	for c := range p.ordered {
		select {
		case <-c.ready:
		case <-p.ctx.Done():
			return context.Cause(p.ctx)
		}
		if err := write(c); err != nil {
			return err
		}
		p.free <- c
	}
	return nil
}

// take waits for an empty chunk that holds size bytes.
func (p *pipeline) take(size int) (*chunk, error) {
	select {
	case c := <-p.free:
		if cap(c.in) < size {
			c.in = make([]byte, size)
		}
		c.in = c.in[:0]
		return c, context.Cause(p.ctx)
	case <-p.ctx.Done():
		return nil, context.Cause(p.ctx)
	}
}

func (p *pipeline) send(c *chunk) {
	p.ordered <- c
	p.work <- c
}

func (p *pipeline) wait() error {
	close(p.work)
	close(p.ordered)
	return p.group.Wait()
}

// fill reads n more bytes into the chunk.
func (c *chunk) fill(content io.Reader, n int) error {
	c.in = c.in[:len(c.in)+n]
	_, err := io.ReadFull(content, c.in[len(c.in)-n:])
	return err
}
