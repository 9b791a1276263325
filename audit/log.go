package audit

import (
	"cmp"
	"crypto/ed25519"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"path/filepath"
	"runtime"
	"sync"
	"time"

	"github.com/google/uuid"

	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/internal/filelock"
	"github.com/runtower/runtower/internal/signkey"
)

// signDelay is how long a row waits for the signed head to cover it.
const signDelay = 500 * time.Millisecond

// Options says where a log is kept. Path and StateDir are required.
type Options struct {
	// Path is the JSON Lines file.
	Path string
	// StateDir holds the signing key, the signed head, the lock and the search index.
	StateDir string
	// MinFree is the free space, in bytes, below which strangers' events are only counted.
	MinFree int64
	// Now and NewID give each row its time and event_id. With fixed ones, the same events give
	// the same bytes. The signing key never comes from them.
	Now    func() time.Time
	NewID  func() string
	Logger *slog.Logger
}

// Log is an open audit log. Its methods may be called from any goroutine.
type Log struct {
	opts Options
	key  ed25519.PrivateKey

	queue   sync.Mutex
	pending *batch

	// writing is taken before the lock that excludes other processes, and guards what follows.
	writing   sync.Mutex
	tip       position
	seen      fs.FileInfo // the file when tip was its end; nil if that is in doubt
	signed    position
	signTimer *time.Timer
	closed    bool

	strangers strangers
	searching sync.Mutex
	watch     watch
}

// batch is the events that share one write and one sync.
type batch struct {
	events [][]byte
	done   chan struct{}
	err    error
}

// Open opens the log, and creates it and its state if they are missing. It reads only the rows
// after the signed head, unless it finds a mismatch, which it records.
func Open(opts Options) (*Log, error) {
	if opts.Path == "" || opts.StateDir == "" {
		return nil, errors.New("audit: Options.Path and Options.StateDir are required")
	}
	if opts.Now == nil {
		opts.Now = time.Now
	}
	if opts.NewID == nil {
		opts.NewID = uuid.NewString
	}
	opts.Logger = cmp.Or(opts.Logger, slog.Default())
	if err := durable.MkdirAll(filepath.Dir(opts.Path), 0o700); err != nil {
		return nil, unavailable(err)
	}
	key, err := signkey.LoadOrCreate(filepath.Join(opts.StateDir, keyFile))
	if err != nil {
		return nil, unavailable(err)
	}
	l := &Log{opts: opts, key: key}
	if _, err := l.Head(); err != nil {
		return nil, err
	}
	return l, nil
}

// Append adds a row and returns once it is on disk. After an error, which matches
// ErrUnavailable or ErrInvalidEvent, the action that e describes must not happen.
// A log that could not be written works again as soon as the cause is gone.
func (l *Log) Append(e Event) error {
	event, err := encodeEvent(e)
	if err != nil {
		return err
	}
	l.queue.Lock()
	b, leads := l.pending, l.pending == nil
	if leads {
		b = &batch{done: make(chan struct{})}
		l.pending = b
	}
	b.events = append(b.events, event)
	l.queue.Unlock()
	if leads {
		l.commit(b)
	}
	<-b.done
	return b.err
}

// commit writes b, which goes on growing until the batch before it is on disk.
func (l *Log) commit(b *batch) {
	defer close(b.done)
	l.writing.Lock()
	defer l.writing.Unlock()
	runtime.Gosched() // lets the writers that the last batch woke join this one
	l.queue.Lock()
	l.pending = nil
	l.queue.Unlock()
	b.err = l.locked(func() error {
		if err := l.catchUpIfChanged(); err != nil {
			return err
		}
		return l.write(b.events)
	})
	if b.err == nil {
		l.signSoon()
	}
}

// Head signs the last row, whichever process wrote it, and returns it.
func (l *Log) Head() (Head, error) {
	l.writing.Lock()
	defer l.writing.Unlock()
	if err := l.locked(l.checkAndSign); err != nil {
		return Head{}, err
	}
	return l.tip.head(), nil
}

// Close writes the summaries that are owed and signs the last row.
func (l *Log) Close() error {
	summaryErr := l.writeSummaries(true)
	l.writing.Lock()
	defer l.writing.Unlock()
	if l.closed {
		return nil
	}
	if l.signTimer != nil {
		l.signTimer.Stop()
	}
	err := l.locked(l.checkAndSign)
	l.closed = true
	return errors.Join(summaryErr, err)
}

// signSoon needs l.writing.
func (l *Log) signSoon() {
	if l.signTimer != nil {
		return
	}
	l.signTimer = time.AfterFunc(signDelay, func() {
		l.writing.Lock()
		defer l.writing.Unlock()
		if l.closed {
			return
		}
		if err := l.locked(l.checkAndSign); err != nil {
			l.opts.Logger.Error("the audit head could not be signed", "error", err)
			l.signTimer.Reset(10 * signDelay)
			return
		}
		l.signTimer = nil
	})
}

// locked runs step with other processes shut out. It needs l.writing.
func (l *Log) locked(step func() error) error {
	if l.closed {
		return unavailable(fs.ErrClosed)
	}
	unlock, err := filelock.Lock(l.statePath(lockFile))
	if err != nil {
		return unavailable(err)
	}
	defer unlock()
	if err := step(); err != nil {
		return unavailable(err)
	}
	return nil
}

func (l *Log) statePath(name string) string { return filepath.Join(l.opts.StateDir, name) }

func unavailable(err error) error { return fmt.Errorf("%w: %w", ErrUnavailable, err) }
