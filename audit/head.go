package audit

import (
	"crypto/ed25519"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/runtower/runtower/internal/durable"
)

// The files of a log in its state directory.
const (
	headFile  = "audit_head.json"
	keyFile   = "audit_signing.key"
	lockFile  = "audit.lock"
	indexFile = "audit_index.bin"
)

const (
	headFormat  = "runtower:audit_head:v"
	headVersion = headFormat + "1"
)

// Head names the last row of a log and, through the chain, every row before it.
type Head struct {
	Seq uint64 `json:"seq"`
	// SHA256 is the hash of that row's line, in hex; all zeros for an empty log.
	SHA256 string `json:"sha256"`
}

func (p position) head() Head {
	return Head{Seq: p.seq, SHA256: hex.EncodeToString(p.hash[:])}
}

// signedHead is the stored form. Lines and Bytes let Open find the row without reading the log.
type signedHead struct {
	SchemaVersion string `json:"schema_version"`
	Head
	Lines     uint64 `json:"lines"`
	Bytes     int64  `json:"bytes"`
	Signature []byte `json:"signature"`
}

func (h signedHead) message() []byte {
	return fmt.Appendf(nil, "%s\n%d\n%s\n%d\n%d\n", h.SchemaVersion, h.Seq, h.SHA256, h.Lines, h.Bytes)
}

func writeHead(path string, key ed25519.PrivateKey, p position) error {
	head := signedHead{SchemaVersion: headVersion, Head: p.head(), Lines: p.line, Bytes: p.offset}
	head.Signature = ed25519.Sign(key, head.message())
	return durable.WriteJSON(path, head, 0o600)
}

// readHead returns the signed position, or else the problem with it. key may be nil.
func readHead(path string, key ed25519.PrivateKey) (position, *Problem, error) {
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return position{}, &Problem{Kind: HeadMissing, Message: "the signed head, " + headFile + ", is missing, so rows may have been cut from the end"}, nil
	}
	if err != nil {
		return position{}, nil, err
	}
	if newer(data, headFormat) {
		return position{}, nil, fmt.Errorf("%s: %w", path, ErrVersion)
	}
	var head signedHead
	if json.Unmarshal(data, &head) == nil && key != nil &&
		ed25519.Verify(ed25519.PublicKey(key[ed25519.SeedSize:]), head.message(), head.Signature) {
		if hash, err := hex.DecodeString(head.SHA256); err == nil && len(hash) == len(digest{}) {
			return position{seq: head.Seq, line: head.Lines, offset: head.Bytes, hash: digest(hash)}, nil, nil
		}
	}
	return position{}, &Problem{Kind: HeadInvalid, Message: "the signed head, " + headFile + ", does not bear the signature of " + keyFile}, nil
}
