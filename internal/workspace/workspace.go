// Package workspace names the places in a workspace directory and keeps its private part private.
package workspace

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/runtower/runtower/internal/durable"
)

// ErrExposed means that other users of the host can reach keys or account data.
var ErrExposed = errors.New("open to other users")

// Dir is the root of a workspace.
type Dir string

func (d Dir) join(elem string) string { return filepath.Join(string(d), elem) }

// Config is the path of the optional configuration file.
func (d Dir) Config() string { return d.join("runtower.yaml") }

// Labs is the directory of inventories.
func (d Dir) Labs() string { return d.join("labs") }

// Drafts is the directory of plan drafts.
func (d Dir) Drafts() string { return d.join("plans/drafts") }

// Runs is the directory of run bundles.
func (d Dir) Runs() string { return d.join("runs") }

// Exports is the directory of exported archives.
func (d Dir) Exports() string { return d.join("exports") }

// Telemetry is the gateway's spool.
func (d Dir) Telemetry() string { return d.join("telemetry") }

// AuditLog is the path of the audit log.
func (d Dir) AuditLog() string { return d.join("logs/ui_audit.jsonl") }

// State is the private directory of keys, accounts and settings.
func (d Dir) State() string { return d.join("state") }

// Prepare creates the directories that the workspace lacks, and checks that state/ is private.
func (d Dir) Prepare() error {
	if err := d.CheckOwner(); err != nil {
		return err
	}
	for _, dir := range []string{d.Labs(), d.Drafts(), d.Runs(), d.Exports(), d.Telemetry(), filepath.Dir(d.AuditLog())} {
		if err := durable.MkdirAll(dir, 0o750); err != nil {
			return fmt.Errorf("prepare the workspace: %w", err)
		}
	}
	if err := durable.MkdirAll(d.State(), 0o700); err != nil {
		return fmt.Errorf("prepare the workspace: %w", err)
	}
	return d.CheckPrivate()
}

// CheckOwner refuses a workspace whose state/ belongs to another user. Files written there by anyone
// else, root included, would be closed to the appliance.
func (d Dir) CheckOwner() error {
	var stat syscall.Stat_t
	if syscall.Stat(d.State(), &stat) != nil || int(stat.Uid) == os.Geteuid() {
		return nil
	}
	return fmt.Errorf("%s belongs to user %d: run this as that user, for example with sudo -u '#%[2]d'", d.State(), stat.Uid)
}

// CheckPrivate returns [ErrExposed] if state/, or a file in it other than a certificate,
// is open to anyone but its owner.
func (d Dir) CheckPrivate() error {
	// The slash makes the walk follow a state/ that is a symbolic link.
	root := d.State() + "/"
	return filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error {
		var info fs.FileInfo
		if err == nil {
			info, err = os.Stat(path)
		}
		switch {
		case errors.Is(err, fs.ErrNotExist):
			return nil
		case err != nil:
			return err
		case info.Mode().Perm()&0o077 == 0:
			return nil
		case path == root, info.Mode().IsRegular() && info.Size() > 0 && !isCertificate(path):
			return fmt.Errorf("%s is %w (mode %04o); close it with: chmod -R go= %s",
				filepath.Clean(path), ErrExposed, info.Mode().Perm(), d.State())
		default:
			return nil
		}
	})
}

func isCertificate(path string) bool {
	if filepath.Ext(path) != ".pem" {
		return false
	}
	data, err := os.ReadFile(path)
	return err == nil && !strings.Contains(string(data), "PRIVATE KEY")
}
