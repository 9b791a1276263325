package sso

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"time"
)

// flow is one sign-in under way. The browser keeps it, sealed, as the ticket.
type flow struct {
	Trip                   Trip
	State, Nonce, Verifier string
	Begun                  time.Time
}

// newSealer makes a key that lives only in memory: a restart costs at most a
// second click on the sign-in button.
func newSealer() (cipher.AEAD, error) {
	key := make([]byte, 32)
	_, _ = rand.Read(key) // never fails
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}

func (p *Provider) seal(f flow) (string, error) {
	plain, err := json.Marshal(f)
	if err != nil {
		return "", err
	}
	return base64.RawURLEncoding.EncodeToString(p.sealer.Seal(nil, nil, plain, nil)), nil
}

func (p *Provider) unseal(ticket string) (f flow, ok bool) {
	sealed, err := base64.RawURLEncoding.DecodeString(ticket)
	if err != nil {
		return f, false
	}
	plain, err := p.sealer.Open(nil, nil, sealed, nil)
	ok = err == nil && json.Unmarshal(plain, &f) == nil
	return f, ok
}
