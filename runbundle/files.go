package runbundle

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/internal/textfile"
)

var (
	// ErrDamaged means that a file is there but cannot be understood.
	ErrDamaged = errors.New("damaged")
	// ErrVersion means that a later release of Runtower wrote the file.
	ErrVersion = errors.New("written by a later release; upgrade Runtower to read it")
)

const (
	maxDocumentBytes = 4 << 20
	maxRowBytes      = 1 << 20
)

const byteOrderMark = "\xef\xbb\xbf"

// WriteFile replaces a file of the bundle, creating its directory if need be.
func (b Bundle) WriteFile(path string, data []byte) error {
	if err := durable.MkdirAll(filepath.Dir(b.Path(path)), DirPerm); err != nil {
		return err
	}
	return durable.WriteFile(b.Path(path), data, FilePerm)
}

// WriteJSON is [Bundle.WriteFile] for a value, as indented JSON.
func (b Bundle) WriteJSON(path string, v any) error {
	data, err := json.MarshalIndent(v, "", "  ")
	if err != nil {
		return err
	}
	return b.WriteFile(path, append(data, '\n'))
}

// open opens a regular file. Bundles get copied in from elsewhere, so a link is
// not followed and a FIFO does not block.
func (b Bundle) open(path string) (*os.File, error) {
	f, err := os.OpenFile(b.Path(path), os.O_RDONLY|syscall.O_NOFOLLOW|syscall.O_NONBLOCK, 0)
	switch {
	case errors.Is(err, syscall.ELOOP):
		return nil, damaged(path, errors.New("it is a symbolic link"))
	case errors.Is(err, syscall.EINVAL), errors.Is(err, syscall.ENOTDIR):
		return nil, &fs.PathError{Op: "open", Path: path, Err: fs.ErrNotExist}
	case err != nil:
		return nil, err
	}
	if info, err := f.Stat(); err != nil || !info.Mode().IsRegular() {
		_ = f.Close()
		return nil, damaged(path, errors.New("it is not a regular file"))
	}
	return f, nil
}

func (b Bundle) has(path string) bool {
	_, err := os.Lstat(b.Path(path))
	return err == nil
}

func (b Bundle) readDocument(path string) ([]byte, error) {
	f, err := b.open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxDocumentBytes+1))
	if len(data) > maxDocumentBytes {
		return nil, damaged(path, fmt.Errorf("it is larger than %d MiB", maxDocumentBytes>>20))
	}
	// A control file may be written by hand, in any editor. JSON decoding judges what is not text.
	if text, notText := textfile.Decode(data); notText == nil {
		return text, err
	}
	return data, err
}

// versioned is a stored format.
type versioned interface {
	// versions returns the value's schema_version and the one that this release writes.
	versions() (got, want string)
}

// checkVersion refuses another version of one of our formats. The versions of
// other orchestrators mean nothing to us and pass.
func checkVersion(path string, v versioned) error {
	if got, want := v.versions(); got != want && strings.HasPrefix(got, "runtower:") {
		return fmt.Errorf("%s (%s): %w", path, got, ErrVersion)
	}
	return nil
}

func damaged(path string, cause error) error {
	return fmt.Errorf("%s is %w: %w", path, ErrDamaged, cause)
}

// readOptional returns nil if the file is missing.
func readOptional[T versioned](b Bundle, path string) (*T, error) {
	data, err := b.readDocument(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	var v T
	if err := json.Unmarshal(data, &v); err != nil {
		return nil, damaged(path, err)
	}
	if err := checkVersion(path, v); err != nil {
		return nil, err
	}
	return &v, nil
}

// scanRows visits the rows of a JSONL file from offset on, and returns the offset
// after the last whole line. A missing file has no rows. A last line that lacks
// its newline is left out unless it is complete JSON: it is being written, or a
// crash tore it. Such a line is visited again by a scan from the returned offset.
func scanRows[T versioned](b Bundle, path string, offset int64, visit func(T)) (int64, error) {
	f, err := b.open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return 0, nil
	} else if err != nil {
		return offset, err
	}
	defer f.Close()
	if _, err := f.Seek(offset, io.SeekStart); err != nil {
		return offset, err
	}
	lines := bufio.NewScanner(f)
	lines.Buffer(nil, maxRowBytes)
	lines.Split(splitAfterNewline)
	for lines.Scan() {
		line := lines.Bytes()
		whole := line[len(line)-1] == '\n'
		if text := bytes.TrimSpace(bytes.TrimPrefix(line, []byte(byteOrderMark))); len(text) > 0 {
			var row T
			if err := json.Unmarshal(text, &row); err != nil && whole {
				return offset, damaged(path, fmt.Errorf("the row at byte %d: %w", offset, err))
			} else if err != nil {
				break
			}
			if err := checkVersion(path, row); err != nil {
				return offset, err
			}
			visit(row)
		}
		if whole {
			offset += int64(len(line))
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return offset, damaged(path, fmt.Errorf("the row at byte %d is longer than %d MiB", offset, maxRowBytes>>20))
	}
	return offset, lines.Err()
}

func splitAfterNewline(data []byte, atEOF bool) (advance int, line []byte, err error) {
	if i := bytes.IndexByte(data, '\n'); i >= 0 {
		return i + 1, data[:i+1], nil
	}
	if atEOF && len(data) > 0 {
		return len(data), data, nil
	}
	return 0, nil, nil
}

func readRows[T versioned](b Bundle, path string) ([]T, error) {
	var rows []T
	_, err := scanRows(b, path, 0, func(row T) { rows = append(rows, row) })
	return rows, err
}

// appendRow refuses a row that scanRows would not read back.
func appendRow(lines []byte, row any) ([]byte, error) {
	line, err := json.Marshal(row)
	if err != nil {
		return nil, err
	}
	if len(line) >= maxRowBytes {
		return nil, fmt.Errorf("a row of %d bytes is past the limit of %d MiB", len(line), maxRowBytes>>20)
	}
	return append(append(lines, line...), '\n'), nil
}
