package archive

import (
	"archive/zip"
	"bytes"
	"context"
	"hash/crc32"
	"io"
	"math"

	"github.com/klauspost/compress/flate"
)

const (
	zipChunkBytes = 512 << 10
	zipWorkers    = 8
	deflateLevel  = 6
	deflateWindow = 32 << 10

	flagDescriptor = 0x8   // the sizes and checksum follow the data
	flagUTF8       = 0x800 // the name is UTF-8
	versionDeflate = 20
	versionZip64   = 45
	dosDate        = 1<<5 | 2 // see modified
)

type zipWriter struct {
	*pipeline
	history []byte
	sink    zipSink
}

// NewZip returns a Writer of a zip file, which becomes Zip64 where it must.
func NewZip(ctx context.Context, w io.Writer) Writer {
	z := &zipWriter{sink: zipSink{zip: zip.NewWriter(w)}}
	z.pipeline = startPipeline(ctx, zipWorkers, newDeflater, z.sink.write)
	return z
}

func (z *zipWriter) Add(entry Entry, content io.Reader) error {
	var crc uint32
	z.history = z.history[:0]
	for left, first := entry.Size, true; first || left > 0; first = false {
		c, err := z.take(zipChunkBytes)
		if err != nil {
			return err
		}
		if err := c.fill(content, int(min(left, zipChunkBytes))); err != nil {
			return err
		}
		left -= int64(len(c.in))
		crc = crc32.Update(crc, crc32.IEEETable, c.in)
		c.entry, c.first, c.last, c.crc = entry, first, left == 0, crc
		c.history = append(c.history[:0], z.history...)
		z.history = append(z.history[:0], c.in[max(len(c.in)-deflateWindow, 0):]...)
		z.send(c)
	}
	return nil
}

func (z *zipWriter) Close() error {
	if err := z.wait(); err != nil {
		return err
	}
	return z.sink.zip.Close()
}

// newDeflater compresses chunks so that those of one file join into one deflate stream: each
// starts from the window of the one before, and all but the last end on a byte boundary.
func newDeflater() (func(*chunk) error, error) {
	deflater, err := flate.NewWriter(nil, deflateLevel)
	return func(c *chunk) error {
		out := bytes.NewBuffer(c.out[:0])
		deflater.ResetDict(out, c.history)
		if _, err := deflater.Write(c.in); err != nil {
			return err
		}
		finish := deflater.Flush
		if c.last {
			finish = deflater.Close
		}
		err := finish()
		c.out = out.Bytes()
		return err
	}, err
}

// zipSink lays out compressed chunks as a zip file.
type zipSink struct {
	zip    *zip.Writer
	header *zip.FileHeader
	body   io.Writer
}

func (s *zipSink) write(c *chunk) (err error) {
	if c.first {
		if err := s.begin(c); err != nil {
			return err
		}
	}
	if s.header.Flags&flagDescriptor != 0 {
		// zip.Writer keeps the header, and writes the descriptor and the directory from it later.
		s.header.CRC32 = c.crc
		s.header.CompressedSize64 += uint64(len(c.out))
		s.header.CompressedSize = uint32(min(s.header.CompressedSize64, math.MaxUint32)) //nolint:staticcheck // what a raw entry's descriptor is written from
	}
	_, err = s.body.Write(c.out)
	return err
}

func (s *zipSink) begin(c *chunk) (err error) {
	s.header = &zip.FileHeader{
		Name: c.entry.Name, Method: zip.Deflate, Flags: flagUTF8, UncompressedSize64: uint64(c.entry.Size),
		CreatorVersion: versionZip64, ReaderVersion: versionDeflate,
		ModifiedDate: dosDate, //nolint:staticcheck // CreateRaw does not look at Modified
	}
	s.header.SetMode(c.entry.Mode)
	if c.entry.Size >= math.MaxUint32 {
		s.header.ReaderVersion = versionZip64
	}
	if c.last {
		s.header.CRC32, s.header.CompressedSize64 = c.crc, uint64(len(c.out))
	} else {
		s.header.Flags |= flagDescriptor
	}
	s.body, err = s.zip.CreateRaw(s.header)
	return err
}
