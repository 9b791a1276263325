// Package filelock takes exclusive kernel locks on files. A lock dies with its holder,
// so a crash never leaves one behind.
package filelock

import (
	"errors"
	"io/fs"
	"os"

	"golang.org/x/sys/unix"
)

// ErrHeld means that another holder has the lock.
var ErrHeld = errors.New("the lock is held")

// Lock waits for the lock on path, creating the file if need be.
// It excludes other goroutines as well as other processes.
func Lock(path string) (unlock func(), err error) { return lock(path, unix.LOCK_EX) }

// Try is [Lock], but returns [ErrHeld] instead of waiting.
func Try(path string) (unlock func(), err error) { return lock(path, unix.LOCK_EX|unix.LOCK_NB) }

func lock(path string, how int) (func(), error) {
	f, err := os.OpenFile(path, os.O_CREATE|os.O_RDONLY, 0o600)
	if err != nil {
		return nil, err
	}
	for err = unix.EINTR; errors.Is(err, unix.EINTR); {
		err = unix.Flock(int(f.Fd()), how)
	}
	if err != nil {
		_ = f.Close()
		if errors.Is(err, unix.EWOULDBLOCK) {
			err = ErrHeld
		}
		return nil, &fs.PathError{Op: "lock", Path: path, Err: err}
	}
	return func() {
		// Closing is not enough: a child between fork and exec shares the descriptor.
		_ = unix.Flock(int(f.Fd()), unix.LOCK_UN)
		_ = f.Close()
	}, nil
}
