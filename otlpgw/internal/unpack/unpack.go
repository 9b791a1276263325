// Package unpack undoes every compression that the OpenTelemetry Collector's
// exporters send, within a size limit and a memory budget.
package unpack

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zlib"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
)

// MaxBytes is the most that a request may hold, compressed or not.
const MaxBytes = 64 << 20

// Encodings lists the supported compressions as an Accept-Encoding value.
const Encodings = "identity,gzip,zstd,snappy,x-snappy-framed,zlib,deflate,lz4"

// Why a request is refused.
var (
	ErrTooLarge    = errors.New("the request is larger than 64 MiB; send smaller batches")
	ErrUnsupported = errors.New("unsupported compression; use one of " + Encodings)
	ErrCorrupt     = errors.New("the request does not decompress")
)

// Reserve is asked before memory is taken; its error ends the work.
type Reserve func(bytes int) error

// Unpacker keeps decoders for reuse. Its zero value is ready, and safe for
// concurrent use.
type Unpacker struct{ gzips, zstds, snappies, lz4s sync.Pool }

// Unpack decompresses src into dst's memory, growing it as needed.
func (u *Unpacker) Unpack(dst, src []byte, encoding string, reserve Reserve) ([]byte, error) {
	if encoding == "snappy" && !bytes.HasPrefix(src, []byte("\xff\x06\x00\x00sNaPpY")) {
		return snappyBlock(dst, src, reserve)
	}
	r, pool, err := u.open(encoding, src)
	if err != nil {
		return dst, err
	}
	dst, err = ReadAll(dst, corruptOnError{r}, reserve)
	// A pooled decoder holds on to its input and its window.
	if pool != nil && err == nil && len(dst) <= 4<<20 {
		pool.Put(r)
	}
	return dst, err
}

func (u *Unpacker) open(encoding string, src []byte) (io.Reader, *sync.Pool, error) {
	in := bytes.NewReader(src)
	switch encoding {
	case "gzip", "x-gzip":
		r := reuse(&u.gzips, func() *gzip.Reader { return new(gzip.Reader) })
		return r, &u.gzips, corrupt(r.Reset(in))
	case "zstd":
		r := reuse(&u.zstds, newZstd)
		return r, &u.zstds, corrupt(r.Reset(in))
	case "snappy", "x-snappy-framed":
		r := reuse(&u.snappies, func() *s2.Reader { return s2.NewReader(nil, s2.ReaderMaxBlockSize(64<<10)) })
		r.Reset(in)
		return r, &u.snappies, nil
	case "lz4":
		r := reuse(&u.lz4s, func() *lz4.Reader { return lz4.NewReader(nil) })
		r.Reset(in)
		return r, &u.lz4s, nil
	case "zlib", "deflate":
		r, err := zlib.NewReader(in)
		if errors.Is(err, zlib.ErrHeader) && encoding == "deflate" {
			// HTTP's "deflate" is zlib, but some clients leave the wrapper off.
			return flate.NewReader(bytes.NewReader(src)), nil, nil
		}
		return r, nil, corrupt(err)
	default:
		return nil, nil, ErrUnsupported
	}
}

func reuse[T any](pool *sync.Pool, create func() T) T {
	if v, ok := pool.Get().(T); ok {
		return v
	}
	return create()
}

func newZstd() *zstd.Decoder {
	// A concurrency of one starts no goroutine, so the decoder needs no Close.
	// NewReader fails only on bad options.
	r, _ := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(MaxBytes))
	return r
}

func snappyBlock(dst, src []byte, reserve Reserve) ([]byte, error) {
	size, err := s2.DecodedLen(src)
	if err != nil {
		return dst, corrupt(err)
	}
	if size > MaxBytes {
		return dst, ErrTooLarge
	}
	if err := reserve(size); err != nil {
		return dst, err
	}
	dst, err = s2.Decode(dst[:cap(dst)], src)
	return dst, corrupt(err)
}

// ReadAll reads r to its end into dst's memory, growing it as needed.
func ReadAll(dst []byte, r io.Reader, reserve Reserve) ([]byte, error) {
	dst = dst[:0]
	for reserved := 0; ; {
		if len(dst) == reserved {
			step := min(max(reserved, 16<<10), MaxBytes+1-reserved)
			if reserved+step == MaxBytes {
				step++ // room to notice the byte too many, without one more copy
			}
			if err := reserve(step); err != nil {
				return dst, err
			}
			dst, reserved = slices.Grow(dst, step), reserved+step
		}
		n, err := r.Read(dst[len(dst):reserved])
		dst = dst[:len(dst)+n]
		switch {
		case len(dst) > MaxBytes:
			return dst, ErrTooLarge
		case err == io.EOF:
			return dst, nil
		case err != nil:
			return dst, err
		}
	}
}

type corruptOnError struct{ io.Reader }

func (c corruptOnError) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	if err == io.EOF {
		return n, err
	}
	return n, corrupt(err)
}

func corrupt(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w: %w", ErrCorrupt, err)
}
