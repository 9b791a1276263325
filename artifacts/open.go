package artifacts

import (
	"errors"
	"io/fs"
	"os"

	"github.com/runtower/runtower/artifacts/internal/nofollow"
)

// Open opens the file at the run-relative path name for reading, if the policy allows it.
func (p Policy) Open(runDir, name string) (*os.File, error) {
	name, err := p.check(name, false)
	if err != nil {
		return nil, err
	}
	return OpenFixed(runDir, name)
}

// OpenFixed opens a regular file of a run as Open does, passing no link, but without the lists of
// roots and extensions. It is for a path that the program chose, never one from a request.
func OpenFixed(runDir, name string) (*os.File, error) {
	name, err := normalise(name)
	if err != nil {
		return nil, err
	}
	root, err := os.OpenRoot(runDir)
	if err != nil {
		return nil, err
	}
	defer root.Close()
	file, _, err := nofollow.File(root, name)
	if err != nil {
		return nil, openError(name, err)
	}
	return file, nil
}

func openError(name string, err error) error {
	if errors.Is(err, nofollow.ErrIrregular) {
		return &Denial{ReasonPathDenied, "only regular files are shown, and links are never followed"}
	}
	if errors.Is(err, fs.ErrNotExist) {
		return &fs.PathError{Op: "open", Path: name, Err: fs.ErrNotExist}
	}
	return err
}
