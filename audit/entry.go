package audit

import (
	"encoding/binary"
	"hash/crc32"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// An entry stands for one line of the log in the index:
//
//	offset (8 bytes), size (4), Unix time (4), a 2-byte fingerprint of each field, 2 unused
//
// Fingerprints only rule rows out. Each row that they let through is read and matched in full.
type entry []byte

const entrySize = 32

// The fields that have a fingerprint.
const (
	fieldActor = iota
	fieldAction
	fieldFamily
	fieldOutcome
	fieldReason
	fieldRun
	fieldLab
	fieldCount
)

func (e entry) offset() int64          { return int64(binary.LittleEndian.Uint64(e)) }
func (e entry) size() int64            { return int64(binary.LittleEndian.Uint32(e[8:])) }
func (e entry) unix() int64            { return int64(binary.LittleEndian.Uint32(e[12:])) }
func (e entry) print(field int) uint16 { return binary.LittleEndian.Uint16(e[16+2*field:]) }

func fingerprint(value string) uint16 { return uint16(crc32.ChecksumIEEE([]byte(value))) }

// searchable is the part of a row that a query can ask about.
type searchable struct {
	Time   time.Time `json:"ts"`
	Actor  Actor     `json:"actor"`
	Action string    `json:"action"`
	Target struct {
		RunID any `json:"run_id"`
		Lab   any `json:"lab"`
	} `json:"target"`
	Outcome    string `json:"outcome"`
	ReasonCode string `json:"reason_code"`
}

// parseSearchable gives the zero value for a line that is not a row.
func parseSearchable(line []byte) searchable {
	var s searchable
	if json.Unmarshal(line, &s, jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true)) != nil {
		return searchable{}
	}
	return s
}

func (s searchable) fields() [fieldCount]string {
	run, _ := s.Target.RunID.(string)
	lab, _ := s.Target.Lab.(string)
	family, _, _ := strings.Cut(s.Action, ".")
	return [fieldCount]string{
		fieldActor: s.Actor.Username, fieldAction: s.Action, fieldFamily: family,
		fieldOutcome: s.Outcome, fieldReason: s.ReasonCode, fieldRun: run, fieldLab: lab,
	}
}

func appendEntry(entries, line []byte, offset, size int64) []byte {
	row := parseSearchable(line)
	entries = binary.LittleEndian.AppendUint64(entries, uint64(offset))
	entries = binary.LittleEndian.AppendUint32(entries, uint32(size))
	entries = binary.LittleEndian.AppendUint32(entries, uint32(row.Time.Unix()))
	for _, value := range row.fields() {
		entries = binary.LittleEndian.AppendUint16(entries, fingerprint(value))
	}
	return append(entries, 0, 0)
}
