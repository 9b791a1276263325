package authn

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/crypto/argon2"

	"github.com/runtower/runtower/internal/statefile"
)

const password = "correct horse"

// fixture is a set of accounts with alice in it, a clock that tests move and a cheap hash.
type fixture struct {
	*Accounts
	clock time.Time
	alice Account
}

func newFixture(t *testing.T, dir string) *fixture {
	t.Helper()
	f := reopen(t, dir)
	var err error
	f.alice, err = f.Create("alice", password, RoleAdmin, nil)
	require.NoError(t, err)
	return f
}

// reopen is what another process would see.
func reopen(t *testing.T, dir string) *fixture {
	t.Helper()
	f := &fixture{clock: time.Date(2026, 1, 2, 3, 4, 0, 0, time.UTC)}
	var err error
	f.Accounts, err = OpenAccounts(dir, Options{Now: func() time.Time { return f.clock }})
	require.NoError(t, err)
	f.hasher.idKey = func(password, salt []byte, _, _ uint32, _ uint8, size uint32) []byte {
		return argon2.IDKey(password, salt, 1, 8, 1, size)
	}
	return f
}

func (f *fixture) pass(d time.Duration) { f.clock = f.clock.Add(d) }

func TestHashOfTheReferenceImplementationIsAccepted(t *testing.T) {
	// printf 'correct horse' | argon2 0123456789abcdef -id -t 2 -k 19456 -p 1 -e
	const hash = "$argon2id$v=19$m=19456,t=2,p=1$MDEyMzQ1Njc4OWFiY2RlZg$rk2Mi3E4dgRMg0fHaYaptWVZRKqs//6b6k3/nntqGJk"
	for guess, want := range map[string]bool{password: true, "correct horsf": false} {
		ok, err := newHasher(1).matches(t.Context(), guess, hash)
		require.NoError(t, err)
		assert.Equal(t, want, ok)
	}
}

func TestEveryFailureHasTheSameAnswerAndCost(t *testing.T) {
	f := newFixture(t, t.TempDir())
	_, err := f.Create("gone", password, RoleAdmin, nil)
	require.NoError(t, err)
	require.NoError(t, f.Disable("gone"))
	_, err = f.Admit(Identity{Username: "carol", Provider: "oidc", Subject: "1", Role: RoleViewer}, "issuer", nil)
	require.NoError(t, err)

	var work []string
	cheap := f.hasher.idKey
	f.hasher.idKey = func(password, salt []byte, passes, memory uint32, lanes uint8, size uint32) []byte {
		work = append(work, fmt.Sprint(memory, passes, lanes))
		return cheap(password, salt, passes, memory, lanes, size)
	}
	for name, guess := range map[string]string{"alice": "wrong", "nobody": password, "gone": password, "oidc:1": "", "carol": "", "": ""} {
		work = nil
		_, err := f.Authenticate(t.Context(), name, guess)
		assert.Equal(t, ErrInvalidCredentials, err, name)
		assert.Equal(t, []string{"19456 2 1"}, work, name)
	}
}

func TestNamesAndPasswordsAsPeopleTypeThem(t *testing.T) {
	f := newFixture(t, t.TempDir())
	_, err := f.Create("Zoe", "caf\u00e9 au lait", RoleViewer, []string{"red", "blue", "red"})
	require.NoError(t, err)
	account, err := f.Authenticate(t.Context(), " ZOE ", "cafe\u0301 au lait")
	require.NoError(t, err)
	assert.Equal(t, Identity{Username: "Zoe", Provider: ProviderLocal, Role: RoleViewer, Labs: []string{"blue", "red"}}, account.Identity)
	_, err = f.Create("zoe", password, RoleViewer, nil)
	assert.ErrorIs(t, err, ErrExists)
}

