package main

import (
	"archive/tar"
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path"
	"time"

	"github.com/klauspost/compress/gzip"
	"github.com/minio/sha256-simd"
)

// file is one file of an archive or of the image.
type file struct {
	name       string
	data       []byte
	executable bool
}

func (f file) mode() fs.FileMode {
	if f.executable {
		return 0o755
	}
	return 0o644
}

// readTree returns the files at and below each root, in a fixed order and without Go source.
func readTree(fsys fs.FS, roots ...string) ([]file, error) {
	var files []file
	add := func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || path.Ext(name) == ".go" {
			return err
		}
		info, err := entry.Info()
		if err != nil {
			return err
		}
		data, err := fs.ReadFile(fsys, name)
		files = append(files, file{name, data, info.Mode()&0o100 != 0})
		return err
	}
	for _, root := range roots {
		if err := fs.WalkDir(fsys, root, add); err != nil {
			return nil, err
		}
	}
	return files, nil
}

// writeArchive writes a tar.gz that unpacks into folder, and returns its SHA-256.
func writeArchive(target, folder string, files []file, stamp time.Time) ([]byte, error) {
	var packed bytes.Buffer
	compressor, err := gzip.NewWriterLevel(&packed, gzip.BestCompression)
	if err != nil {
		return nil, err
	}
	archive := tar.NewWriter(compressor)
	for _, f := range files {
		header := &tar.Header{Name: path.Join(folder, f.name), Size: int64(len(f.data)), Mode: int64(f.mode()), ModTime: stamp}
		if err := archive.WriteHeader(header); err != nil {
			return nil, err
		}
		if _, err := archive.Write(f.data); err != nil {
			return nil, err
		}
	}
	if err := errors.Join(archive.Close(), compressor.Close()); err != nil {
		return nil, err
	}
	sum := sha256.Sum256(packed.Bytes())
	return sum[:], os.WriteFile(target, packed.Bytes(), 0o644)
}
