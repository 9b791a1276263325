package controlplane_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/authn"
	"github.com/runtower/runtower/controlplane"
)

func TestThrottleCountsOneAddressAndUserForAMinute(t *testing.T) {
	t.Parallel()
	p := openClockedPlane(t, "")
	p.addUser("ana", authn.RoleAdmin)
	p.addUser("ben", authn.RoleAdmin)
	here, there := controlplane.Origin{ClientIP: "192.0.2.1"}, controlplane.Origin{ClientIP: "192.0.2.2"}

	for range 10 {
		require.Equal(t, "auth_invalid_credentials", reasonOf(p.tryLogin(here, "ana", "wrong")))
	}
	assert.Equal(t, "auth_throttled", reasonOf(p.tryLogin(here, " ANA", goodPassword)))
	assert.Equal(t, "ok", reasonOf(p.tryLogin(there, "ana", goodPassword)))
	assert.Equal(t, "ok", reasonOf(p.tryLogin(here, "ben", goodPassword)))
	p.pass(59 * time.Second)
	assert.Equal(t, "auth_throttled", reasonOf(p.tryLogin(here, "ana", goodPassword)))
	p.pass(time.Second)
	assert.Equal(t, "ok", reasonOf(p.tryLogin(here, "ana", goodPassword)))
}

func TestThrottleBehindAnIngressIgnoresTheAddress(t *testing.T) {
	t.Parallel()
	p := openClockedPlane(t, "")
	p.addUser("ana", authn.RoleAdmin)
	through := func(ingress string, host int) controlplane.Origin {
		return controlplane.Origin{Ingress: ingress, ClientIP: fmt.Sprint("192.0.2.", host)}
	}

	for host := range 10 {
		require.Equal(t, "auth_invalid_credentials", reasonOf(p.tryLogin(through("edge", host), "ana", "wrong")))
	}
	assert.Equal(t, "auth_throttled", reasonOf(p.tryLogin(through("edge", 99), "ana", goodPassword)))
	assert.Equal(t, "ok", reasonOf(p.tryLogin(through("other", 1), "ana", goodPassword)))
	assert.Equal(t, "ok", reasonOf(p.tryLogin(through("", 1), "ana", goodPassword)), "an edge cannot lock anyone out of the appliance")
}

func TestLoginWorksOnlyWhereItWasMade(t *testing.T) {
	t.Parallel()
	p := openClockedPlane(t, "")
	p.addUser("ana", authn.RoleAdmin)
	places := []string{"", "edge", "other"}

	for _, made := range places {
		cookie, err := p.tryLogin(controlplane.Origin{Ingress: made}, "ana", goodPassword)
		require.NoError(t, err)
		for _, used := range places {
			caller := p.identify(controlplane.Credential{Cookie: cookie}, controlplane.Origin{Ingress: used})
			assert.Equal(t, made == used, caller.SignedIn(), "made at %q, used at %q", made, used)
			assert.Equal(t, made == "" && used == "", reasonOf(p.CreateToken(caller, "ci", 0)) == "ok", "made at %q, used at %q", made, used)
		}
	}
}

func TestIdleTimeoutIsTwentyMinutes(t *testing.T) {
	t.Parallel()
	p := openClockedPlane(t, "")
	p.addUser("ana", authn.RoleAdmin)
	ana := p.signIn("ana")

	for range 3 {
		p.pass(20*time.Minute - time.Second)
		require.True(t, ana().SignedIn())
	}
	p.pass(20 * time.Minute)
	assert.False(t, ana().SignedIn())
}

func TestRequestHeldOpenDoesNotOutliveItsRights(t *testing.T) {
	t.Parallel()
	p := openClockedPlane(t, "")
	p.addUser("ana", authn.RoleAdmin)
	ana := p.signIn("ana")

	held := ana()
	require.NoError(t, p.accounts.SetAccess("ana", authn.RoleViewer, nil))
	assert.Equal(t, "auth_required", reasonOf(p.CreateDraft(held, "name: late")))
	held = ana()
	require.NoError(t, p.accounts.ResetPassword("ana", goodPassword))
	assert.Equal(t, "auth_required", reasonOf(p.CreateToken(held, "late", 0)))
}

func TestTokenEndsAtItsExpiry(t *testing.T) {
	t.Parallel()
	p := openClockedPlane(t, "")
	p.addUser("ana", authn.RoleViewer)
	ana := p.signIn("ana")

	for _, seconds := range []int64{-1, 3650*86400 + 1, 1 << 62} {
		assert.Equal(t, "invalid_request", reasonOf(p.CreateToken(ana(), "ci", seconds)), seconds)
	}
	token, err := p.CreateToken(ana(), "ci", 60)
	require.NoError(t, err)
	p.pass(59 * time.Second)
	assert.True(t, p.identify(controlplane.Credential{Token: token.Secret}, controlplane.Origin{}).SignedIn())
	p.pass(time.Second)
	assert.False(t, p.identify(controlplane.Credential{Token: token.Secret}, controlplane.Origin{}).SignedIn())
}

func TestDraftFollowsItsAuthorsLabs(t *testing.T) {
	t.Parallel()
	p := openClockedPlane(t, "")
	p.addUser("author", authn.RoleOperator, "red", "blue")
	p.addUser("narrow", authn.RoleAdmin, "red")
	p.addUser("peer", authn.RoleOperator, "red", "blue")
	author, narrow, peer := p.signIn("author"), p.signIn("narrow"), p.signIn("peer")
	draft, err := p.CreateDraft(author(), "name: first")
	require.NoError(t, err)

	assert.Equal(t, "forbidden", reasonOf(p.UpdateDraft(narrow(), draft.ID, "name: second", "")))
	assert.Equal(t, "forbidden", reasonOf(0, p.DeleteDraft(narrow(), draft.ID, "")))
	assert.Equal(t, "ok", reasonOf(p.UpdateDraft(peer(), draft.ID, "name: second", "")))

	require.NoError(t, p.accounts.SetAccess("author", authn.RoleOperator, []string{"red", "blue", "green"}))
	assert.Equal(t, "forbidden", reasonOf(p.UpdateDraft(peer(), draft.ID, "name: third", "")))
	assert.Equal(t, "ok", reasonOf(p.UpdateDraft(author(), draft.ID, "name: third", "")))
}
