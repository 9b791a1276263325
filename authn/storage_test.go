package authn

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/durable/durabletest"
	"github.com/runtower/runtower/internal/schematest"
)

func TestFilesFitTheirSchemasAndHoldNoCredential(t *testing.T) {
	f := newFixture(t, filepath.Join(t.TempDir(), "state"))
	recovery := f.enrol(t)
	secret, _, err := f.Tokens().Create("alice", "ci", 0)
	require.NoError(t, err)
	_, err = f.Admit(Identity{Provider: "github", Subject: "7", Role: RoleViewer, Labs: []string{"red"}}, "https://github.com", []string{"org/red"})
	require.NoError(t, err)
	sessions := f.sessions(t, SessionOptions{})
	cookie, _ := sessions.Create(f.alice, Origin{ClientIP: "::1", Ingress: "edge"})
	require.NoError(t, sessions.Close())

	for _, name := range []string{"users", "sessions"} {
		path := filepath.Join(f.dir, name+".json")
		schematest.ValidFile(t, "schema/"+name+".schema.json", path)
		stored, err := os.ReadFile(path)
		require.NoError(t, err)
		for _, credential := range []string{password, secret, cookie, recovery[0], plainCode(recovery[0])} {
			assert.NotContains(t, string(stored), credential)
		}
		info, err := os.Stat(path)
		require.NoError(t, err)
		assert.EqualValues(t, 0o600, info.Mode().Perm())
	}
}

func TestResetIsAllOrNothingWhicheverStepFails(t *testing.T) {
	durabletest.FailEach(t, func(t *testing.T, dir string) (func() error, func(error)) {
		f := newFixture(t, dir)
		secret, _, err := f.Tokens().Create("alice", "ci", 0)
		require.NoError(t, err)
		return func() error { return f.ResetPassword("alice", "another password") }, func(err error) {
			after := reopen(t, dir)
			_, oldErr := after.Authenticate(t.Context(), "alice", password)
			_, newErr := after.Authenticate(t.Context(), "alice", "another password")
			_, _, tokenErr := after.Tokens().Lookup(secret)
			assert.NotEqual(t, oldErr == nil, newErr == nil, "exactly one password works")
			assert.Equal(t, oldErr == nil, tokenErr == nil, "the token lives as long as the old password")
			if err == nil {
				assert.NoError(t, newErr)
			}
		}
	})
}

func TestCodeIsRefusedIfItsUseCannotBeRecorded(t *testing.T) {
	f := newFixture(t, t.TempDir())
	codes := f.enrol(t)
	mend := durabletest.Fail(t, f.dir, syscall.EIO, nil)
	assert.ErrorIs(t, f.use(codes[0]), syscall.EIO)
	mend()
	assert.NoError(t, f.use(codes[0]))
}

func TestFullDiskRefusesAndLosesNothing(t *testing.T) {
	f := newFixture(t, durabletest.SmallFS(t, 1<<20))
	free := durabletest.Fill(t, f.dir)
	secret, _, err := f.Tokens().Create("alice", "ci", 0)
	assert.ErrorIs(t, err, syscall.ENOSPC)
	assert.Empty(t, secret)
	_, err = reopen(t, f.dir).Authenticate(t.Context(), "alice", password)
	assert.NoError(t, err)
	free()
	_, _, err = f.Tokens().Create("alice", "ci", 0)
	assert.NoError(t, err)
}

func TestPowerLossUndoesNothingAcknowledged(t *testing.T) {
	root := t.TempDir()
	disk := durabletest.PowerLoss(t, root)
	afterCrash := func() *fixture { return reopen(t, filepath.Join(disk.Crash(), "state")) }
	f := newFixture(t, filepath.Join(root, "state"))
	_, err := afterCrash().Authenticate(t.Context(), "alice", password)
	require.NoError(t, err)

	codes := f.enrol(t)
	require.NoError(t, f.use(codes[0]))
	assert.ErrorIs(t, afterCrash().use(codes[0]), ErrInvalidCode)

	sessions := f.sessions(t, SessionOptions{})
	cookie, session := sessions.Create(f.alice, Origin{})
	require.NoError(t, sessions.Close())
	f.sessions(t, SessionOptions{}).Revoke(session.ID)
	assert.False(t, alive(afterCrash().sessions(t, SessionOptions{}), cookie, false))

	require.NoError(t, f.Disable("alice"))
	_, err = afterCrash().Authenticate(t.Context(), "alice", password)
	assert.ErrorIs(t, err, ErrInvalidCredentials)
}
