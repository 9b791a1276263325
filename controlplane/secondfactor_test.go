package controlplane_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/audit"
	"github.com/runtower/runtower/authn"
)

func TestStepUpLastsFiveMinutesInOneLogin(t *testing.T) {
	t.Parallel()
	p := openClockedPlane(t, withMFA)
	p.addUser("ana", authn.RoleAdmin)
	ana, elsewhere := p.signIn("ana"), p.signIn("ana")
	require.Equal(t, "step_up_required", reasonOf(p.CreateToken(ana(), "first", 0)))
	require.Equal(t, "mfa_not_enrolled", reasonOf(p.StepUp(t.Context(), ana(), "123456")))

	app, _ := p.enrol(ana)
	assert.Equal(t, "step_up_required", reasonOf(p.CreateToken(elsewhere(), "first", 0)))
	assert.Equal(t, "mfa_invalid_code", reasonOf(p.StepUp(t.Context(), elsewhere(), app())), "enrolment spent this code")
	p.pass(5 * time.Minute)
	assert.Equal(t, "ok", reasonOf(p.CreateToken(ana(), "first", 0)))
	p.pass(time.Second)
	assert.Equal(t, "step_up_required", reasonOf(p.CreateToken(ana(), "second", 0)))

	factor, err := p.StepUp(t.Context(), ana(), app())
	require.NoError(t, err)
	assert.Equal(t, p.now().Add(5*time.Minute), factor.StepUpUntil)
	assert.Equal(t, "ok", reasonOf(p.CreateToken(ana(), "second", 0)))
	assert.Equal(t, "mfa_invalid_code", reasonOf(p.StepUp(t.Context(), elsewhere(), app())))
}

func TestEnrolmentCannotReplaceASecondFactor(t *testing.T) {
	t.Parallel()
	p := openClockedPlane(t, withMFA)
	p.addUser("ana", authn.RoleViewer)
	ana, other := p.signIn("ana"), p.signIn("ana")

	assert.Equal(t, "invalid_request", reasonOf(p.Enrol(other(), "123456")))
	require.Equal(t, "ok", reasonOf(p.BeginEnrolment(other())))
	assert.Equal(t, "mfa_invalid_code", reasonOf(p.Enrol(other(), "")))
	p.enrol(ana)
	assert.Equal(t, "mfa_already_enrolled", reasonOf(p.Enrol(other(), "123456")))
	assert.Equal(t, "mfa_already_enrolled", reasonOf(p.BeginEnrolment(ana())))
}

func TestRecoveryCodesWorkOnce(t *testing.T) {
	t.Parallel()
	p := openClockedPlane(t, withMFA)
	p.addUser("ana", authn.RoleViewer)
	ana := p.signIn("ana")
	_, old := p.enrol(ana)

	factor, err := p.StepUp(t.Context(), ana(), old[0])
	require.NoError(t, err)
	assert.Equal(t, 9, factor.RecoveryCodesLeft)
	assert.Equal(t, true, p.rows("auth.step_up")[0].Target["recovery_code"])
	assert.Equal(t, "mfa_invalid_code", reasonOf(p.StepUp(t.Context(), ana(), old[0])))

	fresh, err := p.RenewRecoveryCodes(ana())
	require.NoError(t, err)
	assert.Equal(t, "mfa_invalid_code", reasonOf(p.StepUp(t.Context(), ana(), old[1])))
	assert.Equal(t, "ok", reasonOf(p.StepUp(t.Context(), ana(), fresh[0])))
}

func TestWrongCodesAreThrottledByAccount(t *testing.T) {
	t.Parallel()
	p := openClockedPlane(t, withMFA)
	p.addUser("ana", authn.RoleViewer)
	ana := p.signIn("ana")
	app, _ := p.enrol(ana)

	for range 10 {
		require.Equal(t, "mfa_invalid_code", reasonOf(p.StepUp(t.Context(), ana(), "wrong")))
	}
	p.pass(14 * time.Minute)
	assert.Equal(t, "auth_throttled", reasonOf(p.StepUp(t.Context(), p.signIn("ana")(), app())), "a new login gets no new tries")
	rows := p.rows("auth.step_up")
	require.Len(t, rows, 11)
	assert.Equal(t, audit.Denied, rows[10].Outcome)
	p.pass(time.Minute)
	assert.Equal(t, "ok", reasonOf(p.StepUp(t.Context(), ana(), app())))
}

func TestNoSecondFactorUnlessConfigured(t *testing.T) {
	t.Parallel()
	p := openClockedPlane(t, "")
	p.addUser("ana", authn.RoleViewer)
	ana := p.signIn("ana")

	assert.Equal(t, "mfa_disabled", reasonOf(p.BeginEnrolment(ana())))
	assert.Equal(t, "mfa_disabled", reasonOf(p.StepUp(t.Context(), ana(), "123456")))
	assert.Equal(t, "ok", reasonOf(p.CreateToken(ana(), "ci", 0)))
}
