package archive

import (
	"archive/tar"
	"bytes"
	"context"
	"io"

	"github.com/klauspost/compress/zstd"
)

const (
	// Each chunk is a zstd frame of its own. This size costs about 1% against a single frame.
	zstdChunkBytes = 4 << 20
	zstdWorkers    = 4
	tarBlock       = 512
)

type tarWriter struct {
	*pipeline
	current *chunk
}

// NewTarZst returns a Writer of a tar file compressed with zstd.
func NewTarZst(ctx context.Context, w io.Writer) Writer {
	return &tarWriter{pipeline: startPipeline(ctx, zstdWorkers, newFramer, func(c *chunk) error {
		_, err := w.Write(c.out)
		return err
	})}
}

// Add has archive/tar write only the header, so that content is read straight into the chunks.
func (t *tarWriter) Add(entry Entry, content io.Reader) error {
	var header bytes.Buffer
	err := tar.NewWriter(&header).WriteHeader(&tar.Header{
		Typeflag: tar.TypeReg, Name: entry.Name, Size: entry.Size, Mode: int64(entry.Mode), ModTime: modified(), Format: tar.FormatPAX,
	})
	if err != nil {
		return err
	}
	if err := t.copy(&header, int64(header.Len())); err != nil {
		return err
	}
	if err := t.copy(content, entry.Size); err != nil {
		return err
	}
	return t.pad(-entry.Size & (tarBlock - 1))
}

func (t *tarWriter) pad(n int64) error { return t.copy(bytes.NewReader(make([]byte, n)), n) }

func (t *tarWriter) copy(from io.Reader, n int64) (err error) {
	for n > 0 {
		if t.current == nil {
			if t.current, err = t.take(zstdChunkBytes); err != nil {
				return err
			}
		}
		part := min(n, int64(zstdChunkBytes-len(t.current.in)))
		if err := t.current.fill(from, int(part)); err != nil {
			return err
		}
		if n -= part; len(t.current.in) == zstdChunkBytes {
			t.send(t.current)
			t.current = nil
		}
	}
	return nil
}

func (t *tarWriter) Close() error {
	padErr := t.pad(2 * tarBlock)
	if padErr == nil && t.current != nil {
		t.send(t.current)
	}
	if err := t.wait(); err != nil {
		return err
	}
	return padErr
}

func newFramer() (func(*chunk) error, error) {
	encoder, err := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(zstdChunkBytes), zstd.WithLowerEncoderMem(true))
	return func(c *chunk) error {
		if c.out == nil {
			c.out = make([]byte, 0, encoder.MaxEncodedSize(len(c.in)))
		}
		c.out = encoder.EncodeAll(c.in, c.out[:0])
		return nil
	}, err
}
