package export

import (
	"bytes"
	"cmp"
	"context"
	"crypto/ed25519"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/minio/sha256-simd"

	"github.com/runtower/runtower/artifacts/export/internal/archive"
	"github.com/runtower/runtower/internal/hexsum"
)

// ProblemKind says how an archive departs from its manifest.
type ProblemKind string

// The kinds of problem.
const (
	Changed      ProblemKind = "changed"
	Missing      ProblemKind = "missing"
	Added        ProblemKind = "added"
	BadSignature ProblemKind = "bad_signature"
	// Damaged means that the archive or its manifest cannot be read to the end.
	Damaged ProblemKind = "damaged"
)

// Problem is one departure. Path comes from the archive, so quote it before it meets a terminal.
type Problem struct {
	Kind   ProblemKind `json:"kind"`
	Path   string      `json:"path,omitempty"`
	Detail string      `json:"detail,omitempty"`
}

// Report is the result of verifying an archive.
type Report struct {
	OK bool `json:"ok"`
	// SignerEstablished is true only if the caller gave a key, and that key signed the manifest.
	SignerEstablished bool      `json:"signer_established"`
	Problems          []Problem `json:"problems"`
	// Manifest is nil if the archive has none that can be read.
	Manifest *Manifest `json:"-"`
}

// Verify checks an archive against its manifest, and the manifest's signature against key. With
// a nil key it uses the one that the manifest names, which shows that the archive is whole but
// not who made it. Verify extracts nothing. Tampering is told in the report; an error means that
// the file is no archive, is too large or is of a newer format.
func Verify(ctx context.Context, file io.ReaderAt, size int64, key ed25519.PublicKey) (Report, error) {
	if key != nil && len(key) != ed25519.PublicKeySize {
		return Report{}, ErrInvalidKey
	}
	v := verifier{sums: map[string]string{}, own: map[string][]byte{}, buffer: make([]byte, 256<<10)}
	v.Problems = []Problem{}
	err := archive.Walk(file, size, func(entry archive.Entry, content io.Reader) error {
		return cmp.Or(v.read(ctx, entry, content), ctx.Err())
	})
	switch {
	case errors.As(err, new(archive.LimitError)):
		return Report{}, fmt.Errorf("%w: %w", ErrTooLarge, err)
	case errors.Is(err, archive.ErrUnknownFormat) || errors.Is(err, ErrTooLarge) || ctx.Err() != nil:
		return Report{}, cmp.Or(err, ctx.Err())
	case err != nil:
		v.note(Damaged, "", "the archive is damaged: "+err.Error())
	}
	if err := v.parseManifest(); err != nil {
		return Report{}, err
	}
	if v.Manifest != nil {
		v.checkSignature(key)
		v.compare()
	}
	v.OK = len(v.Problems) == 0
	return v.Report, nil
}

type verifier struct {
	Report
	sums   map[string]string // by name; empty for what is not a readable regular file
	own    map[string][]byte // the manifest and its signature
	dirs   []string
	buffer []byte
}

func (v *verifier) note(kind ProblemKind, name, detail string) {
	v.Problems = append(v.Problems, Problem{kind, name, detail})
}

func (v *verifier) read(ctx context.Context, entry archive.Entry, content io.Reader) error {
	name := strings.TrimPrefix(entry.Name, "./")
	if entry.Mode.IsDir() && entry.Size == 0 {
		v.dirs = append(v.dirs, strings.TrimSuffix(name, "/"))
		return nil
	}
	if _, twice := v.sums[name]; twice {
		v.note(Added, name, "a second entry of this name")
		return nil
	}
	v.sums[name] = ""
	if !entry.Mode.IsRegular() {
		return nil
	}
	hash, keep := sha256.New(), name == ManifestName || name == SignatureName
	if keep && entry.Size > maxManifestBytes {
		return fmt.Errorf("%w: %s is larger than %d MiB", ErrTooLarge, name, maxManifestBytes>>20)
	}
	_, err := io.CopyBuffer(writerFunc(func(data []byte) (int, error) {
		if keep {
			v.own[name] = append(v.own[name], data...)
		}
		_, _ = hash.Write(data) // a hash never fails
		return len(data), ctx.Err()
	}), content, v.buffer)
	if err == nil {
		v.sums[name] = hex.EncodeToString(hash.Sum(nil))
	}
	return nil
}

// parseManifest refuses duplicate keys, which two readers could take in two ways.
func (v *verifier) parseManifest() error {
	if _, ok := v.sums[ManifestName]; !ok {
		v.note(Missing, ManifestName, "without it nothing can be checked")
		return nil
	}
	var version struct {
		SchemaVersion string `json:"schema_version"`
	}
	if json.Unmarshal(v.own[ManifestName], &version) == nil && version.SchemaVersion != manifestVersion {
		return fmt.Errorf("%s has version %q: %w", ManifestName, version.SchemaVersion, ErrVersion)
	}
	var manifest Manifest
	if json.Unmarshal(v.own[ManifestName], &manifest) != nil {
		v.note(Damaged, ManifestName, "it is not a valid manifest")
		return nil
	}
	if !slices.Equal(manifest.IncludedPaths, slices.Sorted(maps.Keys(manifest.Checksums))) {
		v.note(Damaged, ManifestName, "its included_paths and checksums disagree")
	}
	v.Manifest = &manifest
	return nil
}

func (v *verifier) checkSignature(key ed25519.PublicKey) {
	claimed := ed25519.PublicKey(v.Manifest.Extensions.Runtower.PublicKey)
	signedBy := func(key ed25519.PublicKey) bool {
		return len(key) == ed25519.PublicKeySize && ed25519.Verify(key, v.own[ManifestName], v.own[SignatureName])
	}
	_, present := v.sums[SignatureName]
	switch {
	case !present:
		v.note(Missing, SignatureName, "the manifest is not signed")
	case v.sums[SignatureName] == "" || (!signedBy(claimed) && !signedBy(key)):
		v.note(BadSignature, ManifestName, "the manifest or its signature was changed after signing")
	case key != nil && (!bytes.Equal(key, claimed) || !signedBy(key)):
		v.note(BadSignature, ManifestName, "it was signed with another key than the one given")
	default:
		v.SignerEstablished = key != nil
	}
}

func (v *verifier) compare() {
	want := map[string]string{ChecksumsName: hexsum.Of(v.Manifest.checksums(v.own[ManifestName]))}
	parents := map[string]bool{"": true, ".": true}
	for name, sum := range v.Manifest.Checksums {
		want[name] = sum.SHA256
		for dir := path.Dir(name); !parents[dir]; dir = path.Dir(dir) {
			parents[dir] = true
		}
	}
	for _, name := range slices.Sorted(maps.Keys(want)) {
		switch got, present := v.sums[name]; {
		case !present:
			v.note(Missing, name, "")
		case got == "":
			v.note(Changed, name, "it is damaged, or not a regular file")
		case got != want[name]:
			v.note(Changed, name, "")
		}
	}
	for _, name := range slices.Sorted(maps.Keys(v.sums)) {
		if _, listed := want[name]; !listed && name != ManifestName && name != SignatureName {
			v.note(Added, name, "")
		}
	}
	for _, dir := range v.dirs {
		if !parents[dir] {
			v.note(Added, dir+"/", "")
		}
	}
}
