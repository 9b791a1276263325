package export

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/minio/sha256-simd"

	"github.com/runtower/runtower/artifacts"
	"github.com/runtower/runtower/artifacts/export/internal/archive"
	"github.com/runtower/runtower/artifacts/internal/nofollow"
)

// Format is the kind of an archive, and its file name's extension.
type Format string

// The formats. The empty Format means Zip.
const (
	Zip    Format = "zip"
	TarZst Format = "tar.zst"
)

// ErrUnknownFormat means that a Format is neither Zip nor TarZst.
var ErrUnknownFormat = errors.New(`the format must be "zip" or "tar.zst"`)

// ParseFormat returns the format of that name.
func ParseFormat(name string) (Format, error) {
	switch Format(name) {
	case Zip, "":
		return Zip, nil
	case TarZst:
		return TarZst, nil
	}
	return "", ErrUnknownFormat
}

// Progress is how much of the run has been read.
type Progress struct {
	Files      int   `json:"files_done"`
	FilesTotal int   `json:"files_total"`
	Bytes      int64 `json:"bytes_done"`
	BytesTotal int64 `json:"bytes_total"`
}

// Options describes one archive. Key is required.
type Options struct {
	RunID    string
	ExportID string
	Format   Format
	Contents
	// Extensions is as for Select.
	Extensions []string
	Key        ed25519.PrivateKey
	AuditHead  *AuditHead
	// Progress, unless nil, is called often, from the calling goroutine, and must be quick.
	Progress func(Progress)
}

// Write writes an archive of runDir to w, and returns its manifest. Each file is read once, so the
// bytes that are hashed are the bytes that are packed. After an error, discard what was written.
func Write(ctx context.Context, w io.Writer, runDir string, opts Options) (*Manifest, error) {
	p, err := pack(ctx, w, runDir, opts)
	if err != nil {
		return nil, err
	}
	return &p.manifest, nil
}

// packer makes one archive.
type packer struct {
	opts     Options
	progress Progress
	manifest Manifest
	// encoded and signature are the manifest's two files.
	encoded, signature []byte
}

func pack(ctx context.Context, w io.Writer, runDir string, opts Options) (*packer, error) {
	format, err := ParseFormat(string(opts.Format))
	if err != nil {
		return nil, err
	}
	if len(opts.Key) != ed25519.PrivateKeySize {
		return nil, fmt.Errorf("Options.Key: %w", ErrInvalidKey)
	}
	selection, err := Select(runDir, opts.Contents, opts.Extensions)
	if err != nil {
		return nil, err
	}
	newWriter := archive.NewZip
	if format == TarZst {
		newWriter = archive.NewTarZst
	}
	p, out := newPacker(opts, selection), newWriter(ctx, w)
	if err := p.addAll(out, runDir); err != nil {
		_ = out.Close() // the first error is the cause
		return nil, err
	}
	return p, out.Close()
}

func newPacker(opts Options, selection Selection) *packer {
	p := &packer{opts: opts, progress: Progress{FilesTotal: len(selection.Included), BytesTotal: selection.Bytes}}
	p.manifest = Manifest{
		ContractVersion: contractVersion, SchemaVersion: manifestVersion, RunID: opts.RunID, ExportID: opts.ExportID,
		IncludedPaths: make([]string, len(selection.Included)), ExcludedPaths: selection.Excluded,
		Checksums: make(map[string]Checksum, len(selection.Included)),
	}
	for i, file := range selection.Included {
		p.manifest.IncludedPaths[i] = file.Path
	}
	p.manifest.Extensions.Runtower = Provenance{Contents: opts.Contents, AuditHead: opts.AuditHead, PublicKey: opts.Key[ed25519.SeedSize:]}
	return p
}

func (p *packer) addAll(out archive.Writer, runDir string) error {
	root, err := os.OpenRoot(runDir)
	if err != nil {
		return err
	}
	defer root.Close()
	p.advance(0, 0)
	for _, name := range p.manifest.IncludedPaths {
		if err := p.addFile(out, root, name); err != nil {
			return fmt.Errorf("packing %s: %w", name, err)
		}
		p.advance(1, 0)
	}
	if p.encoded, err = p.manifest.encode(); err != nil {
		return err
	}
	p.signature = ed25519.Sign(p.opts.Key, p.encoded)
	for _, own := range ownFiles(p.encoded, p.signature, p.manifest.checksums(p.encoded)) {
		if err := out.Add(archive.Entry{Name: own.name, Size: int64(len(own.data)), Mode: 0o644}, bytes.NewReader(own.data)); err != nil {
			return err
		}
	}
	return nil
}

type ownFile struct {
	name string
	data []byte
}

func ownFiles(manifest, signature, checksums []byte) []ownFile {
	return []ownFile{{ManifestName, manifest}, {SignatureName, signature}, {ChecksumsName, checksums}}
}

func (p *packer) addFile(out archive.Writer, root *os.Root, name string) error {
	file, info, err := nofollow.File(root, name)
	if err != nil {
		return err
	}
	defer file.Close()
	mode := fs.FileMode(0o644)
	if artifacts.Quarantined(name) {
		mode = 0o600
	}
	hash := sha256.New()
	err = out.Add(archive.Entry{Name: name, Size: info.Size(), Mode: mode}, io.TeeReader(file, writerFunc(func(data []byte) (int, error) {
		p.advance(0, len(data))
		return hash.Write(data)
	})))
	p.manifest.Checksums[name] = Checksum{hex.EncodeToString(hash.Sum(nil))}
	return err
}

func (p *packer) advance(files, size int) {
	p.progress.Files += files
	p.progress.Bytes += int64(size)
	if p.opts.Progress != nil {
		p.opts.Progress(p.progress)
	}
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(data []byte) (int, error) { return f(data) }
