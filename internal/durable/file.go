package durable

import (
	"io/fs"
	"os"
	"path/filepath"
)

// File is an open file for logs and other data that grows in place.
// What is written to it is durable once Sync returns.
type File struct{ f *os.File }

// OpenFile is [os.OpenFile]. With os.O_CREATE, the file's name is durable when it returns.
func OpenFile(path string, flag int, perm fs.FileMode) (*File, error) {
	if err := before(Step{Kind: StepOpen, Path: path}); err != nil {
		return nil, err
	}
	f, err := os.OpenFile(path, flag, perm)
	if err != nil {
		return nil, err
	}
	if flag&os.O_CREATE != 0 {
		if err := SyncDir(filepath.Dir(path)); err != nil {
			_ = f.Close()
			return nil, err
		}
	}
	return &File{f}, nil
}

func (f *File) before(kind StepKind) error {
	return before(Step{Kind: kind, Path: f.f.Name(), File: f.f})
}

// Write is [os.File.Write].
func (f *File) Write(p []byte) (int, error) {
	if err := f.before(StepWrite); err != nil {
		return 0, err
	}
	return f.f.Write(p)
}

// WriteAt is [os.File.WriteAt].
func (f *File) WriteAt(p []byte, off int64) (int, error) {
	if err := f.before(StepWrite); err != nil {
		return 0, err
	}
	return f.f.WriteAt(p, off)
}

// Truncate is [os.File.Truncate].
func (f *File) Truncate(size int64) error {
	if err := f.before(StepTruncate); err != nil {
		return err
	}
	return f.f.Truncate(size)
}

// Sync makes the file's content and size durable.
func (f *File) Sync() error {
	if err := f.before(StepSync); err != nil {
		return err
	}
	return syncData(f.f)
}

// ReadAt is [os.File.ReadAt].
func (f *File) ReadAt(p []byte, off int64) (int, error) { return f.f.ReadAt(p, off) }

// Stat is [os.File.Stat].
func (f *File) Stat() (fs.FileInfo, error) { return f.f.Stat() }

// Name returns the path that the file was opened by.
func (f *File) Name() string { return f.f.Name() }

// Fd returns the descriptor, for locking and allocation hints.
func (f *File) Fd() uintptr { return f.f.Fd() }

// Close closes the file without syncing it.
func (f *File) Close() error { return f.f.Close() }
