package archive

import (
	"archive/tar"
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"

	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/zstd"
)

// maxZstdWindow is what the zstd program accepts without being asked for more.
const maxZstdWindow = 128 << 20

// ErrUnknownFormat means that a file is neither zip nor zstd.
var ErrUnknownFormat = errors.New("not a zip or tar.zst archive")

// Visit is called for each entry, in the archive's order. Reading content fails if it is damaged.
// The Mode of what is not a regular file has a type bit.
type Visit func(entry Entry, content io.Reader) error

// Walk reads an archive of either format, which it knows by its first bytes.
func Walk(file io.ReaderAt, size int64, visit Visit) error {
	magic := make([]byte, 4)
	if _, err := file.ReadAt(magic, 0); err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	switch string(magic) {
	case "PK\x03\x04":
		return walkZip(file, size, limited(visit))
	case "\x28\xb5\x2f\xfd":
		return walkTarZst(io.NewSectionReader(file, 0, size), limited(visit))
	}
	return ErrUnknownFormat
}

func walkZip(file io.ReaderAt, size int64, visit Visit) error {
	guard := &directoryGuard{file: file, size: size}
	reader, err := zip.NewReader(guard, size)
	guard.loaded = true
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // nothing is extracted, and the caller names such paths
		return err
	}
	reader.RegisterDecompressor(zip.Deflate, flate.NewReader)
	for _, f := range reader.File {
		content, err := f.Open()
		if err != nil {
			content = io.NopCloser(failing{err})
		}
		err = visit(Entry{Name: f.Name, Size: int64(f.UncompressedSize64), Mode: f.Mode()}, content)
		_ = content.Close() // repeats a read error, which visit has had
		if err != nil {
			return err
		}
	}
	return nil
}

type failing struct{ err error }

func (f failing) Read([]byte) (int, error) { return 0, f.err }

func walkTarZst(file io.Reader, visit Visit) error {
	decoder, err := zstd.NewReader(file, zstd.WithDecoderMaxWindow(maxZstdWindow), zstd.WithDecoderMaxMemory(maxZstdWindow))
	if err != nil {
		return err
	}
	defer decoder.Close()
	reader, last := tar.NewReader(decoder), "its start"
	for {
		header, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return onlyPadding(decoder)
		}
		if err != nil && !errors.Is(err, tar.ErrInsecurePath) {
			return fmt.Errorf("it cannot be read past %s: %w", last, err)
		}
		entry := Entry{Name: header.Name, Size: header.Size, Mode: header.FileInfo().Mode()}
		if header.Typeflag != tar.TypeDir && (header.Typeflag != tar.TypeReg || strings.HasSuffix(header.Name, "/")) {
			entry.Mode |= fs.ModeIrregular // FileInfo takes a hard link for a regular file
		}
		if err := visit(entry, reader); err != nil {
			return err
		}
		last = fmt.Sprintf("%q", header.Name)
	}
}

// onlyPadding refuses what follows the end of a tar file, since some extractors read on.
func onlyPadding(rest io.Reader) error {
	buffer := make([]byte, 32<<10)
	for {
		n, err := rest.Read(buffer)
		if slices.ContainsFunc(buffer[:n], func(b byte) bool { return b != 0 }) {
			return errors.New("there is more data after its end")
		}
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
	}
}
