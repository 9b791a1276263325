package tlsca

import (
	"cmp"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/runtower/runtower/internal/hexsum"
)

const ledgerVersion = "runtower:certificates:v1"

// Why a client certificate is refused.
var (
	ErrUnknown = errors.New("no certificate from this CA")
	ErrRevoked = errors.New("revoked")
	ErrExpired = errors.New("expired")
)

// Record is the public account of one client certificate.
type Record struct {
	Name string `json:"name"`
	// Labs are the labs that it is bound to, sorted. None means any lab.
	Labs []string `json:"labs,omitempty"`
	// Serial and Fingerprint (SHA-256) are in hex.
	Serial      string    `json:"serial"`
	Fingerprint string    `json:"fingerprint"`
	IssuedAt    time.Time `json:"issued_at"`
	NotAfter    time.Time `json:"not_after"`
	RevokedAt   time.Time `json:"revoked_at,omitzero"`
}

// Lab is the lab of a certificate that is bound to exactly one, and otherwise empty.
func (r Record) Lab() string {
	if len(r.Labs) == 1 {
		return r.Labs[0]
	}
	return ""
}

// Valid returns nil, [ErrRevoked] or [ErrExpired] for the time now.
func (r Record) Valid(now time.Time) error {
	switch {
	case !r.RevokedAt.IsZero():
		return ErrRevoked
	case now.After(r.NotAfter):
		return ErrExpired
	default:
		return nil
	}
}

// ledger holds the admitted certificates, oldest first.
type ledger struct {
	Certificates []Credential `json:"certificates"`
}

// Admit records a credential from [CA.Sign], so that [CA.Check] accepts it and [CA.Current] returns it.
// Earlier certificates of that name stay valid, so that a renewal cuts nobody off, unless they are
// bound to other labs: those are revoked.
func (ca *CA) Admit(cred Credential) error {
	return ca.ledger.Update(func(l *ledger) error {
		for i := range l.Certificates {
			old := &l.Certificates[i]
			if old.Name != cred.Name {
				continue
			}
			old.Key = ""
			if old.Valid(ca.now()) == nil && !slices.Equal(old.Labs, cred.Labs) {
				old.RevokedAt = cred.IssuedAt
			}
		}
		l.Certificates = append(l.Certificates, cred)
		return nil
	})
}

// Current returns the newest credential of name, or [ErrUnknown], [ErrRevoked] or [ErrExpired].
// With the last two it returns the credential as well.
func (ca *CA) Current(name string) (Credential, error) {
	l, err := ca.ledger.Load()
	if err != nil {
		return Credential{}, err
	}
	for _, cred := range slices.Backward(l.Certificates) {
		if cred.Name != name {
			continue
		}
		cred.Labs = slices.Clone(cred.Labs)
		if err := cred.Valid(ca.now()); err != nil {
			return cred, fmt.Errorf("%s: %w", name, err)
		}
		return cred, nil
	}
	return Credential{}, fmt.Errorf("%s: %w", name, ErrUnknown)
}

// Revoke revokes every certificate of name. It returns [ErrUnknown] if there never was one.
func (ca *CA) Revoke(name string) error {
	return ca.ledger.Update(func(l *ledger) error {
		err := fmt.Errorf("%s: %w", name, ErrUnknown)
		for i := range l.Certificates {
			if cred := &l.Certificates[i]; cred.Name == name {
				err, cred.Key = nil, ""
				if cred.RevokedAt.IsZero() {
					cred.RevokedAt = ca.now().UTC().Truncate(time.Second)
				}
			}
		}
		return err
	})
}

// List returns every client certificate, by name and then oldest first.
func (ca *CA) List() ([]Record, error) {
	l, err := ca.ledger.Load()
	if err != nil {
		return nil, err
	}
	records := make([]Record, len(l.Certificates))
	for i, cred := range l.Certificates {
		records[i] = cred.Record
		records[i].Labs = slices.Clone(cred.Labs)
	}
	slices.SortStableFunc(records, func(a, b Record) int { return cmp.Compare(a.Name, b.Name) })
	return records, nil
}

// Check returns the record of a certificate that a client has presented, and [ErrUnknown],
// [ErrRevoked] or [ErrExpired] if it must be refused. With the last two the record is filled in.
// It costs about one stat, so call it for each request: then a revocation bites on open connections.
func (ca *CA) Check(cert *x509.Certificate) (Record, error) {
	l, err := ca.ledger.Load()
	if err != nil {
		return Record{}, err
	}
	sum := hexsum.Of(cert.Raw)
	for i := range l.Certificates {
		if l.Certificates[i].Fingerprint != sum {
			continue
		}
		record := l.Certificates[i].Record
		record.Labs = slices.Clone(record.Labs)
		if err := record.Valid(ca.now()); err != nil {
			return record, fmt.Errorf("the certificate of %s is %w", record.Name, err)
		}
		return record, nil
	}
	return Record{}, fmt.Errorf("%q: %w", cert.Subject.CommonName, ErrUnknown)
}
