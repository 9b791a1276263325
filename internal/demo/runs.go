package demo

import (
	"bytes"
	"context"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/runtower/runtower/controlplane"
	samples "github.com/runtower/runtower/examples/plans"
	"github.com/runtower/runtower/internal/ids"
	"github.com/runtower/runtower/runbundle"
)

// script is what fills the tower. Its first run takes no time.
var script = []struct{ plan, lab string }{
	{"hello.yaml", "default"},
	{"sign-in-logging.yaml", "staging"},
	{"backup-check.yaml", "default"},
	{"sign-in-logging.yaml", "default"},
	{"logging-gap.yaml", "default"},
}

// Fill saves the sample plans and runs some, as the demo's user and through the
// same operations as a browser. It calls ready after the first run, or at once if
// the workspace was filled before.
func (d *Demo) Fill(ctx context.Context, plane *controlplane.Plane, ready func()) error {
	if !d.untouched() {
		ready()
		return nil
	}
	caller, err := d.signIn(ctx, plane)
	if err != nil {
		return err
	}
	defer func() { _ = plane.Logout(caller) }() // nobody else has its cookie
	drafts, err := saveDrafts(plane, caller)
	if err != nil {
		return err
	}
	for i, run := range script {
		started, err := plane.StartRun(caller, controlplane.StartRequest{DraftID: drafts[run.plan], Lab: run.lab})
		if err == nil {
			err = awaitEnd(ctx, runbundle.Workspace(d.Dir).Bundle(started.RunID))
		}
		if err != nil {
			return fmt.Errorf("running %s: %w", run.plan, err)
		}
		if i == 0 {
			ready()
		}
	}
	return nil
}

// untouched reports whether there is no draft yet, and the labs are still the
// demo's own: nothing runs unasked on a host that someone has added.
func (d *Demo) untouched() bool {
	for _, lab := range labs {
		if text, _ := os.ReadFile(filepath.Join(string(d.Dir), labFile(lab))); !bytes.Equal(text, shipped(labFile(lab))) {
			return false
		}
	}
	drafts, _ := fs.Glob(os.DirFS(d.Dir.Drafts()), "*/plan.yaml")
	return len(drafts) == 0
}

func (d *Demo) signIn(ctx context.Context, plane *controlplane.Plane) (*controlplane.Caller, error) {
	origin := controlplane.Origin{RequestID: ids.New(), ClientIP: "127.0.0.1"}
	stranger, err := plane.Identify(controlplane.Credential{}, origin)
	if err != nil {
		return nil, err
	}
	cookie, _, err := plane.Login(ctx, stranger, Username, d.password)
	if err != nil {
		return nil, err
	}
	return plane.Identify(controlplane.Credential{Cookie: cookie}, origin)
}

// saveDrafts returns each plan's draft id, by its file name.
func saveDrafts(plane *controlplane.Plane, caller *controlplane.Caller) (map[string]string, error) {
	own, _ := fs.Sub(files, "files")
	drafts := map[string]string{}
	for _, from := range []struct {
		fs      fs.FS
		pattern string
	}{{own, "backup-check.yaml"}, {samples.FS, "*.yaml"}} {
		names, _ := fs.Glob(from.fs, from.pattern)
		for _, name := range names {
			text, _ := fs.ReadFile(from.fs, name) // it is embedded
			draft, err := plane.CreateDraft(caller, string(text))
			if err != nil {
				return nil, fmt.Errorf("saving %s: %w", name, err)
			}
			drafts[name] = draft.ID
		}
	}
	return drafts, nil
}

func awaitEnd(ctx context.Context, b runbundle.Bundle) error {
	for {
		if state, err := b.State(); err != nil || state != runbundle.StateRunning {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(25 * time.Millisecond):
		}
	}
}
