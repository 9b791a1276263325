package controlplane_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/authn"
	"github.com/runtower/runtower/controlplane"
	"github.com/runtower/runtower/internal/pastruns"
)

func TestBreakGlassNeedsAReasonAndLastsAnHour(t *testing.T) {
	t.Parallel()
	p := openClockedPlane(t, "ui: {sessions: {idle_timeout_seconds: 7200}}")
	p.addUser("ana", authn.RoleAdmin, "red")
	ana := p.signIn("ana")

	for reason, seconds := range map[string]int{" ": 60, strings.Repeat("x", 251): 60, "too long": 3601, "negative": -1} {
		assert.Equal(t, "invalid_request", reasonOf(p.StartBreakGlass(ana(), reason, seconds)))
	}
	require.False(t, ana().MayActOn("blue"))

	leave, err := p.StartBreakGlass(ana(), "blue is on fire, password=hunter2", 0)
	require.NoError(t, err)
	assert.NotContains(t, leave.Reason, "hunter2")
	p.pass(time.Hour - time.Second)
	assert.True(t, ana().MayActOn("blue"))
	require.Equal(t, "ok", reasonOf(p.CreateDraft(ana(), "name: during")))
	p.pass(time.Second)
	assert.False(t, ana().MayActOn("blue"))
	require.Equal(t, "ok", reasonOf(p.CreateDraft(ana(), "name: after")))

	var marks []bool
	for _, row := range p.rows("auth.break_glass", "draft.create") {
		marks = append(marks, row.BreakGlass)
	}
	assert.Equal(t, []bool{false, false, false, false, true, true, false}, marks)
}

func TestBreakGlassBelongsToOneAdminsLogin(t *testing.T) {
	t.Parallel()
	p := openClockedPlane(t, "")
	p.addUser("ana", authn.RoleAdmin, "red")
	ana := p.signIn("ana")
	require.Equal(t, "ok", reasonOf(p.StartBreakGlass(ana(), "incident", 600)))

	assert.False(t, p.signIn("ana")().MayActOn("blue"))
	token, err := p.CreateToken(ana(), "ci", 0)
	require.NoError(t, err)
	assert.False(t, p.identify(controlplane.Credential{Token: token.Secret}, controlplane.Origin{}).MayActOn("blue"))

	require.NoError(t, p.EndBreakGlass(ana()))
	assert.False(t, ana().MayActOn("blue"))

	require.Equal(t, "ok", reasonOf(p.StartBreakGlass(ana(), "again", 600)))
	require.NoError(t, p.accounts.SetAccess("ana", authn.RoleOperator, []string{"red"}))
	assert.False(t, ana().MayActOn("blue"))
}

func TestARequestThatIsHeldOpenDoesNotOutlastBreakGlass(t *testing.T) {
	t.Parallel()
	p := openClockedPlane(t, "")
	p.addUser("ana", authn.RoleAdmin, "red")
	failed := pastruns.Run{ID: "failed", Lab: "blue", StartedAt: p.now(), Assets: map[string]string{"web": "timeout"}}
	require.NoError(t, failed.Write(string(p.dir)))
	ana := p.signIn("ana")

	for name, end := range map[string]func(){
		"expired":  func() { p.pass(time.Minute) },
		"given up": func() { require.NoError(t, p.EndBreakGlass(ana())) },
	} {
		require.Equal(t, "ok", reasonOf(p.StartBreakGlass(ana(), "incident", 60)))
		held := ana()
		require.Equal(t, "ok", reasonOf(p.MarkInvestigated(held, "failed", "in time")))
		end()
		assert.Equal(t, "forbidden", reasonOf(p.MarkInvestigated(held, "failed", "too late")), name)
		assert.NoError(t, p.EndBreakGlass(held), "what needs no break-glass goes ahead")
	}
}
