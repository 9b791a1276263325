package doctor_test

import (
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/audit"
	"github.com/runtower/runtower/authn"
	"github.com/runtower/runtower/controlplane/config"
	"github.com/runtower/runtower/internal/appliance"
	"github.com/runtower/runtower/internal/doctor"
	"github.com/runtower/runtower/internal/workspace"
	"github.com/runtower/runtower/tlsca"
)

const (
	day       = 24 * time.Hour
	freePorts = "ui.network: {bind: 127.0.0.1, port: 0}\notel_gateway: {bind: 127.0.0.1, ports: {grpc: 0, http: 0}}\nstorage.min_free_bytes: 1\n"
	knownHost = "192.0.2.1 ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIAEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEB\n"
)

// patient is a healthy workspace for a test to harm.
type patient struct {
	*testing.T
	dir     workspace.Dir
	environ []string
	later   time.Duration
	ca      *tlsca.CA
}

func newPatient(t *testing.T) *patient {
	p := &patient{T: t, dir: workspace.Dir(t.TempDir())}
	require.NoError(t, p.dir.Prepare())
	p.write("runtower.yaml", freePorts)
	p.write("labs/default.ini", "web ansible_host=192.0.2.1")
	p.write("state/known_hosts", knownHost)
	accounts, err := authn.OpenAccounts(p.dir.State(), authn.Options{})
	require.NoError(t, err)
	_, err = accounts.Create("admin", "correct horse battery", authn.RoleAdmin, nil)
	require.NoError(t, err)
	p.ca, err = tlsca.OpenCA(p.dir.State(), tlsca.OTLP, tlsca.Options{})
	require.NoError(t, err)
	p.issue(100 * day)
	log, err := appliance.OpenAudit(p.dir, config.Default(), nil)
	require.NoError(t, err)
	require.NoError(t, log.Append(audit.Event{Action: "user.create", Outcome: audit.Allowed}))
	require.NoError(t, log.Close())
	return p
}

func (p *patient) path(name string) string { return filepath.Join(string(p.dir), name) }

func (p *patient) write(name, text string) {
	require.NoError(p, os.WriteFile(p.path(name), []byte(text), 0o600))
}

func (p *patient) set(key string, value any) {
	p.environ = append(p.environ, fmt.Sprint(config.EnvName(key), "=", value))
}

func (p *patient) issue(ttl time.Duration) {
	credential, err := p.ca.Sign(tlsca.Request{Name: "web", TTL: ttl})
	require.NoError(p, err)
	require.NoError(p, p.ca.Admit(credential))
}

// complaints returns each finding that is not ok, as one line.
func (p *patient) complaints() (lines []string) {
	findings := doctor.Examine(p.Context(), doctor.Options{
		Dir: p.dir, Now: time.Now().Add(p.later),
		Config: func() (*config.Store, error) {
			return config.Load(config.Options{Workspace: string(p.dir), Environ: p.environ})
		},
		KnownHosts: func(config.Config) string { return p.path("state/known_hosts") },
	})
	for _, f := range findings {
		if f.Status != doctor.OK && f.Status != doctor.Skip {
			lines = append(lines, fmt.Sprintf("%s %s: %s; %s", f.Status, f.Check, f.Message, f.Fix))
		}
	}
	return lines
}

func (p *patient) files() (listing []string) {
	require.NoError(p, filepath.Walk(string(p.dir), func(path string, info fs.FileInfo, err error) error {
		listing = append(listing, fmt.Sprint(path, info.Size(), info.ModTime()))
		return err
	}))
	return listing
}

func TestAHealthyWorkspaceHasNoComplaintAndIsLeftAlone(t *testing.T) {
	p := newPatient(t)
	before := p.files()
	assert.Empty(t, p.complaints())
	assert.Equal(t, before, p.files())

	p.later = 200 * day
	p.issue(300 * day)
	assert.Empty(t, p.complaints(), "a renewed certificate stands for the one that ended")
}

func TestBeforeTheFirstStartNothingFailsOrIsCreated(t *testing.T) {
	p := &patient{T: t, dir: workspace.Dir(filepath.Join(t.TempDir(), "new"))}
	p.set("ui.enabled", false)
	p.set("otel_gateway.enabled", false)
	p.set("storage.min_free_bytes", 1)
	complaints := p.complaints()
	assert.Len(t, complaints, 2)
	assert.False(t, slices.ContainsFunc(complaints, func(line string) bool { return strings.HasPrefix(line, "fail") }), complaints)
	assert.NoDirExists(t, string(p.dir))
}

