package doctor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/runtower/runtower/audit"
	"github.com/runtower/runtower/authn"
	"github.com/runtower/runtower/controlplane/config"
	"github.com/runtower/runtower/internal/appliance"
	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/internal/otlpclient"
	"github.com/runtower/runtower/internal/textfile"
)

// namedFiles checks what the configuration points at, other than certificates.
func (e *exam) namedFiles() {
	if command := e.cfg.Orchestrator.Command; command != "" {
		if _, err := exec.LookPath(command); err != nil {
			e.report(Fail, "name an executable, or remove the key to use the bundled orchestrator", "orchestrator.command: %v", err)
		}
	}
	secrets := map[string]string{config.ProviderOIDC: e.cfg.Auth.OIDC.ClientSecretPath, config.ProviderGitHub: e.cfg.Auth.GitHub.ClientSecretPath}
	if path := secrets[e.cfg.Auth.Provider]; path != "" {
		if _, err := textfile.ReadSecret(path); err != nil {
			e.report(Fail, "put the client's secret in that file", "auth.%s.client_secret_path: %v", e.cfg.Auth.Provider, err)
		}
	}
}

// forwarding checks the endpoint as the gateway does at start. A client connects only when it sends.
func (e *exam) forwarding() {
	forward := e.cfg.Gateway.Forward
	if !e.cfg.Gateway.Enabled || forward.Endpoint == "" {
		return
	}
	client, err := otlpclient.New(otlpclient.Options{Endpoint: forward.Endpoint, Protocol: forward.Protocol})
	if err != nil {
		e.report(Fail, "correct it, or remove the key to turn forwarding off", "otel_gateway.forward.endpoint: %v", err)
		return
	}
	_ = client.Close()
}

// existing returns path, or the nearest directory above it that exists.
func existing(path string) string {
	for missing(path) && path != filepath.Dir(path) {
		path = filepath.Dir(path)
	}
	return path
}

func missing(path string) bool {
	_, err := os.Stat(path)
	return errors.Is(err, fs.ErrNotExist)
}

func (e *exam) permissions() string {
	dir := e.Dir
	switch info, err := os.Stat(string(dir)); {
	case errors.Is(err, fs.ErrNotExist):
		e.report(Warn, "name the right one with --workspace, or let 'runtower serve' create it", "there is no workspace at %s", dir)
	case err == nil && !info.IsDir():
		e.report(Fail, "name a directory with --workspace", "%s is not a directory", dir)
		return ""
	}
	if err := dir.CheckOwner(); err != nil {
		e.report(Fail, "", "%v", err)
		return ""
	}
	if err := dir.CheckPrivate(); err != nil {
		e.report(Fail, "", "%v", err)
	}
	var written []string
	for _, path := range []string{dir.AuditLog(), dir.Drafts(), dir.Runs(), dir.Exports(), dir.Telemetry(), dir.State()} {
		if path = existing(path); !slices.Contains(written, path) {
			written = append(written, path)
		}
	}
	for _, path := range written {
		if err := unix.Access(path, unix.W_OK); err != nil {
			e.report(Fail, fmt.Sprintf("give it to this user: chown -R %d %s && chmod -R u+rwX %[2]s", os.Geteuid(), path), "%s cannot be written: %v", path, err)
		}
	}
	// Whoever can edit these decides where commands run, and as whom.
	deciding := []string{cmp.Or(e.configFile, dir.Config())}
	_ = fs.WalkDir(os.DirFS(dir.Labs()), ".", func(name string, _ fs.DirEntry, err error) error {
		if err == nil { // the labs check reports what cannot be read
			deciding = append(deciding, filepath.Join(dir.Labs(), name))
		}
		return nil
	})
	for _, path := range deciding {
		if info, err := os.Stat(path); err == nil && info.Mode().Perm()&0o002 != 0 {
			e.report(Warn, "chmod o-w "+path, "any user of this host can change %s", path)
		}
	}
	return "the workspace can be written, and state/ is private"
}

func (e *exam) ports() string {
	if appliance.Serving(e.Dir) {
		return "an appliance is serving this workspace, and holds them"
	}
	for _, fault := range appliance.TryPorts(*e.cfg) {
		status := Fail
		if fault.Privileged {
			status = Warn // the appliance may be given the right that this program lacks
		}
		e.report(status, "", "%v", fault.Err)
	}
	return "free"
}

func (e *exam) accounts() string {
	var all []authn.Account
	accounts, err := authn.OpenAccounts(e.Dir.State(), authn.Options{})
	if err == nil {
		all, err = accounts.List()
	}
	enabled := slices.DeleteFunc(all, func(account authn.Account) bool { return account.Disabled })
	switch {
	case err != nil:
		e.report(Fail, "", "%v", err)
	case len(enabled) == 0 && e.cfg.UI.Enabled && e.cfg.Auth.Provider == config.ProviderLocal:
		e.report(Warn, "runtowerctl user create NAME", "nobody can sign in")
	}
	return fmt.Sprintf("%d enabled", len(enabled))
}

func (e *exam) disk() string {
	const fix = "free some space: delete old exports or runs, or lower otel_gateway.retention.max_bytes"
	free, err := durable.Free(existing(string(e.Dir)))
	floor := uint64(e.cfg.Storage.MinFreeBytes)
	summary := fmt.Sprintf("%d MiB free; storage.min_free_bytes is %d MiB", free>>20, floor>>20)
	switch {
	case err != nil:
		e.report(Fail, "check that the workspace's file system is mounted", "%v", err)
	case free <= floor:
		e.report(Fail, fix, "%s, so telemetry, output and exports are refused", summary)
	case free < 2*floor:
		e.report(Warn, fix, "%s, at which telemetry, output and exports stop", summary)
	}
	return summary
}

func (e *exam) audit(ctx context.Context) string {
	report, err := audit.Verify(ctx, e.Dir.AuditLog(), e.Dir.State())
	switch {
	case err != nil:
		e.report(Fail, "make the log readable to this user, or restore it from a backup", "%v", err)
	case !report.OK:
		e.report(Fail, "keep a copy of the log, list every break with 'runtowerctl audit verify', and compare with a backup",
			"the chain is broken: %s", report.Problems[0].Message)
	}
	return fmt.Sprintf("the chain of %d rows is whole", report.Rows)
}