func TestCreateRefusesBadInput(t *testing.T) {
	f := reopen(t, t.TempDir())
	for _, c := range []struct {
		name, password string
		role           Role
		labs           []string
	}{
		{"", password, RoleAdmin, nil},
		{"oidc:1", password, RoleAdmin, nil},
		{"bob\n", password, RoleAdmin, nil},
		{strings.Repeat("b", 65), password, RoleAdmin, nil},
		{"bob", "1234567", RoleAdmin, nil},
		{"bob", strings.Repeat("p", 1025), RoleAdmin, nil},
		{"bob", "two\nlines here", RoleAdmin, nil},
		{"bob", password, "", nil},
		{"bob", password, RoleAdmin, []string{}},
		{"bob", password, RoleAdmin, []string{"*"}},
	} {
		_, err := f.Create(c.name, c.password, c.role, c.labs)
		assert.ErrorIs(t, err, ErrInvalid, "%+v", c)
	}
	accounts, err := f.List()
	require.NoError(t, err)
	assert.Empty(t, accounts)
}

func TestHashingIsBounded(t *testing.T) {
	f := newFixture(t, t.TempDir())
	var running atomic.Int32
	release := make(chan struct{})
	f.hasher.idKey = func(_, _ []byte, _, _ uint32, _ uint8, _ uint32) []byte {
		assert.LessOrEqual(t, running.Add(1), int32(2))
		<-release
		running.Add(-1)
		return nil
	}
	var wg sync.WaitGroup
	for range 20 {
		wg.Go(func() { _, _ = f.Authenticate(t.Context(), "alice", password) })
	}
	require.Eventually(t, func() bool { return running.Load() == 2 }, time.Minute, time.Millisecond)
	gone, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := f.Authenticate(gone, "alice", password)
	assert.ErrorIs(t, err, context.Canceled, "a caller that left does not wait in line")
	close(release)
	wg.Wait()
}

func TestRacingWritersLoseNothing(t *testing.T) {
	dir := t.TempDir()
	var wg sync.WaitGroup
	for i := range 8 {
		f := reopen(t, dir)
		wg.Go(func() {
			_, err := f.Create(fmt.Sprint("user", i), password, RoleViewer, nil)
			assert.NoError(t, err)
		})
	}
	wg.Wait()
	accounts, err := reopen(t, dir).List()
	require.NoError(t, err)
	assert.Len(t, accounts, 8)
}

func TestNewerFileIsRefused(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, usersFile), []byte(`{"schema_version": "runtower:users:v2"}`), 0o600))
	_, err := OpenAccounts(dir, Options{})
	assert.ErrorIs(t, err, statefile.ErrVersion)
}

func TestProviderAccountsStandApart(t *testing.T) {
	f := newFixture(t, t.TempDir())
	identity := Identity{Username: "alice", Provider: "oidc", Subject: "Sub-1", Role: RoleViewer, Labs: []string{"red"}}
	_, err := f.Admit(identity, "https://one", []string{"readers"})
	require.NoError(t, err)
	local, err := f.Get("alice")
	require.NoError(t, err)
	assert.Equal(t, f.alice, local, "the local account of the same name is untouched")
	assert.ErrorIs(t, f.ResetPassword("oidc:Sub-1", password), ErrInvalid)
	secret, _, err := f.Tokens().Create("oidc:Sub-1", "ci", 0)
	require.NoError(t, err)

	identity.Username, identity.Role = "renamed", RoleOperator
	_, err = f.Admit(identity, "https://one", nil)
	require.NoError(t, err)
	owner, _, err := f.Tokens().Lookup(secret)
	require.NoError(t, err)
	assert.Equal(t, identity, owner.Identity, "a new name is the same account")

	_, err = f.Admit(identity, "https://two", nil)
	require.NoError(t, err)
	_, _, err = f.Tokens().Lookup(secret)
	assert.ErrorIs(t, err, ErrInvalidCredentials, "another issuer's subject is another person")

	require.NoError(t, f.Disable("oidc:Sub-1"))
	_, err = f.Admit(identity, "https://two", nil)
	assert.ErrorIs(t, err, ErrDisabled)
	identity.Provider = ProviderLocal
	_, err = f.Admit(identity, "https://two", nil)
	assert.ErrorIs(t, err, ErrInvalid)
}

func FuzzParseHash(f *testing.F) {
	f.Add(hashPrefix + strings.Repeat("A", 22) + "$" + strings.Repeat("A", 43))
	f.Fuzz(func(t *testing.T, encoded string) {
		if salt, key, ok := parseHash(encoded); ok {
			assert.GreaterOrEqual(t, len(salt), saltBytes)
			assert.Len(t, key, keyBytes)
		}
	})
}
