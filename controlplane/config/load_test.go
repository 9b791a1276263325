package config_test

import (
	"io/fs"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/controlplane/config"
	"github.com/runtower/runtower/controlplane/ingress"
	"github.com/runtower/runtower/internal/textfile/textfiletest"
)

func workspaceWith(t testing.TB, file string) string {
	t.Helper()
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "runtower.yaml"), []byte(file), 0o600))
	return dir
}

func load(t testing.TB, dir string, environ ...string) *config.Store {
	t.Helper()
	store, err := config.Load(config.Options{Workspace: dir, Environ: environ})
	require.NoError(t, err)
	return store
}

func specified(t testing.TB) string {
	t.Helper()
	data, err := os.ReadFile("testdata/every_specified_key.yaml")
	require.NoError(t, err)
	return string(data)
}

func TestEverySpecifiedKeyLoadsHoweverItIsSaved(t *testing.T) {
	want := config.Default()
	want.UI.Network.Allowlist = config.Allowlist{"192.168.0.0/16", "10.0.0.0/8"}
	for name, saved := range textfiletest.Variants(t, specified(t)) {
		assert.Equal(t, want, load(t, workspaceWith(t, string(saved))).Current(), name)
	}
}

func TestNothingSetMeansTheDefaultsAndCreatesNothing(t *testing.T) {
	missing := filepath.Join(t.TempDir(), "workspace")
	for _, dir := range []string{missing, workspaceWith(t, "# later"), workspaceWith(t, "---\n"), workspaceWith(t, "ui:\nlog: {level: null}")} {
		assert.Equal(t, config.Default(), load(t, dir).Current())
	}
	assert.NoDirExists(t, missing)
	_, err := config.Load(config.Options{Workspace: missing, Environ: []string{"RUNTOWER_CONFIG=" + missing + ".yaml"}})
	assert.ErrorIs(t, err, fs.ErrNotExist, "a file that was asked for must exist")
}

// refused maps a file to what its error must name.
var refused = map[string]string{
	"ui: {nettwork: {}}":     `1:6: unknown key "ui.nettwork"; did you mean "network"`,
	"ui: {port: 8443}":       "ui.network.port",
	"ui: {Enabled: true}":    "ui.Enabled",
	"ui: 5":                  "1:5: ui",
	"[ui]":                   "1:1",
	"ui: {enabled: yes}":     "1:15: ui.enabled",
	"ui.network.port: true":  "1:18: ui.network.port",
	"ui.network.port: 70000": "ui.network.port",
	"ui.network.port: 0443":  "1:18",
	"ui.network.port: 1\nui: {network.port: 2}":                  "2:20: ui.network.port",
	"ui.network.default_deny: false":                             "ui.network.default_deny",
	"ui.network.profile: public":                                 "ui.network.profile",
	"ui.network.bind: 127.0.0.1:443":                             "ui.network.bind",
	"ui.network.hostnames: ['*.example']":                        "ui.network.hostnames",
	"ui.network.allowlist: [10.0.0.0/33]":                        "ui.network.allowlist",
	"ui.tls.ca_path: ca.pem":                                     "ui.tls.ca_path",
	"ui.tls.mode: provided":                                      "ui.tls.key_path",
	"ui.tls.cert_path: a.pem":                                    "ui.tls.mode",
	"ui.security.allowed_extensions: [json]":                     "ui.security.allowed_extensions",
	"ui.sessions.idle_timeout_seconds: 20m":                      "ui.sessions.idle_timeout_seconds",
	"ui.limits.max_concurrent_runs: 0":                           "ui.limits.max_concurrent_runs",
	"auth.provider: ldap":                                        "auth.provider",
	"auth.provider: oidc":                                        "auth.oidc.issuer",
	"auth.oidc.issuer: http://sso.example":                       "auth.oidc.issuer",
	"auth.mfa.enabled: true":                                     "auth.mfa.method",
	"auth.mfa.method: webauthn":                                  "auth.mfa.method",
	"auth.mappings: [{group: a, role: root}]":                    "auth.mappings",
	"auth.mappings: [{group: a, role: admin, labs: []}]":         "auth.mappings",
	"auth.mappings: [{group: a, role: admin, labs: }]":           "auth.mappings",
	"auth.mappings: [{group: a, role: admin, lab: x}]":           "auth.mappings",
	"orchestrator.known_hosts: ~/.ssh/known_hosts":               "1:27: orchestrator.known_hosts",
	"otel_gateway.mtls.required: false":                          "otel_gateway.mtls.required",
	"otel_gateway.mtls.server_key_path: k":                       "otel_gateway.mtls.server_cert_path",
	"otel_gateway.forward: {insecure: true, ca_path: a}":         "otel_gateway.forward.insecure",
	`otel_gateway.forward.headers: {Authorization: "hunter2\n"}`: "otel_gateway.forward.headers",
}

func TestABadFileNamesItsPlaceAndKey(t *testing.T) {
	for file, want := range refused {
		_, err := config.Load(config.Options{Workspace: workspaceWith(t, file)})
		if assert.ErrorContains(t, err, want, file) {
			assert.Regexp(t, `runtower\.yaml:\d+:\d+: `, err.Error(), file)
			assert.NotContains(t, err.Error(), "hunter2")
		}
	}
}

