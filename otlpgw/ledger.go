package otlpgw

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/runtower/runtower/internal/otlpclient"
	"github.com/runtower/runtower/otlpgw/internal/forward"
	"github.com/runtower/runtower/otlpgw/internal/spool"
)

const (
	booksFile    = "gateway.json"
	booksVersion = "runtower:gateway:v1"
	// keptSpans is how many starts Uptime remembers.
	keptSpans = 100
)

var errBooksDamaged = errors.New("damaged")

// books is gateway.json: a checkpoint of all that the gateway remembers beside
// the spool. It may be behind, never ahead; a start counts on from Counted.
type books struct {
	SchemaVersion string                      `json:"schema_version"`
	Counted       spool.Position              `json:"counted"`
	Senders       []SenderStatus              `json:"senders,omitempty"`
	Uptime        []Span                      `json:"uptime,omitempty"`
	Serving       bool                        `json:"serving"` // the last span's end is only a lower bound
	Forwarded     map[string]forward.Progress `json:"forwarded,omitempty"`
	ExpiredBytes  int64                       `json:"expired_unforwarded_bytes"`
}

func readBooks(dir string) (books, error) {
	var b books
	path := filepath.Join(dir, booksFile)
	data, err := os.ReadFile(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return b, nil
	case err != nil:
		return b, err
	}
	err = json.Unmarshal(data, &b)
	if b.SchemaVersion != "" && b.SchemaVersion != booksVersion {
		return books{}, fmt.Errorf("%s: %w", path, ErrVersion)
	} else if err != nil {
		return books{}, fmt.Errorf("%s is %w: %w", path, errBooksDamaged, err)
	}
	if b.Serving {
		b.aliveAt(lastBeat(dir))
	}
	return b, nil
}

// aliveAt extends the last span.
func (b *books) aliveAt(t time.Time) {
	if n := len(b.Uptime); n > 0 && t.After(b.Uptime[n-1].To) {
		b.Uptime[n-1].To = t.UTC()
	}
}

// ledger is the books in memory.
type ledger struct {
	mu        sync.Mutex
	books     books
	senders   map[Sender]*SenderStatus
	addresses []string

	saving sync.Mutex // guards saved and the file
	saved  books
}

func openLedger(dir string, log *slog.Logger) (*ledger, error) {
	b, err := readBooks(dir)
	if errors.Is(err, errBooksDamaged) {
		log.Warn("counting and forwarding the spool from its start", "error", err)
	} else if err != nil {
		return nil, err
	}
	b.SchemaVersion, b.Serving = booksVersion, false
	l := &ledger{books: b, senders: map[Sender]*SenderStatus{}}
	for _, s := range b.Senders {
		l.senders[s.Sender] = &s
	}
	reader := spool.Reader{Dir: dir, Position: b.Counted}
	defer reader.Close()
	for {
		frame, err := reader.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		l.count([]spool.Meta{frame.Meta}, frame.End)
		l.books.aliveAt(frame.Arrived)
	}
	if reader.Damaged > 0 {
		log.Warn("part of the telemetry spool is damaged and is passed over", "bytes", reader.Damaged)
	}
	return l, nil
}

func (l *ledger) count(group []spool.Meta, end spool.Position) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.books.Counted = end
	for _, m := range group {
		sender := Sender{Name: m.Sender, Lab: m.Lab}
		s := l.senders[sender]
		if s == nil {
			s = &SenderStatus{Sender: sender}
			l.senders[sender] = s
		}
		s.LastSeen = m.Arrived
		s.Requests++
		switch m.Signal {
		case otlpclient.Logs:
			s.LogRecords += int64(m.Records)
		case otlpclient.Metrics:
			s.DataPoints += int64(m.Records)
		case otlpclient.Traces:
			s.Spans += int64(m.Records)
		}
	}
}

func (l *ledger) began(now time.Time, addresses []string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	spans := l.books.Uptime[max(0, len(l.books.Uptime)-keptSpans+1):]
	spans = append(spans, Span{From: now.UTC(), To: now.UTC()})
	l.books.Uptime, l.books.Serving, l.addresses = spans, true, addresses
}

func (l *ledger) ended(now time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.books.Serving {
		l.books.aliveAt(now)
	}
	l.books.Serving, l.addresses = false, nil
}

func (l *ledger) update(change func(*books)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	change(&l.books)
}

// snapshot returns a copy that shares nothing with the ledger.
func (l *ledger) snapshot() books {
	l.mu.Lock()
	b := l.books
	b.Uptime, b.Forwarded = slices.Clone(b.Uptime), maps.Clone(b.Forwarded)
	b.Senders = make([]SenderStatus, 0, len(l.senders))
	for _, s := range l.senders {
		b.Senders = append(b.Senders, *s)
	}
	l.mu.Unlock()
	slices.SortFunc(b.Senders, func(x, y SenderStatus) int {
		return cmp.Or(cmp.Compare(x.Name, y.Name), cmp.Compare(x.Lab, y.Lab))
	})
	return b
}

// end is how far the spool is durable.
func (l *ledger) end() spool.Position {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.books.Counted
}

// listening returns the addresses being served.
func (l *ledger) listening() []string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.addresses)
}
