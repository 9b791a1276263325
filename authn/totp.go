package authn

import (
	"bytes"
	"crypto/rand"
	"crypto/subtle"
	"fmt"
	"image/png"
	"slices"
	"strings"
	"time"

	"github.com/pquerna/otp/totp"
)

const (
	totpPeriod        = 30 * time.Second
	recoveryCodeCount = 10
	qrPixels          = 400
)

type totpRecord struct {
	Secret string `json:"secret"`
	// LastStep is the time step of the newest code accepted. No code from it
	// or before it is accepted again (RFC 6238, section 5.2).
	LastStep int64    `json:"last_step"`
	Recovery []string `json:"recovery_sha256"`
}

// Enrolment is a new secret for an authenticator app: six digits, SHA-1 and 30
// seconds, which every app supports. Nothing is stored until [Accounts.Enrol].
type Enrolment struct {
	// Secret is in base 32, for typing by hand.
	Secret string `json:"secret"`
	// URL is the otpauth: address, and QRCode a PNG picture of it.
	URL    string `json:"otpauth_url"`
	QRCode []byte `json:"qr_png"`
}

// NewEnrolment makes a secret that an app will list under the service and user names.
func NewEnrolment(service, username string) (Enrolment, error) {
	key, err := totp.Generate(totp.GenerateOpts{Issuer: service, AccountName: username})
	if err != nil {
		return Enrolment{}, err
	}
	picture, err := key.Image(qrPixels, qrPixels)
	if err != nil {
		return Enrolment{}, err
	}
	var encoded bytes.Buffer
	if err := png.Encode(&encoded, picture); err != nil {
		return Enrolment{}, err
	}
	return Enrolment{Secret: key.Secret(), URL: key.URL(), QRCode: encoded.Bytes()}, nil
}

// Enrol makes secret the account's second factor, if code shows that an app
// has it, and returns ten recovery codes, which cannot be had again. An account
// that has a second factor gives [ErrExists]: only a reset replaces one.
func (a *Accounts) Enrol(id, secret, code string) ([]string, error) {
	factor := &totpRecord{Secret: secret}
	if secret == "" || !factor.useCode(plainCode(code), a.now()) {
		return nil, ErrInvalidCode
	}
	codes := factor.renewRecovery()
	err := a.update(id, func(r *record) error {
		if r.TOTP != nil {
			return fmt.Errorf("a second factor for %s %w", r.ID(), ErrExists)
		}
		r.TOTP = factor
		return nil
	})
	if err != nil {
		return nil, err
	}
	return codes, nil
}

// UseCode accepts a code from the app or a recovery code, once, and reports
// which it was. The use is on disk before it returns. Call it through a
// [Throttle]: six digits are soon guessed.
func (a *Accounts) UseCode(id, code string) (recovery bool, err error) {
	code = plainCode(code)
	err = a.update(id, func(r *record) error {
		if r.TOTP == nil {
			return ErrNotEnrolled
		}
		if r.TOTP.useCode(code, a.now()) {
			return nil
		}
		if recovery = r.TOTP.useRecovery(code); recovery {
			return nil
		}
		return ErrInvalidCode
	})
	return recovery && err == nil, err
}

// RenewRecoveryCodes replaces the account's recovery codes with ten new ones.
func (a *Accounts) RenewRecoveryCodes(id string) ([]string, error) {
	var codes []string
	err := a.update(id, func(r *record) error {
		if r.TOTP == nil {
			return ErrNotEnrolled
		}
		codes = r.TOTP.renewRecovery()
		return nil
	})
	if err != nil {
		return nil, err
	}
	return codes, nil
}

// ResetSecondFactor removes the account's second factor, if it has one, and
// ends its sessions and tokens.
func (a *Accounts) ResetSecondFactor(id string) error {
	return a.update(id, func(r *record) error {
		r.TOTP = nil
		r.signOut()
		return nil
	})
}

// useCode allows the app's clock to be one step off. It tries the newest step
// first, so that digits that fit two steps are spent for both.
func (t *totpRecord) useCode(code string, now time.Time) bool {
	for _, at := range []time.Time{now.Add(totpPeriod), now, now.Add(-totpPeriod)} {
		step := at.Unix() / int64(totpPeriod/time.Second)
		want, err := totp.GenerateCode(t.Secret, at)
		if err == nil && step > t.LastStep && subtle.ConstantTimeCompare([]byte(code), []byte(want)) == 1 {
			t.LastStep = step
			return true
		}
	}
	return false
}

func (t *totpRecord) useRecovery(code string) bool {
	i := slices.Index(t.Recovery, digest(code))
	if i >= 0 {
		t.Recovery = slices.Delete(t.Recovery, i, i+1)
	}
	return i >= 0
}

// renewRecovery makes codes of 80 bits each, too many to find from their hashes.
func (t *totpRecord) renewRecovery() []string {
	codes := make([]string, recoveryCodeCount)
	t.Recovery = make([]string, recoveryCodeCount)
	for i := range codes {
		text := strings.ToLower(rand.Text())
		codes[i] = strings.Join([]string{text[:4], text[4:8], text[8:12], text[12:16]}, "-")
		t.Recovery[i] = digest(plainCode(codes[i]))
	}
	return codes
}

// plainCode undoes how codes are shown and typed: "123 456", "ABCD-EFGH".
func plainCode(code string) string {
	return strings.ToLower(strings.Join(strings.Fields(strings.ReplaceAll(code, "-", " ")), ""))
}
