package authn

import (
	"crypto/rand"

	"github.com/runtower/runtower/internal/hexsum"
)

// newSecret returns 256 random bits as text that needs no quoting anywhere.
func newSecret() string { return rand.Text() + rand.Text() }

// digest is how a random secret is stored and looked up. Such a secret cannot
// be guessed, so it needs no salt or slow hash, and comparing digests leaks
// nothing of it through timing.
func digest(secret string) string {
	return hexsum.Of([]byte(secret))
}
