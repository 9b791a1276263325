// Package nofollow opens files and directories below a root without passing any symbolic link.
//
// os.Root keeps a path inside the root, but follows links that stay there, and such a link could
// lead into the quarantine. So each element is looked at, opened, and then checked to be the very
// thing that was looked at, which also defeats a swap between the two steps.
package nofollow

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"strings"
	"syscall"
)

// ErrIrregular means that the path passes a link, or ends in something of the wrong kind.
var ErrIrregular = errors.New("not a regular file or directory")

// Dir opens the directory name, a clean slash-separated path, below root.
func Dir(root *os.Root, name string) (*os.Root, error) {
	first, rest, deeper := strings.Cut(name, "/")
	seen, err := lstat(root, first)
	if err != nil {
		return nil, err
	}
	if seen.Mode().IsRegular() {
		return nil, fs.ErrNotExist
	}
	if !seen.IsDir() {
		return nil, ErrIrregular
	}
	// The trailing dot has it opened as a directory, so a FIFO put in its place cannot block.
	dir, err := root.OpenRoot(first + "/.")
	if err != nil {
		return nil, err
	}
	if opened, err := dir.Stat("."); err != nil || !os.SameFile(seen, opened) {
		return nil, errors.Join(ErrIrregular, err, dir.Close())
	}
	if !deeper {
		return dir, nil
	}
	defer dir.Close()
	return Dir(dir, rest)
}

// File opens the regular file name, a clean slash-separated path, below root.
func File(root *os.Root, name string) (*os.File, fs.FileInfo, error) {
	dir, err := Dir(root, path.Dir(name))
	if err != nil {
		return nil, nil, err
	}
	defer dir.Close()
	// Files are replaced by rename as a matter of course, so one mismatch is no reason to refuse.
	for range 8 {
		seen, err := lstat(dir, path.Base(name))
		if err != nil {
			return nil, nil, err
		}
		if !seen.Mode().IsRegular() {
			break
		}
		file, err := dir.OpenFile(path.Base(name), os.O_RDONLY|syscall.O_NONBLOCK, 0)
		if err != nil {
			return nil, nil, err
		}
		if opened, err := file.Stat(); err == nil && opened.Mode().IsRegular() && os.SameFile(seen, opened) {
			return file, opened, nil
		}
		_ = file.Close()
	}
	return nil, nil, ErrIrregular
}

// ReadDir returns the entries of dir in no particular order.
func ReadDir(dir *os.Root) ([]fs.DirEntry, error) {
	file, err := dir.Open(".")
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return file.ReadDir(-1)
}

func lstat(dir *os.Root, element string) (fs.FileInfo, error) {
	info, err := dir.Lstat(element)
	if errors.Is(err, syscall.ENAMETOOLONG) {
		return nil, fs.ErrNotExist
	}
	return info, err
}