func TestEachHarmIsFoundAloneWithItsWayOut(t *testing.T) {
	for want, harm := range map[string]func(p *patient){
		`fail config: .*runtower.yaml:1:6: .*"network"`: func(p *patient) { p.write("runtower.yaml", "ui: {netwrk: {}}") },
		`fail config: .*settings reset`:                 func(p *patient) { p.write("state/settings.json", "{") },
		`fail config: orchestrator.command`:             func(p *patient) { p.set("orchestrator.command", p.path("none")) },
		`warn config: .*test_mode.seed`:                 func(p *patient) { p.set("test_mode.seed", "1") },
		`fail permissions: .*chmod -R go=`:              func(p *patient) { require.NoError(p, os.Chmod(p.path("state/otlp_ca.key"), 0o644)) },
		`warn permissions: .*chmod o-w .*default.ini`:   func(p *patient) { require.NoError(p, os.Chmod(p.path("labs/default.ini"), 0o666)) },
		`fail config: otel_gateway.forward.endpoint`:    func(p *patient) { p.set("otel_gateway.forward.endpoint", "tcp://127.0.0.1:4317") },
		`fail config: auth.github.client_secret_path: .*on one line`: func(p *patient) {
			p.write("secret", "\r\n")
			p.set("auth.provider", "github")
			p.set("auth.github.client_id", "app")
			p.set("auth.github.client_secret_path", p.path("secret"))
		},
		`warn permissions: .*chmod o-w .*group_vars/all.yml`: func(p *patient) {
			require.NoError(p, os.Mkdir(p.path("labs/group_vars"), 0o700))
			p.write("labs/group_vars/all.yml", "ansible_user: lab")
			require.NoError(p, os.Chmod(p.path("labs/group_vars/all.yml"), 0o666))
		},
		`warn permissions: .*chmod o-w .*other.yaml`: func(p *patient) {
			p.write("other.yaml", freePorts)
			p.environ = append(p.environ, "RUNTOWER_CONFIG="+p.path("other.yaml"))
			require.NoError(p, os.Chmod(p.path("other.yaml"), 0o666))
		},
		`fail ports: .*otel_gateway.ports.http`: func(p *patient) {
			taken, err := net.Listen("tcp", "127.0.0.1:0")
			require.NoError(p, err)
			p.Cleanup(func() { _ = taken.Close() })
			p.set("otel_gateway.ports.http", taken.Addr().(*net.TCPAddr).Port)
		},
		`warn certificates: .*issue web --renew`:       func(p *patient) { p.later = 80 * day },
		`fail certificates: .*issue web --renew`:       func(p *patient) { p.later = 101 * day },
		`fail certificates: .*otlp_ca.pem`:             func(p *patient) { p.write("state/otlp_ca.key", "lost") },
		`fail certificates: otel_gateway.mtls.ca_path`: func(p *patient) { p.set("otel_gateway.mtls.ca_path", p.path("runtower.yaml")) },
		`fail certificates: ui.tls.cert_path`: func(p *patient) {
			p.write("runtower.yaml", freePorts+"ui.tls: {mode: provided, cert_path: state/otlp_ca.pem, key_path: none.key}")
		},
		`warn accounts: .*user create`:           func(p *patient) { require.NoError(p, os.Remove(p.path("state/users.json"))) },
		`fail labs: labs/red.ini:1:`:             func(p *patient) { p.write("labs/red.ini", "web[3:1]") },
		`warn labs: .*db.*lab trust red`:         func(p *patient) { p.write("labs/red.ini", "db ansible_host=192.0.2.2") },
		`warn labs: .*orchestrator.local_user`:   func(p *patient) { p.write("labs/red.ini", "here ansible_connection=local") },
		`warn labs: lab red: .*dc`:               func(p *patient) { p.write("labs/red.ini", "dc ansible_connection=winrm") },
		`fail labs: .*labs/keys/lab`:             func(p *patient) { p.write("labs/red.ini", "192.0.2.1 ansible_private_key_file=keys/lab") },
		`fail labs: .*known_hosts.*1`:            func(p *patient) { p.write("state/known_hosts", "web ssh-ed25519") },
		`fail disk: .*retention.max_bytes`:       func(p *patient) { p.set("storage.min_free_bytes", 1<<53) },
		`fail audit: .*runtowerctl audit verify`: func(p *patient) { p.write("logs/ui_audit.jsonl", "") },
	} {
		t.Run(want, func(t *testing.T) {
			p := newPatient(t)
			harm(p)
			complaints := p.complaints()
			require.Len(t, complaints, 1)
			assert.Regexp(t, "^"+want, complaints[0])
		})
	}
}
