package audit

import (
	"context"
	"errors"
	"io"
	"os"
	"strings"
	"syscall"

	"github.com/minio/sha256-simd"

	"github.com/runtower/runtower/internal/durable"
)

// The methods of this file need both locks: see Log.locked.

// keptOfTornRow bounds how much of a torn row its record repeats.
const keptOfTornRow = 4096

// write appends events after l.tip. It opens the file by name each time, so that a log which was
// removed or made read-only fails at once, where a kept descriptor would take rows nobody can read.
func (l *Log) write(events [][]byte) error {
	// O_NONBLOCK means nothing for a regular file, and spares os.OpenFile four system calls.
	file, err := durable.OpenFile(l.opts.Path, os.O_WRONLY|os.O_APPEND|syscall.O_NONBLOCK, 0o600)
	if err != nil {
		return err
	}
	defer file.Close()
	rows, tip := l.chainRows(events)
	l.seen = nil
	if _, err = file.Write(rows); err == nil {
		err = file.Sync()
	}
	if err != nil {
		// These actions will not happen, so their rows must not say that they were allowed.
		return errors.Join(err, file.Truncate(l.tip.offset), file.Sync())
	}
	l.tip = tip
	l.noteFile()
	return nil
}

func (l *Log) chainRows(events [][]byte) ([]byte, position) {
	size := 0
	for _, event := range events {
		size += len(event) + 256
	}
	rows, tip, now := make([]byte, 0, size), l.tip, l.opts.Now()
	for _, event := range events {
		start := len(rows)
		rows = appendRow(rows, tip, now, l.opts.NewID(), event)
		tip = position{seq: tip.seq + 1, line: tip.line + 1, hash: sha256.Sum256(rows[start:])}
		rows = append(rows, '\n')
	}
	tip.offset = l.tip.offset + int64(len(rows))
	return rows, tip
}

func (l *Log) noteFile() {
	l.seen = nil
	if info, err := os.Stat(l.opts.Path); err == nil && info.Size() == l.tip.offset {
		l.seen = info
	}
}

func (l *Log) catchUpIfChanged() error {
	now, err := os.Stat(l.opts.Path)
	if err == nil && l.seen != nil && os.SameFile(now, l.seen) && now.Size() == l.seen.Size() && now.ModTime().Equal(l.seen.ModTime()) {
		return nil
	}
	return l.catchUp()
}

// checkAndSign looks at the old head before it writes a new one, so no mismatch is signed away.
func (l *Log) checkAndSign() error {
	if err := l.catchUp(); err != nil || l.signed == l.tip {
		return err
	}
	return l.sign()
}

func (l *Log) sign() error {
	// Rows of a process that died before its sync are in the file, but may not be on disk.
	if err := l.syncTo(-1); err != nil {
		return err
	}
	if err := writeHead(l.statePath(headFile), l.key, l.tip); err != nil {
		return err
	}
	l.signed = l.tip
	return nil
}

// syncTo creates the log if it is missing, cuts it to size unless that is negative, and syncs it.
func (l *Log) syncTo(size int64) error {
	file, err := durable.OpenFile(l.opts.Path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	defer file.Close()
	if size >= 0 {
		if err := file.Truncate(size); err != nil {
			return err
		}
	}
	return file.Sync()
}

// survey is what a look at the log and its signed head found.
type survey struct {
	tip, signed position
	unsigned    bool // a new log, which has no head yet
	problems    []Problem
	torn        *Event
}

// catchUp moves l.tip to the end of the file, and records a torn row or a mismatch on the way.
func (l *Log) catchUp() error {
	var s survey
	err := withLog(l.opts.Path, func(log io.ReaderAt, size int64) (err error) {
		s, err = l.survey(log, size)
		return err
	})
	if err != nil {
		return err
	}
	l.signed = s.signed
	switch {
	case s.torn != nil || len(s.problems) > 0:
		return l.repair(s)
	case s.unsigned:
		err = l.sign()
	case s.tip.offset == 0:
		err = l.syncTo(-1)
	}
	l.tip = s.tip
	if err == nil {
		l.noteFile()
	}
	return err
}

func (l *Log) survey(log io.ReaderAt, size int64) (survey, error) {
	signed, headProblem, err := readHead(l.statePath(headFile), l.key)
	if err != nil {
		return survey{}, err
	}
	var from position
	if holds(log, signed) && holds(log, l.tip) {
		from = signed
		if l.tip.offset > from.offset {
			from = l.tip
		}
	}
	c, err := follow(context.Background(), log, from, size, signed.head(), l.tip.head())
	if err != nil {
		return survey{}, err
	}
	s := survey{tip: c.at, signed: signed, problems: c.found}
	s.unsigned = headProblem != nil && headProblem.Kind == HeadMissing && size == 0 && l.tip.offset == 0
	if headProblem != nil && !s.unsigned {
		s.problems = append(s.problems, *headProblem)
	}
	if c.at.offset < size {
		s.torn, err = tornEvent(log, c.at.offset, size)
	}
	return s, err
}

// repair takes a torn row out, so that every line stays JSON, and writes what was found. If that
// fails, l.tip stays where it was, so the next try finds the same mismatch.
func (l *Log) repair(s survey) error {
	var events []Event
	cut := int64(-1)
	if s.torn != nil {
		events, cut = append(events, *s.torn), s.tip.offset
	}
	if len(s.problems) > 0 {
		events = append(events, mismatchEvent(s.problems))
	}
	if err := l.syncTo(cut); err != nil {
		return err
	}
	known := l.tip
	l.tip = s.tip
	if err := l.writeOwn(events...); err != nil {
		l.tip, l.seen = known, nil
		return err
	}
	if len(s.problems) > 0 {
		l.opts.Logger.Error("the audit log was changed", "problem", s.problems[0].Message)
		l.watch.fail(s.problems)
	}
	return l.sign()
}

func (l *Log) writeOwn(events ...Event) error {
	encoded := make([][]byte, len(events))
	for i, e := range events {
		var err error
		if encoded[i], err = encodeEvent(e); err != nil {
			return err
		}
	}
	return l.write(encoded)
}

func tornEvent(log io.ReaderAt, from, to int64) (*Event, error) {
	kept := make([]byte, min(to-from, keptOfTornRow))
	if _, err := log.ReadAt(kept, from); err != nil {
		return nil, err
	}
	return &Event{
		Actor: system(), Action: ActionTornRow, Outcome: Failed, ReasonCode: ReasonTornRow,
		Target: map[string]any{"bytes": to - from, "fragment": string(kept)},
	}, nil
}

func mismatchEvent(problems []Problem) Event {
	messages := make([]string, len(problems))
	for i, p := range problems {
		messages[i] = p.Message
	}
	return Event{
		Actor: system(), Action: ActionChainMismatch, Outcome: Failed, ReasonCode: ReasonChainMismatch,
		Target: map[string]any{"kind": problems[0].Kind, "problem": strings.Join(messages, "; ")},
	}
}
