package authn

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/internal/statefile"
)

const (
	sessionsFile    = "sessions.json"
	sessionsVersion = "runtower:sessions:v1"
)

// handover is sessions.json, which exists only between a clean stop and the
// next start. A logout therefore needs no write, and no crash can undo one.
type handover struct {
	Sessions []login `json:"sessions"`
}

// OpenSessions returns the login sessions of the accounts, taking over those
// that the last [Sessions.Close] left. After a crash there are none, and
// everyone signs in again.
func OpenSessions(accounts *Accounts, opts SessionOptions) (*Sessions, error) {
	if opts.IdleTimeout == nil {
		opts.IdleTimeout = func() time.Duration { return defaultIdleTimeout }
	}
	if opts.OnExpire == nil {
		opts.OnExpire = func(Session) {}
	}
	s := &Sessions{accounts: accounts, opts: opts, byCookie: map[string]*login{}}
	left, err := statefile.New[handover](s.path(), sessionsVersion).Load()
	if err != nil {
		return nil, fmt.Errorf("%w (removing the file only signs everyone out)", err)
	}
	if len(left.Sessions) == 0 {
		return s, nil
	}
	if err := durable.Remove(s.path()); err != nil {
		return nil, err
	}
	for _, l := range left.Sessions {
		s.byCookie[l.CookieSHA256] = &l
	}
	return s, nil
}

// Close ends the sessions in this process and leaves them, without their
// [Elevation], for the next [OpenSessions].
func (s *Sessions) Close() error {
	s.mu.Lock()
	logins := s.sorted()
	clear(s.byCookie)
	s.mu.Unlock()
	if len(logins) == 0 {
		return nil
	}
	return statefile.New[handover](s.path(), sessionsVersion).Update(func(h *handover) error {
		h.Sessions = logins
		return nil
	})
}

func (s *Sessions) path() string { return filepath.Join(s.accounts.dir, sessionsFile) }

func (s *Sessions) snapshot() []login {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.sorted()
}

// sorted copies the logins in a fixed order, which keeps an audit log of their
// expiry repeatable.
func (s *Sessions) sorted() []login {
	logins := make([]login, 0, len(s.byCookie))
	for _, l := range s.byCookie {
		logins = append(logins, *l)
	}
	slices.SortFunc(logins, func(a, b login) int { return cmp.Or(a.CreatedAt.Compare(b.CreatedAt), cmp.Compare(a.ID, b.ID)) })
	return logins
}
