// Package signkey keeps Ed25519 signing keys as PEM files that openssl reads too.
//
// Keys always come from the system's random source, in test mode as well.
package signkey

import (
	"crypto/ed25519"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/internal/filelock"
)

// Load reads the private key at path. A missing file gives an error that matches fs.ErrNotExist.
func Load(path string) (ed25519.PrivateKey, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	if block, _ := pem.Decode(data); block != nil {
		parsed, _ := x509.ParsePKCS8PrivateKey(block.Bytes)
		if key, ok := parsed.(ed25519.PrivateKey); ok {
			return key, nil
		}
	}
	return nil, fmt.Errorf("%s is not an Ed25519 private key in PEM form: restore it from a backup, or move it away to have a new one made", path)
}

// LoadOrCreate reads the private key at path, and makes it first if there is none.
// Processes that race get the same key.
func LoadOrCreate(path string) (ed25519.PrivateKey, error) {
	if key, err := Load(path); !errors.Is(err, fs.ErrNotExist) {
		return key, err
	}
	if err := durable.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return nil, err
	}
	unlock, err := filelock.Lock(path + ".lock")
	if err != nil {
		return nil, err
	}
	defer unlock()
	if key, err := Load(path); !errors.Is(err, fs.ErrNotExist) {
		return key, err
	}
	return create(path)
}

func create(path string) (ed25519.PrivateKey, error) {
	_, key, err := ed25519.GenerateKey(nil)
	if err != nil {
		return nil, err
	}
	der, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return nil, err
	}
	if err := durable.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}), 0o600); err != nil {
		return nil, err
	}
	return key, nil
}
