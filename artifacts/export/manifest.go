package export

import (
	"bytes"
	"encoding/json"
	"fmt"

	"github.com/runtower/runtower/internal/hexsum"
)

// The files that an archive has in its root beside the run's own.
const (
	ManifestName  = "export_manifest.json"
	SignatureName = "export_manifest.sig"
	ChecksumsName = "SHA256SUMS"
)

const (
	contractVersion  = "0.2.0"
	manifestVersion  = "pa:export_manifest:v1"
	maxManifestBytes = 128 << 20
)

// Manifest is export_manifest.json. Its lists are sorted by the bytes of their paths.
type Manifest struct {
	ContractVersion string              `json:"contract_version"`
	SchemaVersion   string              `json:"schema_version"`
	RunID           string              `json:"run_id"`
	ExportID        string              `json:"export_id"`
	IncludedPaths   []string            `json:"included_paths"`
	ExcludedPaths   []Exclusion         `json:"excluded_paths"`
	Checksums       map[string]Checksum `json:"checksums"`
	Extensions      struct {
		Runtower Provenance `json:"runtower"`
	} `json:"extensions"`
}

// Checksum is the hash of one file, in hex.
type Checksum struct {
	SHA256 string `json:"sha256"`
}

// Provenance is what a manifest says of how it was made.
type Provenance struct {
	Contents
	AuditHead *AuditHead `json:"audit_head,omitempty"`
	// PublicKey is the Ed25519 key that the manifest claims to be signed with. A forger would put
	// his own here, so it shows that the archive is whole and never who made it.
	PublicKey []byte `json:"public_key"`
}

// AuditHead is the last row of the audit log when an export was made. Whoever keeps the export
// can later show that the log up to that row has not been rewritten.
type AuditHead struct {
	Seq    uint64 `json:"seq"`
	SHA256 string `json:"sha256"`
}

func (m *Manifest) encode() ([]byte, error) {
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	if err := encoder.Encode(m); err != nil {
		return nil, err
	}
	if out.Len() > maxManifestBytes {
		return nil, fmt.Errorf("%w: its manifest would pass %d MiB", ErrTooLarge, maxManifestBytes>>20)
	}
	return out.Bytes(), nil
}

// checksums returns the SHA256SUMS of an archive whose manifest is encoded as given.
// No name needs escaping: see ExcludedUnsafeName.
func (m *Manifest) checksums(encoded []byte) []byte {
	var out []byte
	for _, name := range m.IncludedPaths {
		out = appendChecksum(out, m.Checksums[name].SHA256, name)
	}
	return appendChecksum(out, hexsum.Of(encoded), ManifestName)
}

func appendChecksum(out []byte, sum, name string) []byte {
	return fmt.Appendf(out, "%s  %s\n", sum, name)
}
