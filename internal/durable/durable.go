// Package durable is the one way in which Runtower writes to disk.
//
// When a function here returns nil, its effect survives a power cut. A file is replaced by
// temp, fsync, rename, fsync of the directory, so a reader sees the old bytes or the new ones
// and never a mix. After an error the change may still have happened, if only the last sync failed.
//
// Every step passes through [Intercept], which lets tests fail each one in turn.
package durable

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// WriteFile replaces the file at path with data.
func WriteFile(path string, data []byte, perm fs.FileMode) error {
	pending, err := Create(path, perm)
	if err != nil {
		return err
	}
	defer pending.Abort()
	if _, err := pending.Write(data); err != nil {
		return err
	}
	return pending.Commit()
}

// WriteJSON replaces the file at path with v as indented JSON.
func WriteJSON(path string, v any, perm fs.FileMode) error {
	var buf bytes.Buffer
	enc := json.NewEncoder(&buf)
	enc.SetEscapeHTML(false)
	enc.SetIndent("", "  ")
	if err := enc.Encode(v); err != nil {
		return fmt.Errorf("encode %s: %w", path, err)
	}
	return WriteFile(path, buf.Bytes(), perm)
}

// MkdirAll creates the directory at path and any missing parents.
func MkdirAll(path string, perm fs.FileMode) error {
	path = filepath.Clean(path)
	if isDir(path) {
		return nil
	}
	parent := filepath.Dir(path)
	if parent != path {
		if err := MkdirAll(parent, perm); err != nil {
			return err
		}
	}
	if err := before(Step{Kind: StepMkdir, Path: path}); err != nil {
		return err
	}
	err := os.Mkdir(path, perm)
	if err != nil && !isDir(path) {
		return err
	}
	syncErr := SyncDir(parent)
	if syncErr != nil && err == nil {
		// Left in place, the directory would pass for a durable one on the next call.
		_ = os.Remove(path)
	}
	return syncErr
}

func isDir(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// Rename moves a file or directory. Its content must have been synced already.
func Rename(from, to string) error {
	if err := before(Step{Kind: StepRename, Path: to}); err != nil {
		return err
	}
	if err := os.Rename(from, to); err != nil {
		return err
	}
	if err := SyncDir(filepath.Dir(to)); err != nil || filepath.Dir(from) == filepath.Dir(to) {
		return err
	}
	return SyncDir(filepath.Dir(from))
}

// Remove deletes a file or an empty directory. A missing one is no error.
func Remove(path string) error { return remove(path, os.Remove) }

// RemoveAll deletes path and all below it. A missing one is no error.
func RemoveAll(path string) error { return remove(path, os.RemoveAll) }

func remove(path string, unlink func(string) error) error {
	if err := before(Step{Kind: StepRemove, Path: path}); err != nil {
		return err
	}
	err := unlink(path)
	if err == nil {
		err = SyncDir(filepath.Dir(path))
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

// SyncDir makes the names in dir durable.
func SyncDir(dir string) error {
	if err := before(Step{Kind: StepSyncDir, Path: dir}); err != nil {
		return err
	}
	f, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}

// Free returns the bytes that an unprivileged user may still write to the file system of dir.
func Free(dir string) (uint64, error) {
	var stat unix.Statfs_t
	if err := unix.Statfs(dir, &stat); err != nil {
		return 0, &fs.PathError{Op: "statfs", Path: dir, Err: err}
	}
	return stat.Bavail * uint64(stat.Bsize), nil
}
