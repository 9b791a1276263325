package otlpgw

import (
	"errors"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"

	"github.com/runtower/runtower/internal/filelock"
)

const lockFile = "gateway.lock"

// Span is a time during which a gateway was listening.
type Span struct {
	From time.Time `json:"from"`
	// To is zero while it still is. After a crash it is up to 30 seconds early.
	To time.Time `json:"to,omitzero"`
}

// Uptime returns the latest times during which a gateway served the spool in
// dir, oldest first; none if there never was one.
func Uptime(dir string) ([]Span, error) {
	b, err := readBooks(dir)
	if err != nil {
		return nil, err
	}
	if n := len(b.Uptime); n > 0 && b.Serving && spoolIsLocked(dir) {
		b.Uptime[n-1].To = time.Time{}
	}
	return b.Uptime, nil
}

// spoolIsLocked probes with a shared lock, so that probes do not see each other.
func spoolIsLocked(dir string) bool {
	file, err := os.Open(filepath.Join(dir, lockFile))
	if err != nil {
		return false
	}
	defer file.Close()
	if err := unix.Flock(int(file.Fd()), unix.LOCK_SH|unix.LOCK_NB); err != nil {
		return errors.Is(err, unix.EWOULDBLOCK)
	}
	_ = unix.Flock(int(file.Fd()), unix.LOCK_UN) // a child being forked may share the descriptor
	return false
}

// lockSpool takes the writer's lock, waiting out any probe.
func lockSpool(dir string) (unlock func(), err error) {
	for range 50 {
		if unlock, err = filelock.Try(filepath.Join(dir, lockFile)); !errors.Is(err, filelock.ErrHeld) {
			return unlock, err
		}
		time.Sleep(20 * time.Millisecond)
	}
	return nil, ErrInUse
}
