package authn

import (
	"errors"
	"sync"
	"time"
)

const (
	defaultIdleTimeout = 20 * time.Minute
	// maxSessionAge ends even a busy login, so that what a provider said at
	// sign-in is asked again.
	maxSessionAge      = 24 * time.Hour
	maxSessionsPerUser = 256
)

// Session is one login, as it was when it was looked up.
type Session struct {
	// ID is public: it may be logged, and tells nothing of the cookie.
	ID      string
	Account Account
	Origin
	Elevation
	CreatedAt time.Time
	// ExpiresAt is when the session ends unless it is used again.
	ExpiresAt time.Time
}

// Origin is where a login was made.
type Origin struct {
	ClientIP string `json:"client_ip"`
	// Ingress names the remote ingress that it came through, if any.
	Ingress string `json:"ingress,omitempty"`
}

// Elevation is what a login has gained since it began. Every session starts
// with none, and none survives a restart.
type Elevation struct {
	// Quarantine is the login's own toggle for quarantined files.
	Quarantine bool
	// SteppedUpAt is when a second factor was last shown.
	SteppedUpAt time.Time
	// BreakGlassUntil ends the leave to act on other labs, taken for BreakGlassReason.
	BreakGlassUntil  time.Time
	BreakGlassReason string
	// PendingSecret is the secret of an [Enrolment] that awaits its first code.
	PendingSecret string `json:"-"`
}

// SessionOptions adjusts [OpenSessions]. The zero value is ready for use.
type SessionOptions struct {
	// IdleTimeout is asked at each use, so a new setting holds for open
	// sessions. The default is 20 minutes.
	IdleTimeout func() time.Duration
	// OnExpire is called once for each session that times out, by whichever
	// of Lookup and Sweep notices first, with no lock held.
	OnExpire func(Session)
}

// Sessions are server-side logins. A session ends when it is revoked, idle for
// too long or a day old, and when its account is reset or disabled. Sessions
// is safe for concurrent use, by one process.
type Sessions struct {
	accounts *Accounts
	opts     SessionOptions

	mu       sync.Mutex
	byCookie map[string]*login // by the cookie's digest
}

type login struct {
	ID string `json:"session_id"`
	Origin
	CookieSHA256 string    `json:"cookie_sha256"`
	AccountID    string    `json:"account_id"`
	Stamp        string    `json:"stamp"`
	CreatedAt    time.Time `json:"created_at"`
	UsedAt       time.Time `json:"used_at"`

	elevation Elevation
}

// Create starts a session for an account that [Accounts] returned, and returns
// the secret value for its cookie. If the account was reset since it was
// returned, the session is over already.
func (s *Sessions) Create(account Account, origin Origin) (cookie string, session Session) {
	cookie, now := newSecret(), s.accounts.now().UTC()
	l := &login{
		ID: s.accounts.newID(), Origin: origin, CookieSHA256: digest(cookie),
		AccountID: account.ID(), Stamp: account.stamp, CreatedAt: now, UsedAt: now,
	}
	idle := s.opts.IdleTimeout()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.makeRoom(account.ID())
	s.byCookie[l.CookieSHA256] = l
	return cookie, l.session(account, idle)
}

// makeRoom drops the account's stalest session if it has too many.
func (s *Sessions) makeRoom(id string) {
	var stalest *login
	count := 0
	for _, l := range s.byCookie {
		if l.AccountID != id {
			continue
		}
		count++
		if stalest == nil || l.UsedAt.Before(stalest.UsedAt) {
			stalest = l
		}
	}
	if count >= maxSessionsPerUser {
		delete(s.byCookie, stalest.CookieSHA256)
	}
}

// Lookup returns the live session of a cookie, or [ErrNoSession]. Touch
// restarts its idle timer: pass false for streams and background refresh. It
// is cheap enough to repeat while streaming.
func (s *Sessions) Lookup(cookie string, touch bool) (Session, error) {
	return s.lookup(digest(cookie), touch)
}

func (s *Sessions) lookup(key string, touch bool) (Session, error) {
	d, err := s.accounts.file.Load()
	if err != nil {
		return Session{}, err
	}
	session, err := s.check(d, key, touch)
	if errors.Is(err, errExpired) {
		s.opts.OnExpire(session)
		return Session{}, ErrNoSession
	}
	return session, err
}

var errExpired = errors.New("session expired")

// check forgets a session that is over, so that only one caller sees it expire.
func (s *Sessions) check(d *directory, key string, touch bool) (Session, error) {
	now, idle := s.accounts.now().UTC(), s.opts.IdleTimeout()
	s.mu.Lock()
	defer s.mu.Unlock()
	l := s.byCookie[key]
	if l == nil {
		return Session{}, ErrNoSession
	}
	r, err := d.find(l.AccountID)
	if err != nil || r.Disabled || r.Stamp != l.Stamp {
		delete(s.byCookie, key)
		return Session{}, ErrNoSession
	}
	if !now.Before(l.expiry(idle)) {
		delete(s.byCookie, key)
		return l.session(r.account(), idle), errExpired
	}
	if touch {
		l.UsedAt = now
	}
	return l.session(r.account(), idle), nil
}

// Sweep ends the sessions that are over. Call it every few seconds, so that an
// abandoned login is reported to OnExpire without anyone coming back to it.
func (s *Sessions) Sweep() {
	for _, l := range s.snapshot() {
		_, _ = s.lookup(l.CookieSHA256, false) // done for its effect
	}
}

// Elevate changes what the session with that ID has gained.
func (s *Sessions) Elevate(id string, change func(*Elevation)) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	l := s.byID(id)
	if l == nil {
		return ErrNoSession
	}
	change(&l.elevation)
	return nil
}

// ElevateAll is Elevate for every session.
func (s *Sessions) ElevateAll(change func(*Elevation)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, l := range s.byCookie {
		change(&l.elevation)
	}
}

// Revoke ends the session with that ID. It writes nothing, so it cannot fail.
func (s *Sessions) Revoke(id string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if l := s.byID(id); l != nil {
		delete(s.byCookie, l.CookieSHA256)
	}
}

func (s *Sessions) byID(id string) *login {
	for _, l := range s.byCookie {
		if l.ID == id {
			return l
		}
	}
	return nil
}

// expiry lets an idle timeout of more than a day lengthen the maximum age.
func (l *login) expiry(idle time.Duration) time.Time {
	byIdle, byAge := l.UsedAt.Add(idle), l.CreatedAt.Add(max(maxSessionAge, idle))
	if byAge.Before(byIdle) {
		return byAge
	}
	return byIdle
}

func (l *login) session(account Account, idle time.Duration) Session {
	return Session{
		ID: l.ID, Account: account, Origin: l.Origin, Elevation: l.elevation,
		CreatedAt: l.CreatedAt, ExpiresAt: l.expiry(idle),
	}
}
