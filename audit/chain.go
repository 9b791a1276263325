package audit

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/minio/sha256-simd"
)

// maxProblems bounds a report: past it, more places say nothing new.
const maxProblems = 100

// chain follows a log line by line and notes where it is not whole.
type chain struct {
	at       position
	highest  uint64 // the greatest seq so far
	garbled  uint64 // lines just before at that are not rows
	awaited  []Head // heads that the log should hold and that have not been met yet
	found    []Problem
	recorded []Problem // mismatch rows
	tornRows int
}

// follow reads log from a position that is trusted up to size, and expects to meet each head.
func follow(ctx context.Context, log io.ReaderAt, from position, size int64, heads ...Head) (*chain, error) {
	c := &chain{at: from, highest: from.seq}
	for _, head := range heads {
		if head.Seq > from.seq && !slices.Contains(c.awaited, head) {
			c.awaited = append(c.awaited, head)
		}
	}
	err := eachLine(log, from.offset, size, func(line []byte, size int64) error {
		if err := c.step(line, size); err != nil {
			return err
		}
		return ctx.Err()
	})
	if err != nil {
		return nil, err
	}
	for _, head := range c.awaited {
		c.missHead(head)
	}
	return c, nil
}

func (c *chain) step(line []byte, size int64) error {
	before := c.at
	c.at = position{seq: before.seq, line: before.line + 1, offset: before.offset + size, hash: sha256.Sum256(line)}
	seq, prev, ok := parseLink(line)
	if !ok {
		if newer(line, rowFormat) {
			return fmt.Errorf("line %d: %w", c.at.line, ErrVersion)
		}
		c.garbled++
		c.note(Malformed, 0, c.at.line, "line %d is not an audit row", c.at.line)
		return nil
	}
	c.at.seq = seq
	c.checkLink(before, prev)
	c.highest, c.garbled = max(c.highest, seq), 0
	c.awaited = slices.DeleteFunc(c.awaited, func(h Head) bool { return h.Seq == seq && h == c.at.head() })
	if bytes.Contains(line, []byte(`"action":"audit.`)) {
		c.noteOwnRow(line)
	}
	return nil
}

// checkLink judges the row at c.at, which claims that the line before it has the hash prev.
func (c *chain) checkLink(before position, prev digest) {
	seq, line := c.at.seq, c.at.line
	switch {
	case c.garbled > 0 && seq > before.seq && seq <= before.seq+c.garbled+1:
		// The garbled lines account for the gap, and have been noted.
	case seq == before.seq+1:
		if prev != before.hash {
			c.note(Edited, max(before.seq, 1), max(before.line, 1),
				"row %d (line %d) was edited: the chain breaks before row %d", max(before.seq, 1), max(before.line, 1), seq)
		}
	case seq == c.highest+1:
		// Back in order after a row that was out of it.
	case seq > c.highest:
		c.note(Removed, c.highest+1, line, "%s missing before line %d", rowsAre(c.highest+1, seq-1), line)
	default:
		c.found = slices.DeleteFunc(c.found, func(p Problem) bool {
			return p.Kind == Removed && p.Seq == seq && c.highest == seq+1 // two rows changed places
		})
		c.note(Reordered, seq, line, "row %d (line %d) is out of order: it follows row %d", seq, line, before.seq)
	}
}

func (c *chain) missHead(head Head) {
	if c.highest < head.Seq {
		c.note(Cut, c.highest+1, c.at.line+1, "the tail was cut after line %d: %s missing", c.at.line, rowsAre(c.highest+1, head.Seq))
		return
	}
	c.note(Rewritten, head.Seq, 0, "row %d is not the row that was signed: it was edited, or the chain before it was made anew", head.Seq)
}

func (c *chain) noteOwnRow(line []byte) {
	switch row, _ := parseRow(line); {
	case row.Action == ActionTornRow:
		c.tornRows++
	case row.Action == ActionChainMismatch && len(c.recorded) < maxProblems:
		c.recorded = append(c.recorded, Problem{Kind: Recorded, Seq: row.Seq, Line: c.at.line, Message: recordedMessage(row)})
	}
}

func recordedMessage(row Row) string {
	return fmt.Sprintf("row %d records a mismatch found at %s: %v", row.Seq, row.Time.Format("2006-01-02T15:04:05Z07:00"), row.Target["problem"])
}

func (c *chain) note(kind ProblemKind, seq, line uint64, format string, args ...any) {
	if len(c.found) < maxProblems {
		c.found = append(c.found, Problem{Kind: kind, Seq: seq, Line: line, Message: fmt.Sprintf(format, args...)})
	}
}

func rowsAre(first, last uint64) string {
	if first == last {
		return fmt.Sprintf("row %d is", first)
	}
	return fmt.Sprintf("rows %d to %d are", first, last)
}
