package authn

import (
	"crypto/rand"
	"encoding/hex"

	sha256 "github.com/minio/sha256-simd"
)

// newSecret returns 256 random bits as text that needs no quoting anywhere.
func newSecret() string { return rand.Text() + rand.Text() }

// digest is how a random secret is stored and looked up. Such a secret cannot
// be guessed, so it needs no salt or slow hash, and comparing digests leaks
// nothing of it through timing.
func digest(secret string) string {
	sum := sha256.Sum256([]byte(secret))
	return hex.EncodeToString(sum[:])
}
