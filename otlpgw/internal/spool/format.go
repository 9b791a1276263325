// Package spool is the gateway's log on disk: numbered segment files of
// checksummed, compressed frames, one frame for each request.
//
// One process appends and any may read. A segment is never reopened for writing,
// not after a crash and not after a failed write, so a [Position] always means
// the same bytes and a torn tail needs no repair: readers pass over it.
//
// A segment starts with "runtower:spool:v1\n", zeros up to byte 28 and a random
// 4-byte salt. Each frame is, little-endian:
//
//	 0  "RTF1"
//	 4  length of the body     8  CRC-32C of the body
//	12  number of records     16  arrival, Unix nanoseconds
//	24  signal   25  length of the sender's name   26  length of its lab   27  zero
//	28  CRC-32C of bytes 0 to 27, seeded with the salt
//	32  body: name, lab, and the protobuf request as an S2 block
//
// After damage a reader searches for the next good header. The salt keeps a
// sender from planting one, in another's name, inside its own data.
package spool

import (
	"cmp"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"slices"
	"time"

	"github.com/klauspost/compress/s2"

	"github.com/runtower/runtower/internal/otlpclient"
)

const (
	segmentPrefix = "runtower:spool:"
	segmentMagic  = segmentPrefix + "v1\n"
	saltOffset    = 28
	segmentHeader = 32
	frameMagic    = "RTF1"
	frameHeader   = 32

	// MaxName is the longest name of a sender or lab.
	MaxName = 255
	// maxRequest leaves room for a request that grew on its way from JSON.
	maxRequest = 256 << 20
)

// ErrVersion means that a later release wrote a segment.
var ErrVersion = errors.New("the spool is in a newer format; upgrade Runtower")

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Position is a place in the spool. The zero value is before everything.
type Position struct {
	Segment uint64 `json:"segment"`
	Offset  int64  `json:"offset"`
}

// Before reports whether p is earlier than q.
func (p Position) Before(q Position) bool {
	return cmp.Or(cmp.Compare(p.Segment, q.Segment), cmp.Compare(p.Offset, q.Offset)) < 0
}

// Meta is what the gateway knows about a request.
type Meta struct {
	Arrived     time.Time
	Signal      otlpclient.Signal
	Records     int
	Sender, Lab string
}

// FrameSize is the most memory that [Encode] needs for a request.
func FrameSize(request int) int { return frameHeader + 2*MaxName + s2.MaxEncodedLen(request) }

// Encode builds a frame in dst's memory. Callers do this in parallel; the
// writer adds only the arrival time and the header's checksum.
func Encode(dst []byte, m Meta, request []byte) []byte {
	dst = slices.Grow(dst[:0], FrameSize(len(request)))[:frameHeader]
	dst = append(append(dst, m.Sender...), m.Lab...)
	//nolint:staticcheck // S2 has a successor, but it is the spool's format and needs no further module.
	dst = dst[:len(dst)+len(s2.Encode(dst[len(dst):cap(dst)], request))]
	body := dst[frameHeader:]
	copy(dst, frameMagic)
	binary.LittleEndian.PutUint32(dst[4:], uint32(len(body)))
	binary.LittleEndian.PutUint32(dst[8:], crc32.Checksum(body, castagnoli))
	binary.LittleEndian.PutUint32(dst[12:], uint32(m.Records))
	dst[24], dst[25], dst[26], dst[27] = byte(m.Signal), byte(len(m.Sender)), byte(len(m.Lab)), 0
	return dst
}

func stamp(frame []byte, arrived time.Time, salt uint32) {
	binary.LittleEndian.PutUint64(frame[16:], uint64(arrived.UnixNano()))
	binary.LittleEndian.PutUint32(frame[28:], crc32.Update(salt, castagnoli, frame[:28]))
}

// header is a frame's first bytes, parsed.
type header struct {
	Meta
	size              int64 // of the whole frame
	bodySum           uint32
	senderLen, labLen int
}

func parseHeader(b []byte, salt uint32) (h header, ok bool) {
	if string(b[:4]) != frameMagic || binary.LittleEndian.Uint32(b[28:]) != crc32.Update(salt, castagnoli, b[:28]) {
		return h, false
	}
	h.size = frameHeader + int64(binary.LittleEndian.Uint32(b[4:]))
	h.bodySum = binary.LittleEndian.Uint32(b[8:])
	h.Records = int(binary.LittleEndian.Uint32(b[12:]))
	h.Arrived = time.Unix(0, int64(binary.LittleEndian.Uint64(b[16:]))).UTC()
	h.Signal, h.senderLen, h.labLen = otlpclient.Signal(b[24]), int(b[25]), int(b[26])
	return h, h.Signal < otlpclient.Signals && int64(frameHeader+h.senderLen+h.labLen) <= h.size
}

// Frame is a stored request. It is valid until the reader's next call.
type Frame struct {
	Meta
	// End is where the next frame starts.
	End   Position
	block []byte
}

// ErrDamaged means that a frame passed its checksum and yet does not decompress.
var ErrDamaged = errors.New("damaged spool frame")

// Request appends the protobuf export request to dst.
func (f Frame) Request(dst []byte) ([]byte, error) {
	size, err := s2.DecodedLen(f.block)
	if err != nil || size > maxRequest {
		return dst, ErrDamaged
	}
	dst = slices.Grow(dst, size)
	if _, err := s2.Decode(dst[len(dst):len(dst)+size], f.block); err != nil {
		return dst, ErrDamaged
	}
	return dst[:len(dst)+size], nil
}
