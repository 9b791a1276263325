package export

import (
	"bytes"
	"crypto/ed25519"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"path/filepath"

	"github.com/runtower/runtower/internal/signkey"
	"github.com/runtower/runtower/internal/textfile"
)

// ErrInvalidKey means that a key is missing, or is not an Ed25519 key of the kind needed.
var ErrInvalidKey = errors.New("not an Ed25519 key")

// SigningKey returns the key that is kept in stateDir for signing exports, and makes it on first use.
func SigningKey(stateDir string) (ed25519.PrivateKey, error) {
	return signkey.LoadOrCreate(filepath.Join(stateDir, "export_signing.key"))
}

// PublicKeyPEM returns the public half of key in the form that ParsePublicKey and openssl read.
func PublicKeyPEM(key ed25519.PrivateKey) ([]byte, error) {
	der, err := x509.MarshalPKIXPublicKey(key.Public())
	if err != nil {
		return nil, err
	}
	return pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der}), nil
}

// ParsePublicKey reads a PEM public key, also as an editor or a mail program has saved it.
func ParsePublicKey(data []byte) (ed25519.PublicKey, error) {
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, ErrInvalidKey
	}
	if block, _ := pem.Decode(trimLines(text)); block != nil {
		parsed, _ := x509.ParsePKIXPublicKey(block.Bytes)
		if key, ok := parsed.(ed25519.PublicKey); ok {
			return key, nil
		}
	}
	return nil, ErrInvalidKey
}

func trimLines(text []byte) []byte {
	var out []byte
	for line := range bytes.Lines(text) {
		if line = bytes.TrimSpace(line); len(line) > 0 {
			out = append(append(out, line...), '\n')
		}
	}
	return out
}
