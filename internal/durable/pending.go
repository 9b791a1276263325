package durable

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

const tempSuffix = ".tmp"

// Pending is a file that takes its name only on Commit.
type Pending struct {
	file File
	path string
	done bool
}

// Create starts a replacement for the file at path. Defer Abort, write, then Commit.
func Create(path string, perm fs.FileMode) (*Pending, error) {
	if err := before(Step{Kind: StepOpen, Path: path}); err != nil {
		return nil, err
	}
	f, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".*"+tempSuffix)
	if err != nil {
		return nil, err
	}
	pending := &Pending{file: File{f}, path: path}
	if err := f.Chmod(perm); err != nil {
		pending.Abort()
		return nil, err
	}
	return pending, nil
}

// IsTemp reports whether a file name is that of an uncommitted [Pending], as a crash leaves behind.
func IsTemp(name string) bool {
	return strings.HasPrefix(name, ".") && strings.HasSuffix(name, tempSuffix)
}

// Write appends to the pending file.
func (p *Pending) Write(data []byte) (int, error) { return p.file.Write(data) }

// Commit publishes the file.
func (p *Pending) Commit() error {
	if err := p.file.Sync(); err != nil {
		return err
	}
	if err := p.file.Close(); err != nil {
		return err
	}
	if err := Rename(p.file.Name(), p.path); err != nil {
		return err
	}
	p.done = true
	return nil
}

// Abort discards the file, unless it was committed.
func (p *Pending) Abort() {
	if p.done {
		return
	}
	p.done = true
	_ = p.file.Close()
	_ = os.Remove(p.file.Name())
}
