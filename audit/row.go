package audit

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"strconv"
	"strings"
	"time"
)

const (
	rowFormat  = "runtower:audit_row:v"
	rowVersion = rowFormat + "1"

	// A row is its event between a fixed opening and closing, so that the chain can be
	// followed without parsing JSON.
	rowOpening = `{"schema_version":"` + rowVersion + `","seq":`
	rowClosing = `,"prev_sha256":"`

	maxEventBytes = 1 << 20
	maxLineBytes  = maxEventBytes + 1024
	timeLayout    = "2006-01-02T15:04:05.000000Z07:00"
)

type digest = [32]byte

// appendRow appends the line, without its newline, that follows prev.
func appendRow(buf []byte, prev position, at time.Time, id string, event []byte) []byte {
	buf = strconv.AppendUint(append(buf, rowOpening...), prev.seq+1, 10)
	buf = at.UTC().AppendFormat(append(buf, `,"ts":"`...), timeLayout)
	buf = appendText(buf, `","event_id":`, id)
	buf = append(append(buf, ','), event...)
	buf = hex.AppendEncode(append(buf, rowClosing...), prev.hash[:])
	return append(buf, `"}`...)
}

// parseLink returns a row's number and the hash that it claims for the line before it.
func parseLink(line []byte) (seq uint64, prev digest, ok bool) {
	rest, ok := bytes.CutPrefix(line, []byte(rowOpening))
	closing := len(rest) - len(rowClosing) - hex.EncodedLen(len(prev)) - len(`"}`)
	if !ok || closing < 0 || !bytes.HasPrefix(rest[closing:], []byte(rowClosing)) || !bytes.HasSuffix(rest, []byte(`"}`)) {
		return 0, prev, false
	}
	number, _, _ := bytes.Cut(rest, []byte(","))
	seq, err := strconv.ParseUint(string(number), 10, 63)
	if err != nil {
		return 0, prev, false
	}
	_, err = hex.Decode(prev[:], rest[closing+len(rowClosing):len(rest)-len(`"}`)])
	return seq, prev, err == nil
}

// newer reports whether the JSON document names a version of format above the first.
func newer(document []byte, format string) bool {
	var doc struct {
		SchemaVersion string `json:"schema_version"`
	}
	if json.Unmarshal(document, &doc) != nil {
		return false
	}
	number, ok := strings.CutPrefix(doc.SchemaVersion, format)
	version, err := strconv.Atoi(number)
	return ok && err == nil && version > 1
}

// parseRow keeps numbers in the target as they were written.
func parseRow(line []byte) (Row, bool) {
	var row Row
	decoder := json.NewDecoder(bytes.NewReader(line))
	decoder.UseNumber()
	err := decoder.Decode(&row)
	return row, err == nil && row.Action != ""
}
