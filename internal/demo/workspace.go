// Package demo turns an empty workspace into one that shows the product: a user,
// two labs, the sample plans, a log shipper and runs that really execute.
package demo

import (
	"crypto/rand"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/runtower/runtower/authn"
	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/internal/workspace"
	"github.com/runtower/runtower/runbundle/inventory"
)

// Username is the demo's account.
const Username = "demo"

// ErrInUse means that the workspace belongs to someone who never ran the demo in it.
var ErrInUse = errors.New("has accounts or labs of its own, and the demo would add an admin to it; name an empty directory with --workspace")

//go:embed files
var files embed.FS

// labs are the names of the labs in files/labs.
var labs = []string{"default", "staging"}

// Demo is one start of the demo.
type Demo struct {
	Dir workspace.Dir
	// Audited records a change and then makes it.
	Audited func(action string, target map[string]any, act func() error) error

	password string
}

// Prepare adds what the workspace lacks. It overwrites nothing.
func (d *Demo) Prepare() error {
	if err := d.Dir.Prepare(); err != nil {
		return err
	}
	if err := d.ensureAccount(); err != nil {
		return err
	}
	names := []string{"runtower.yaml"}
	if existing, _ := inventory.Labs(d.Dir.Labs()); len(existing) == 0 {
		for _, lab := range labs {
			names = append(names, labFile(lab))
		}
	}
	for _, name := range names {
		path := filepath.Join(string(d.Dir), name)
		if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
			if err := durable.WriteFile(path, shipped(name), 0o640); err != nil {
				return err
			}
		}
	}
	return nil
}

func (d *Demo) ensureAccount() error {
	accounts, err := authn.OpenAccounts(d.Dir.State(), authn.Options{})
	if err != nil {
		return err
	}
	all, err := accounts.List()
	if err != nil || slices.ContainsFunc(all, func(a authn.Account) bool { return a.ID() == Username }) {
		return err
	}
	if existing, _ := inventory.Labs(d.Dir.Labs()); len(all)+len(existing) > 0 {
		return fmt.Errorf("%s %w", d.Dir, ErrInUse)
	}
	d.password = newPassword()
	return d.Audited("user.create", map[string]any{"username": Username, "role": authn.RoleAdmin, "labs": nil}, func() error {
		_, err := accounts.Create(Username, d.password, authn.RoleAdmin, nil)
		return err
	})
}

// Password returns a password that works. Only its hash is ever stored, so a later
// start sets a new one: call this once the appliance has the workspace to itself.
func (d *Demo) Password() (string, error) {
	if d.password != "" {
		return d.password, nil
	}
	accounts, err := authn.OpenAccounts(d.Dir.State(), authn.Options{})
	if err != nil {
		return "", err
	}
	d.password = newPassword()
	return d.password, d.Audited("user.reset_password", map[string]any{"username": Username}, func() error {
		return accounts.ResetPassword(Username, d.password)
	})
}

func newPassword() string { return strings.ToLower(rand.Text()[:20]) }

func labFile(lab string) string { return "labs/" + lab + ".yaml" }

func shipped(name string) []byte {
	data, _ := files.ReadFile("files/" + name) // the names are constants
	return data
}
