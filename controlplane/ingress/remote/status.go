package remote

import (
	"errors"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/runtower/runtower/tlsca"
)

// The states of an ingress.
const (
	// Ready means that it works.
	Ready = "ready"
	// Degraded means that it is allowed in, but is not connected or needs attention.
	Degraded = "degraded"
	// Blocked means that the appliance refuses it.
	Blocked = "blocked"
)

const (
	expiryWarning = 30 * 24 * time.Hour
	// A refusal stays on show this long after the ingress works again.
	refusalMemory = 5 * time.Minute
)

// Status is the condition of one ingress, as the appliance sees it.
type Status struct {
	Name string `json:"name"`
	// Labs is its issued scope. None means every lab.
	Labs       []string `json:"labs"`
	State      string   `json:"state"`
	ReasonCode string   `json:"reason_code"`
	Message    string   `json:"message"`
	// Address and LastSeen are zero if it has not connected since the appliance started.
	Address  netip.Addr `json:"address,omitzero"`
	LastSeen time.Time  `json:"last_seen,omitzero"`
	NotAfter time.Time  `json:"not_after"`
}

// edge is what the receiver remembers of one ingress, over all its connections.
type edge struct {
	mu     sync.Mutex
	nonces nonces
	// connections holds the expiry of the certificate on each open connection.
	connections map[*session]time.Time
	address     netip.Addr
	lastSeen    time.Time
	refusal     string
	refusedAt   time.Time
	// refusing is whether the latest envelope was refused.
	refusing bool
}

// Statuses lists every ingress that was ever issued a certificate, by name.
func (r *Receiver) Statuses() ([]Status, error) {
	records, err := r.ca.List()
	if err != nil {
		return nil, err
	}
	slices.Reverse(records) // so that each name's newest certificate is the one that stays
	records = slices.CompactFunc(records, func(a, b tlsca.Record) bool { return a.Name == b.Name })
	statuses := []Status{}
	for _, record := range slices.Backward(records) {
		statuses = append(statuses, r.edge(record.Name).status(record, r.listening.Load(), r.opts.Now()))
	}
	return statuses, nil
}

func (e *edge) status(record tlsca.Record, listening bool, now time.Time) Status {
	e.mu.Lock()
	defer e.mu.Unlock()
	s := Status{Name: record.Name, Labs: append([]string{}, record.Labs...), Address: e.address, LastSeen: e.lastSeen, NotAfter: record.NotAfter}
	// A renewed certificate does no good until the edge uses it.
	for _, notAfter := range e.connections {
		if notAfter.Before(s.NotAfter) {
			s.NotAfter = notAfter
		}
	}
	recent := now.Sub(e.refusedAt) < refusalMemory
	switch err := record.Valid(now); {
	case err != nil:
		s.State, s.ReasonCode = Blocked, reasonOf(err)
	case !listening:
		s.State, s.ReasonCode = Blocked, reasonNotListening
	case recent && e.refusing:
		s.State, s.ReasonCode = Blocked, e.refusal
	case len(e.connections) == 0:
		s.State, s.ReasonCode = Degraded, reasonDisconnected
	case recent:
		s.State, s.ReasonCode = Degraded, e.refusal
	case s.NotAfter.Sub(now) < expiryWarning:
		s.State, s.ReasonCode = Degraded, reasonExpiring
	default:
		s.State, s.ReasonCode = Ready, reasonReady
	}
	s.Message = explain(s.ReasonCode)
	return s
}

// note records the verdict on an envelope, and reports whether it differs from the one before.
func (e *edge) note(reason string, from netip.Addr, now time.Time) (changed bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	changed = e.refusing != (reason != "") || e.refusing && e.refusal != reason
	e.address, e.lastSeen, e.refusing = from, now.UTC().Truncate(time.Second), reason != ""
	switch {
	case e.refusing:
		e.refusal, e.refusedAt = reason, now
	case slices.Contains([]string{reasonSkew, reasonVersion, reasonRevoked, reasonExpired}, e.refusal):
		e.refusal, e.refusedAt = "", time.Time{} // mended, and no sign of ill will
	}
	return changed
}

func (e *edge) useNonce(nonce string, now time.Time) (reason string) {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.nonces.use(nonce, now)
}

func (e *edge) connect(s *session) (disconnect func()) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.connections[s] = s.cert.NotAfter
	return func() {
		e.mu.Lock()
		defer e.mu.Unlock()
		delete(e.connections, s)
	}
}

// reasonOf fails closed: a ledger that cannot be read vouches for nobody.
func reasonOf(err error) string {
	switch {
	case errors.Is(err, tlsca.ErrRevoked):
		return reasonRevoked
	case errors.Is(err, tlsca.ErrExpired):
		return reasonExpired
	default:
		return reasonUnknownKey
	}
}
