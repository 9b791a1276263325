package runbundle

import (
	"errors"
	"os"
	"syscall"
)

// flock returns ErrLocked where it would have had to wait.
func flock(file *os.File, how int) error {
	for {
		switch err := syscall.Flock(int(file.Fd()), how); {
		case errors.Is(err, syscall.EINTR):
		case errors.Is(err, syscall.EWOULDBLOCK):
			return ErrLocked
		default:
			return os.NewSyscallError("flock", err)
		}
	}
}

// lockDir waits for an exclusive lock on a directory, which leaves no file in it.
func lockDir(path string) (unlock func(), err error) {
	dir, err := os.OpenFile(path, os.O_RDONLY|syscall.O_DIRECTORY, 0)
	if err != nil {
		return nil, err
	}
	if err := flock(dir, syscall.LOCK_EX); err != nil {
		return nil, errors.Join(err, dir.Close())
	}
	return func() {
		_ = flock(dir, syscall.LOCK_UN)
		_ = dir.Close()
	}, nil
}
