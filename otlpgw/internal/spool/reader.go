package spool

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"slices"
	"time"
)

const readAhead = 128 << 10

// Reader follows a spool. Set its exported fields, then call Next.
type Reader struct {
	Dir string
	// Position is where the next read starts.
	Position Position
	// Since passes over what arrived earlier.
	Since time.Time
	// Want, if set, passes over frames by signal and time, without reading them.
	Want func(Meta) bool
	// Limit, unless zero, is where reading stops for now.
	Limit Position
	// Damaged counts the bytes that failed their checksum, torn tails aside.
	Damaged int64

	ahead  []Segment // listed, and not yet opened
	file   *os.File
	size   int64
	salt   uint32
	window []byte
	start  int64 // of window in file
}

// Next returns the next frame, or io.EOF when there is none yet.
func (r *Reader) Next() (Frame, error) {
	for {
		if r.file == nil {
			if err := r.open(); err != nil {
				return Frame{}, err
			}
		}
		frame, err := r.scan()
		if !errors.Is(err, io.EOF) {
			return frame, err
		}
		if err := r.advance(); err != nil {
			return Frame{}, err
		}
	}
}

// Close lets go of the open segment. Next may still be called, and opens it again.
func (r *Reader) Close() {
	if r.file != nil {
		_ = r.file.Close() // opened for reading
	}
	r.file, r.window, r.ahead = nil, nil, nil
}

// SkipTo moves the reader to p, unless it is there or further already.
func (r *Reader) SkipTo(p Position) {
	if r.Position.Before(p) {
		r.Close()
		r.Position = p
	}
}

func (r *Reader) atLimit() bool { return r.Limit != (Position{}) && !r.Position.Before(r.Limit) }

// open opens the first segment at or after the position that may hold anything.
func (r *Reader) open() error {
	for !r.atLimit() {
		if len(r.ahead) == 0 {
			var err error
			if r.ahead, err = List(r.Dir, r.Position.Segment); err != nil {
				return err
			}
			if len(r.ahead) == 0 {
				break
			}
		}
		s := r.ahead[0]
		r.ahead = r.ahead[1:]
		if len(r.ahead) > 0 && s.endsBefore(r.Since) {
			continue
		}
		if s.Number != r.Position.Segment {
			r.Position = Position{Segment: s.Number}
		}
		file, err := os.Open(segmentPath(r.Dir, s.Number))
		if errors.Is(err, fs.ErrNotExist) {
			continue
		}
		r.file, r.size, r.window = file, 0, r.window[:0]
		return err
	}
	return io.EOF
}

// advance is called at the end of what is known of a segment. It finds more,
// there or in a later one, or returns io.EOF.
func (r *Reader) advance() (err error) {
	if r.atLimit() {
		return io.EOF
	}
	// List first: if a later segment exists now, the size taken next is final.
	if len(r.ahead) == 0 {
		if r.ahead, err = List(r.Dir, r.Position.Segment+1); err != nil {
			return err
		}
	}
	info, err := r.file.Stat()
	switch {
	case err != nil:
		return err
	case info.Size() != r.size:
		r.size, r.window = info.Size(), r.window[:0]
		return r.readSalt()
	case len(r.ahead) == 0:
		return io.EOF
	}
	_ = r.file.Close() // opened for reading
	r.file, r.Position = nil, Position{Segment: r.ahead[0].Number}
	return nil
}

func (r *Reader) readSalt() error {
	var head [segmentHeader]byte
	if _, err := r.file.ReadAt(head[:], 0); errors.Is(err, io.EOF) {
		return nil // too short to hold a frame
	} else if err != nil {
		r.Close()
		return err
	}
	if bytes.HasPrefix(head[:], []byte(segmentPrefix)) && !bytes.HasPrefix(head[:], []byte(segmentMagic)) {
		defer r.Close()
		return fmt.Errorf("%s: %w", r.file.Name(), ErrVersion)
	}
	r.salt = binary.LittleEndian.Uint32(head[saltOffset:])
	r.Position.Offset = max(r.Position.Offset, segmentHeader)
	return nil
}

// scan returns the next good, wanted frame within the known size.
func (r *Reader) scan() (Frame, error) {
	for !r.atLimit() {
		h, at, err := r.findHeader()
		if err != nil {
			return Frame{}, err
		}
		if at+h.size > r.size {
			break // still being written, or torn
		}
		wanted := !h.Arrived.Before(r.Since) && (r.Want == nil || r.Want(h.Meta))
		var body []byte
		if wanted {
			if body, err = r.peek(at+frameHeader, h.size-frameHeader); err != nil {
				return Frame{}, err
			}
		}
		r.Damaged += at - r.Position.Offset
		r.Position.Offset = at + h.size
		if !wanted {
			continue
		}
		if crc32.Checksum(body, castagnoli) != h.bodySum {
			r.Damaged += h.size
			continue
		}
		names := h.senderLen + h.labLen
		h.Sender, h.Lab = string(body[:h.senderLen]), string(body[h.senderLen:names])
		return Frame{Meta: h.Meta, End: r.Position, block: body[names:]}, nil
	}
	return Frame{}, io.EOF
}

// findHeader returns the first good header at or after the position.
func (r *Reader) findHeader() (header, int64, error) {
	for at := r.Position.Offset; ; at++ {
		b, err := r.peek(at, frameHeader)
		if err != nil {
			return header{}, 0, err
		}
		if h, ok := parseHeader(b, r.salt); ok {
			return h, at, nil
		}
	}
}

// peek returns n bytes of the segment, or io.EOF.
func (r *Reader) peek(at, n int64) ([]byte, error) {
	if at < 0 || at > r.size-n {
		return nil, io.EOF
	}
	if at < r.start || at+n > r.start+int64(len(r.window)) {
		want := min(max(n, readAhead), r.size-at)
		r.window = slices.Grow(r.window[:0], int(want))[:want]
		got, err := r.file.ReadAt(r.window, at)
		r.start, r.window = at, r.window[:got]
		if int64(got) < n {
			return nil, err
		}
	}
	return r.window[at-r.start:][:n], nil
}
