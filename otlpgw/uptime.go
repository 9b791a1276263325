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
	// To is zero while it still is. After a kill it is up to a second early.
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

// beat notes that the gateway is alive, in the lock file's time: unlike a
// checkpoint, that costs an idle disk no sync.
func beat(dir string, now time.Time) {
	_ = os.Chtimes(filepath.Join(dir, lockFile), now, now) // without it a crash loses some uptime
}

// lastBeat is the zero time if there was none.
func lastBeat(dir string) time.Time {
	info, err := os.Stat(filepath.Join(dir, lockFile))
	if err != nil {
		return time.Time{}
	}
	return info.ModTime()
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