func TestOneStartShowsEveryFault(t *testing.T) {
	_, err := config.Load(config.Options{
		Workspace: workspaceWith(t, "log: {level: loud, colour: true}"),
		Environ:   []string{"RUNTOWER_UI_NETWORK_PORT=https", "RUNTOWER_OTEL_GATEWAY_MTLS_REQUIRED=0"},
		Flags:     map[string]string{"ui.prot": "1"},
	})
	require.Error(t, err)
	lines := strings.Split(err.Error(), "\n")
	require.Len(t, lines, 5)
	for i, want := range []string{"log.level", "log.colour", "RUNTOWER_UI_NETWORK_PORT", "otel_gateway.mtls.required", "ui.prot"} {
		assert.Contains(t, lines[i], want)
	}
}

func TestEachSourceBeatsThoseBelowIt(t *testing.T) {
	const key = "ui.sessions.idle_timeout_seconds"
	options := config.Options{Workspace: workspaceWith(t, key+": 1")}
	check := func(want int, source config.Source) *config.Store {
		store, err := config.Load(options)
		require.NoError(t, err)
		assert.Equal(t, want, store.Current().UI.Sessions.IdleTimeoutSeconds)
		assert.Equal(t, source, store.Settings().Sources[key])
		return store
	}
	require.NoError(t, update(check(1, config.SourceFile), `{"`+key+`": 2}`))
	warnings := check(2, config.SourceUI).Warnings()
	require.Len(t, warnings, 1)
	assert.Contains(t, warnings[0], "runtower.yaml:1:35: "+key)
	options.Environ = []string{config.EnvName(key) + "=3"}
	check(3, config.SourceEnv)
	options.Flags = map[string]string{key: "4"}
	check(4, config.SourceFlag)
}

func TestVariablesAndPathsAreReadAsDocumented(t *testing.T) {
	dir := workspaceWith(t, "orchestrator: {command: bin/mine, known_hosts: /etc/hosts.ssh, local_user: lab}\nui.network.allowlist: 10.0.0.1")
	store := load(t, dir, "RUNTOWER_UI_NETWORK_HOSTNAMES=a.example, [::1]", "RUNTOWER_UI_NETWORK_ALLOWLIST=[]", "RUNTOWER_UI_ENABLED=0",
		"RUNTOWER_OTEL_GATEWAY_FORWARD_HEADERS={X-Scope.ID: Lab}", "RUNTOWER_TEST_MODE_SEED=007", "RUNTOWER_ORCHESTRATOR_LOCAL_USER=",
		"RUNTOWER_UI_NETWORK_PROT=1", "RUNTOWER_TOKEN=x")
	want := config.Default()
	want.Orchestrator.Command, want.Orchestrator.KnownHosts, want.Orchestrator.LocalUser = filepath.Join(dir, "bin/mine"), "/etc/hosts.ssh", "lab"
	want.UI.Network.Hostnames, want.UI.Enabled, want.TestMode.Seed = []string{"a.example", "::1"}, false, "007"
	want.Gateway.Forward.Headers = map[string]string{"X-Scope.ID": "Lab"}
	assert.Equal(t, want, store.Current())
	require.Len(t, store.Warnings(), 1)
	assert.Contains(t, store.Warnings()[0], "RUNTOWER_UI_NETWORK_PORT")
}

func TestTheAllowlistMatchesAsTheIngressDoes(t *testing.T) {
	list := config.Allowlist{"10.1.2.3/8", "::ffff:192.0.2.7", "2001:db8::/32"}
	for addr, want := range map[string]bool{
		"127.0.0.1": true, "::1": true, "::ffff:10.9.9.9": true, "192.0.2.7": true, "2001:db8::1": true,
		"127.0.0.2": false, "192.0.2.8": false, "2001:db9::1": false,
	} {
		assert.Equal(t, want, ingress.Allowed(netip.MustParseAddr(addr), list.Prefixes()), addr)
	}
}

// FuzzLoad gives the same text to each reader: the file, the environment and an update.
func FuzzLoad(f *testing.F) {
	f.Add(specified(f))
	for file := range refused {
		f.Add(file)
	}
	dir, plain := f.TempDir(), load(f, f.TempDir())
	f.Fuzz(func(t *testing.T, text string) {
		require.NoError(t, os.WriteFile(filepath.Join(dir, "runtower.yaml"), []byte(text), 0o600))
		for _, environ := range [][]string{nil, {"RUNTOWER_AUTH_MAPPINGS=" + text, "RUNTOWER_UI_NETWORK_DEFAULT_DENY=" + text}} {
			if store, err := config.Load(config.Options{Workspace: dir, Environ: environ}); err == nil {
				require.True(t, store.Current().UI.Network.DefaultDeny && store.Current().Gateway.MTLS.Required)
			}
		}
		if change, err := plain.PlanUpdate([]byte(text)); err != nil {
			require.ErrorIs(t, err, config.ErrInvalid)
		} else {
			require.Equal(t, config.Default().Gateway, change.Config.Gateway)
		}
	})
}
