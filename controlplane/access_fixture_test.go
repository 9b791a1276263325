package controlplane_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/audit"
	"github.com/runtower/runtower/authn"
	"github.com/runtower/runtower/controlplane"
	"github.com/runtower/runtower/controlplane/config"
	"github.com/runtower/runtower/internal/workspace"
)

const (
	goodPassword = "correct horse battery"
	withMFA      = "auth: {mfa: {enabled: true, method: totp}}\n"
)

// clockedPlane is a plane whose clock moves only when the test says so, for the rules that take minutes.
type clockedPlane struct {
	*controlplane.Plane
	t        *testing.T
	dir      workspace.Dir
	accounts *authn.Accounts
	elapsed  atomic.Int64
}

func openClockedPlane(t *testing.T, configuration string) *clockedPlane {
	t.Helper()
	p := &clockedPlane{t: t, dir: workspace.Dir(t.TempDir())}
	require.NoError(t, p.dir.Prepare())
	require.NoError(t, os.WriteFile(filepath.Join(string(p.dir), "runtower.yaml"), []byte(configuration), 0o600))
	store, err := config.Load(config.Options{Workspace: string(p.dir)})
	require.NoError(t, err)
	log, err := audit.Open(audit.Options{Path: p.dir.AuditLog(), StateDir: p.dir.State()})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, log.Close()) })
	p.Plane, err = controlplane.Open(controlplane.Options{
		Workspace: string(p.dir), Config: store, Audit: log, Orchestrator: []string{"false"}, Now: p.now,
	})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, p.Close()) })
	p.accounts, err = authn.OpenAccounts(p.dir.State(), authn.Options{Now: p.now})
	require.NoError(t, err)
	return p
}

func (p *clockedPlane) now() time.Time {
	return time.Date(2026, time.March, 1, 9, 0, 0, 0, time.UTC).Add(time.Duration(p.elapsed.Load()))
}

func (p *clockedPlane) pass(d time.Duration) { p.elapsed.Add(int64(d)) }

func (p *clockedPlane) addUser(name string, role authn.Role, labs ...string) {
	p.t.Helper()
	_, err := p.accounts.Create(name, goodPassword, role, labs)
	require.NoError(p.t, err)
}

func (p *clockedPlane) identify(credential controlplane.Credential, origin controlplane.Origin) *controlplane.Caller {
	p.t.Helper()
	caller, err := p.Identify(credential, origin)
	require.NoError(p.t, err)
	return caller
}

func (p *clockedPlane) tryLogin(origin controlplane.Origin, name, password string) (cookie string, err error) {
	cookie, _, err = p.Login(p.t.Context(), p.identify(controlplane.Credential{}, origin), name, password)
	return cookie, err
}

// signIn returns a function that gives the caller of that login's next request.
func (p *clockedPlane) signIn(name string) func() *controlplane.Caller {
	p.t.Helper()
	origin := controlplane.Origin{ClientIP: "192.0.2.1"}
	cookie, err := p.tryLogin(origin, name, goodPassword)
	require.NoError(p.t, err)
	return func() *controlplane.Caller { return p.identify(controlplane.Credential{Cookie: cookie}, origin) }
}

// enrol gives a login's account a second factor, and returns its app and its recovery codes.
func (p *clockedPlane) enrol(login func() *controlplane.Caller) (app func() string, recovery []string) {
	p.t.Helper()
	enrolment, err := p.BeginEnrolment(login())
	require.NoError(p.t, err)
	app = func() string {
		code, err := totp.GenerateCode(enrolment.Secret, p.now())
		require.NoError(p.t, err)
		return code
	}
	recovery, err = p.Enrol(login(), app())
	require.NoError(p.t, err)
	return app, recovery
}

func (p *clockedPlane) rows(actions ...string) (rows []audit.Row) {
	p.t.Helper()
	text, err := os.ReadFile(p.dir.AuditLog())
	require.NoError(p.t, err)
	for line := range strings.Lines(string(text)) {
		var row audit.Row
		if json.Unmarshal([]byte(line), &row) == nil && slices.Contains(actions, row.Action) {
			rows = append(rows, row)
		}
	}
	return rows
}

// reasonOf returns the reason code of an operation's error, or "ok".
func reasonOf[T any](_ T, err error) string {
	if err == nil {
		return audit.ReasonOK
	}
	return controlplane.AsError(err).ReasonCode
}
