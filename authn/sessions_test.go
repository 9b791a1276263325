package authn

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/ids"
)

func (f *fixture) sessions(t *testing.T, opts SessionOptions) *Sessions {
	t.Helper()
	sessions, err := OpenSessions(f.Accounts, opts)
	require.NoError(t, err)
	return sessions
}

func alive(sessions *Sessions, cookie string, touch bool) bool {
	_, err := sessions.Lookup(cookie, touch)
	return err == nil
}

func TestOnlyUseKeepsASessionAlive(t *testing.T) {
	f := newFixture(t, t.TempDir())
	var expired []string
	sessions := f.sessions(t, SessionOptions{OnExpire: func(s Session) { expired = append(expired, s.ID) }})
	used, _ := sessions.Create(f.alice, Origin{})
	watched, watchedSession := sessions.Create(f.alice, Origin{})
	_, abandoned := sessions.Create(f.alice, Origin{})

	f.pass(20*time.Minute - time.Second)
	assert.True(t, alive(sessions, used, true))
	assert.True(t, alive(sessions, watched, false))
	f.pass(time.Second)
	assert.True(t, alive(sessions, used, false))
	assert.False(t, alive(sessions, watched, true))
	assert.False(t, alive(sessions, watched, true))
	sessions.Sweep()
	sessions.Sweep()
	assert.Equal(t, []string{watchedSession.ID, abandoned.ID}, expired, "each is reported once")
}

func TestNewIdleTimeoutHoldsForOpenSessions(t *testing.T) {
	f := newFixture(t, t.TempDir())
	idle := time.Hour
	sessions := f.sessions(t, SessionOptions{IdleTimeout: func() time.Duration { return idle }})
	cookie, _ := sessions.Create(f.alice, Origin{})
	f.pass(30 * time.Minute)
	assert.True(t, alive(sessions, cookie, false))
	idle = time.Minute
	assert.False(t, alive(sessions, cookie, false))
}

func TestBusySessionEndsAfterADay(t *testing.T) {
	f := newFixture(t, t.TempDir())
	sessions := f.sessions(t, SessionOptions{})
	cookie, session := sessions.Create(f.alice, Origin{})
	for i := 0; i < 1000 && alive(sessions, cookie, true); i++ {
		f.pass(10 * time.Minute)
	}
	assert.Equal(t, 24*time.Hour, f.clock.Sub(session.CreatedAt))
}

func TestAnotherProcessEndsSessionsAndTokens(t *testing.T) {
	for name, change := range map[string]func(*Accounts) error{
		"reset":     func(a *Accounts) error { return a.ResetPassword("alice", password) },
		"reset-mfa": func(a *Accounts) error { return a.ResetSecondFactor("alice") },
		"sign-out":  func(a *Accounts) error { return a.SignOut("alice") },
		"disable, then enable": func(a *Accounts) error {
			require.NoError(t, a.Disable("alice"))
			return a.Enable("alice")
		},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, t.TempDir())
			sessions := f.sessions(t, SessionOptions{})
			cookie, _ := sessions.Create(f.alice, Origin{})
			secret, _, err := f.Tokens().Create("alice", "ci", 0)
			require.NoError(t, err)
			require.True(t, alive(sessions, cookie, true))

			require.NoError(t, change(reopen(t, f.dir).Accounts))
			assert.False(t, alive(sessions, cookie, true))
			_, _, err = f.Tokens().Lookup(secret)
			assert.ErrorIs(t, err, ErrInvalidCredentials)
			late, _ := sessions.Create(f.alice, Origin{})
			assert.False(t, alive(sessions, late, true), "a sign-in that raced the change")
		})
	}
}

func TestSessionFollowsTheRole(t *testing.T) {
	f := newFixture(t, t.TempDir())
	sessions := f.sessions(t, SessionOptions{})
	cookie, _ := sessions.Create(f.alice, Origin{})
	require.NoError(t, reopen(t, f.dir).SetAccess("alice", RoleViewer, []string{"red"}))
	session, err := sessions.Lookup(cookie, true)
	require.NoError(t, err)
	assert.Equal(t, RoleViewer, session.Account.Role)
	assert.Equal(t, []string{"red"}, session.Account.Labs)
}

func TestCleanRestartKeepsLoginsButNotElevation(t *testing.T) {
	f := newFixture(t, t.TempDir())
	first := f.sessions(t, SessionOptions{})
	cookie, session := first.Create(f.alice, Origin{ClientIP: "192.0.2.1", Ingress: "edge"})
	require.NoError(t, first.Elevate(session.ID, func(e *Elevation) { e.Quarantine = true }))
	elevated, err := first.Lookup(cookie, false)
	require.NoError(t, err)
	assert.True(t, elevated.Quarantine)
	_, other := first.Create(f.alice, Origin{})
	assert.Zero(t, other.Elevation)
	require.NoError(t, first.Close())

	second := f.sessions(t, SessionOptions{})
	again, err := second.Lookup(cookie, false)
	require.NoError(t, err)
	assert.Equal(t, session, again)
	second.Revoke(session.ID)
	assert.False(t, alive(second, cookie, false))
	assert.ErrorIs(t, second.Elevate(session.ID, func(*Elevation) {}), ErrNoSession)
	assert.False(t, alive(f.sessions(t, SessionOptions{}), cookie, false), "a crash does not undo the logout")
}

func TestSessionsOfOneAccountAreBounded(t *testing.T) {
	f := newFixture(t, t.TempDir())
	sessions := f.sessions(t, SessionOptions{})
	stalest, _ := sessions.Create(f.alice, Origin{})
	f.pass(time.Second)
	for range maxSessionsPerUser {
		sessions.Create(f.alice, Origin{})
	}
	assert.Len(t, sessions.snapshot(), maxSessionsPerUser)
	assert.False(t, alive(sessions, stalest, false))
}

func TestSeededIDsSeedNoSecret(t *testing.T) {
	var public, secrets []string
	for range 2 {
		f := newFixture(t, t.TempDir())
		f.newID = ids.Seeded("same")
		cookie, session := f.sessions(t, SessionOptions{}).Create(f.alice, Origin{})
		secret, token, err := f.Tokens().Create("alice", "ci", 0)
		require.NoError(t, err)
		public = append(public, session.ID+token.ID)
		r, err := f.load("alice")
		require.NoError(t, err)
		for _, s := range []string{cookie, secret, r.PasswordHash, r.Stamp} {
			assert.NotContains(t, secrets, s)
			secrets = append(secrets, s)
		}
	}
	assert.Equal(t, public[0], public[1])
}
