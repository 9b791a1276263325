package controlplane

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"time"
	"unicode/utf8"

	"github.com/runtower/runtower/artifacts"
	"github.com/runtower/runtower/internal/textfile"
	"github.com/runtower/runtower/runbundle"
)

const (
	// logPoll is how often a followed log is read at its end. Unlike inotify, this works on every file system.
	logPoll = 25 * time.Millisecond
	// statePolls is how many of those pass between looks at the run's lock.
	statePolls   = 8
	logChunkSize = 64 << 10
)

// LogPosition says where to begin reading a log.
type LogPosition struct {
	// Offset is in bytes: zero, or the Next of the last chunk that was received.
	Offset int64
	// Tail, if positive, begins instead at the first whole line of the last so many bytes.
	Tail int64
}

// LogChunk is the bytes of a log from Offset up to Next. It never ends inside a character.
type LogChunk struct {
	Offset int64  `json:"offset"`
	Next   int64  `json:"next"`
	Text   string `json:"text"`
}

// FollowLog calls ready once the read is audited, and then send for each part of the run's log as it
// is written. When no verb is at work any more and all is sent, it returns the run's state.
func (p *Plane) FollowLog(ctx context.Context, c *Caller, id string, from LogPosition,
	ready func() error, send func(LogChunk) error,
) (runbundle.State, error) {
	r := p.findRun(id)
	log := logTail{dir: r.Dir(), from: from}
	defer log.close()
	if err := p.disclose(c, opRunLog, r, runbundle.RunLogPath, artifacts.AccessRead, log.open); err != nil {
		return "", err
	}
	ctx, stop := p.WhileSignedIn(ctx, c)
	defer stop()
	ticker := time.NewTicker(logPoll)
	defer ticker.Stop()

	state, err := runbundle.StateRunning, ready()
	for poll := 0; err == nil; poll++ {
		if poll%statePolls == 0 { // before reading, so that the last read misses nothing
			if state, err = r.State(); err != nil {
				break
			}
		}
		over := state != runbundle.StateRunning
		err = log.drain(over, func(chunk LogChunk) error {
			if !p.stillValid(c) {
				return ErrSignedOut
			}
			return send(chunk)
		})
		if err == nil && over {
			p.awaitReport(id)
			return state, nil
		}
		select {
		case <-ctx.Done():
			err = errors.Join(err, context.Cause(ctx))
		case <-ticker.C:
		}
	}
	return "", err
}

// logTail reads a run's log, which may not exist yet.
type logTail struct {
	dir    string
	from   LogPosition
	file   *os.File
	offset int64
	buffer []byte
}

func (t *logTail) open() error {
	file, err := artifacts.OpenFixed(t.dir, runbundle.RunLogPath)
	if errors.Is(err, fs.ErrNotExist) {
		t.from.Tail = 0 // all that comes is new
		return nil
	}
	if err != nil {
		return artifactError(err)
	}
	t.file, t.buffer = file, make([]byte, logChunkSize)
	size, err := file.Seek(0, io.SeekEnd)
	t.offset = min(t.from.Offset, size)
	if t.from.Tail > 0 && t.from.Tail < size {
		t.offset = size - t.from.Tail - 1
		n, _ := file.ReadAt(t.buffer[:min(t.from.Tail, logChunkSize)], t.offset)
		skip := max(bytes.IndexByte(t.buffer[:n], '\n')+1, 1)
		for skip < min(n, utf8.UTFMax) && !utf8.RuneStart(t.buffer[skip]) {
			skip++
		}
		t.offset += int64(skip)
	}
	return err
}

func (t *logTail) close() {
	if t.file != nil {
		_ = t.file.Close()
	}
}

// drain sends what has been written. The start of a character waits for its rest, unless the log is over.
func (t *logTail) drain(over bool, send func(LogChunk) error) error {
	if t.file == nil {
		if err := t.open(); err != nil || t.file == nil {
			return err
		}
	}
	for {
		n, err := t.file.ReadAt(t.buffer, t.offset)
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if !over || err == nil {
			n = textfile.WholeRunes(t.buffer[:n])
		}
		if n == 0 {
			return nil
		}
		chunk := LogChunk{t.offset, t.offset + int64(n), string(t.buffer[:n])}
		if err := send(chunk); err != nil {
			return err
		}
		t.offset = chunk.Next
	}
}
