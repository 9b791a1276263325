package authn

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"encoding/base64"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/crypto/argon2"
	"golang.org/x/text/unicode/norm"
)

const (
	minPasswordChars = 8
	maxPasswordBytes = 1024

	argonMemoryKiB = 19 * 1024
	argonPasses    = 2
	argonLanes     = 1
	saltBytes      = 16
	keyBytes       = 32

	// hashPrefix starts a hash in the PHC string format, with the parameters above.
	hashPrefix = "$argon2id$v=19$m=19456,t=2,p=1$"
)

// CheckPassword says why a password cannot be set, if so. It must have at
// least 8 characters and at most 1,024 bytes, on one line.
func CheckPassword(password string) error {
	switch {
	case len(password) > maxPasswordBytes:
		return fmt.Errorf("%w password: it is longer than %d bytes", ErrInvalid, maxPasswordBytes)
	case !utf8.ValidString(password) || strings.ContainsAny(password, "\x00\r\n"):
		return fmt.Errorf("%w password: it must be one line of UTF-8 text, or no browser could send it", ErrInvalid)
	case utf8.RuneCountInString(password) < minPasswordChars:
		return fmt.Errorf("%w password: use at least %d characters", ErrInvalid, minPasswordChars)
	}
	return nil
}

// hasher runs Argon2id a few at a time: each takes 19 MiB, and strangers
// choose how many are asked for.
type hasher struct {
	slots chan struct{}
	idKey func(password, salt []byte, passes, memory uint32, lanes uint8, size uint32) []byte
}

func newHasher(concurrency int) hasher {
	return hasher{slots: make(chan struct{}, concurrency), idKey: argon2.IDKey}
}

func (h hasher) derive(ctx context.Context, password string, salt []byte) ([]byte, error) {
	select {
	case h.slots <- struct{}{}:
		defer func() { <-h.slots }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	// Keyboards and terminals differ in how they compose accents.
	return h.idKey(norm.NFC.Bytes([]byte(password)), salt, argonPasses, argonMemoryKiB, argonLanes, keyBytes), nil
}

func (h hasher) hash(password string) (string, error) {
	if err := CheckPassword(password); err != nil {
		return "", err
	}
	salt := make([]byte, saltBytes)
	_, _ = rand.Read(salt) // never fails
	key, err := h.derive(context.Background(), password, salt)
	if err != nil {
		return "", err
	}
	return hashPrefix + base64.RawStdEncoding.EncodeToString(salt) + "$" + base64.RawStdEncoding.EncodeToString(key), nil
}

// matches costs the same whether or not encoded is a hash at all.
func (h hasher) matches(ctx context.Context, password, encoded string) (bool, error) {
	salt, want, ok := parseHash(encoded)
	if !ok {
		salt = make([]byte, saltBytes)
	}
	got, err := h.derive(ctx, password, salt)
	return ok && subtle.ConstantTimeCompare(got, want) == 1, err
}

func parseHash(encoded string) (salt, key []byte, ok bool) {
	rest, ok := strings.CutPrefix(encoded, hashPrefix)
	saltText, keyText, _ := strings.Cut(rest, "$")
	salt, saltErr := base64.RawStdEncoding.DecodeString(saltText)
	key, keyErr := base64.RawStdEncoding.DecodeString(keyText)
	return salt, key, ok && saltErr == nil && keyErr == nil && len(salt) >= saltBytes && len(key) == keyBytes
}
