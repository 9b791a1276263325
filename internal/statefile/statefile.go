// Package statefile keeps one small, versioned JSON document that several processes share,
// so that a host-side command takes effect at once on a running appliance.
package statefile

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"

	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/internal/filelock"
)

// ErrVersion means that the file is in a format that this release does not know.
var ErrVersion = errors.New("unknown schema_version")

// File is a document of type T, a struct, stored with a "schema_version" member that T need not have.
// A missing file reads as the zero T. The file is private to its owner.
type File[T any] struct {
	path, version string

	mu     sync.Mutex
	cached *T
	// The cached file stays open so that its inode number cannot be reused: timestamps are
	// too coarse to tell two quick replacements apart.
	pin  *os.File
	info fs.FileInfo
}

// New returns the document at path. It touches nothing.
func New[T any](path, schemaVersion string) *File[T] {
	return &File[T]{path: path, version: schemaVersion}
}

// Load returns the current document, at the cost of one stat while it is unchanged.
// The value is shared: do not change it.
func (f *File[T]) Load() (*T, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	info, err := os.Stat(f.path)
	if errors.Is(err, fs.ErrNotExist) {
		return new(T), nil
	}
	if err == nil && f.cached != nil && os.SameFile(info, f.info) &&
		info.Size() == f.info.Size() && info.ModTime().Equal(f.info.ModTime()) {
		return f.cached, nil
	}
	file, err := os.Open(f.path)
	if err != nil {
		return nil, err
	}
	info, statErr := file.Stat()
	doc, err := f.decode(file)
	if err := errors.Join(statErr, err); err != nil {
		_ = file.Close()
		return nil, err
	}
	if f.pin != nil {
		_ = f.pin.Close()
	}
	f.cached, f.pin, f.info = doc, file, info
	return doc, nil
}

// Update passes a private copy of the document to change and stores the result, unless change
// returns an error. No other update, in any process, comes between.
func (f *File[T]) Update(change func(*T) error) error {
	dir := filepath.Dir(f.path)
	if err := durable.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	unlock, err := filelock.Lock(filepath.Join(dir, "."+filepath.Base(f.path)+".lock"))
	if err != nil {
		return err
	}
	defer unlock()

	doc, err := f.read()
	if err != nil {
		return err
	}
	if err := change(doc); err != nil {
		return err
	}
	return f.write(doc)
}

func (f *File[T]) read() (*T, error) {
	file, err := os.Open(f.path)
	if errors.Is(err, fs.ErrNotExist) {
		return new(T), nil
	}
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return f.decode(file)
}

func (f *File[T]) decode(r io.Reader) (*T, error) {
	data, err := io.ReadAll(r)
	if err != nil {
		return nil, err
	}
	var header struct {
		Version string `json:"schema_version"`
	}
	doc := new(T)
	if err = json.Unmarshal(data, &header); err == nil {
		if header.Version != f.version {
			return nil, fmt.Errorf("%s: %w %q: this release reads %q; use the release that wrote it",
				f.path, ErrVersion, header.Version, f.version)
		}
		err = json.Unmarshal(data, doc)
	}
	if err != nil {
		return nil, fmt.Errorf("%s is damaged; restore it from a backup: %w", f.path, err)
	}
	return doc, nil
}

func (f *File[T]) write(doc *T) error {
	data, err := json.Marshal(doc)
	if err != nil {
		return err
	}
	members := map[string]json.RawMessage{}
	if err := json.Unmarshal(data, &members); err != nil {
		return err
	}
	if members["schema_version"], err = json.Marshal(f.version); err != nil {
		return err
	}
	return durable.WriteJSON(f.path, members, 0o600)
}
