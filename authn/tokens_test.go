package authn

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTokenStandsForItsOwnerUntilItExpires(t *testing.T) {
	f := newFixture(t, t.TempDir())
	secret, token, err := f.Tokens().Create("ALICE", "ci", time.Hour)
	require.NoError(t, err)
	require.NoError(t, f.SetAccess("alice", RoleViewer, nil))

	f.pass(time.Hour - time.Second)
	owner, found, err := f.Tokens().Lookup(secret)
	require.NoError(t, err)
	assert.Equal(t, token, found)
	assert.Equal(t, RoleViewer, owner.Role)
	for _, wrong := range []string{"", digest(secret), token.ID, secret + "A"} {
		_, _, err = f.Tokens().Lookup(wrong)
		assert.ErrorIs(t, err, ErrInvalidCredentials)
	}

	f.pass(time.Second)
	_, _, err = f.Tokens().Lookup(secret)
	assert.ErrorIs(t, err, ErrInvalidCredentials)
	listed, err := f.Tokens().List("")
	require.NoError(t, err)
	assert.Empty(t, listed)
	_, _, err = f.Tokens().Create("alice", "ci", 0)
	assert.NoError(t, err, "the name is free again")
}

func TestOnlyItsOwnerRevokesAToken(t *testing.T) {
	f := newFixture(t, t.TempDir())
	_, err := f.Create("bob", password, RoleAdmin, nil)
	require.NoError(t, err)
	secret, token, err := f.Tokens().Create("alice", "ci", 0)
	require.NoError(t, err)
	assert.ErrorIs(t, f.Tokens().Revoke("bob", token.ID), ErrNotFound)
	require.NoError(t, f.Tokens().Revoke("alice", token.ID))
	_, _, err = f.Tokens().Lookup(secret)
	assert.ErrorIs(t, err, ErrInvalidCredentials)
}

func TestTokenLimits(t *testing.T) {
	f := newFixture(t, t.TempDir())
	create := func(name string, ttl time.Duration) error {
		_, _, err := f.Tokens().Create("alice", name, ttl)
		return err
	}
	for _, name := range []string{"", " ", "a\x1b[2J", strings.Repeat("n", 65)} {
		assert.ErrorIs(t, create(name, 0), ErrInvalid, "%q", name)
	}
	assert.ErrorIs(t, create("ci", -time.Hour), ErrInvalid)
	assert.ErrorIs(t, create("ci", MaxTokenTTL+time.Second), ErrInvalid)
	for i := range maxTokensPerUser {
		require.NoError(t, create(fmt.Sprint(i), 0))
	}
	assert.ErrorIs(t, create("0", 0), ErrExists)
	assert.ErrorIs(t, create("one more", 0), ErrInvalid)
}
