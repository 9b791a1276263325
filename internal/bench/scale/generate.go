package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/runtower/runtower/audit"
	"github.com/runtower/runtower/internal/ids"
	"github.com/runtower/runtower/internal/pastruns"
	"github.com/runtower/runtower/internal/workspace"
)

// generate does nothing if the workspace is there.
func generate(path string, bundles, rows int) error {
	if _, err := os.Stat(path); err == nil {
		return nil
	}
	dir := workspace.Dir(path)
	if err := dir.Prepare(); err != nil {
		return err
	}
	return errors.Join(
		os.WriteFile(filepath.Join(dir.Labs(), "default.yaml"), []byte("assets: [{asset_id: local, connection: local}]\n"), 0o600),
		pastruns.Fill(path, bundles, time.Now(), 7*24*time.Hour-2*time.Hour),
		fillAudit(dir, rows))
}

// fillAudit appends real, chained rows, from many writers so that they share syncs.
func fillAudit(dir workspace.Dir, rows int) error {
	const writers = 1000
	log, err := audit.Open(audit.Options{Path: dir.AuditLog(), StateDir: dir.State()})
	if err != nil {
		return err
	}
	var group errgroup.Group
	for writer := range writers {
		group.Go(func() (err error) {
			for n := writer; n < rows && err == nil; n += writers {
				err = log.Append(event(n))
			}
			return err
		})
	}
	return errors.Join(group.Wait(), log.Close())
}

func event(n int) audit.Event {
	e := audit.Event{
		Actor: audit.Actor{Username: fmt.Sprint("operator-", n%23), AuthProvider: "local"}, SessionID: ids.New(), ClientIP: "192.0.2.1",
		Action: "artifact.read", Outcome: audit.Allowed,
		Target: map[string]any{"run_id": ids.Derive("past run", strconv.Itoa(n/10)), "lab": "east", "path": "report/report.json"},
	}
	switch {
	case n%5003 == 0:
		e.Action, e.Outcome, e.ReasonCode, e.Target = "auth.login", audit.Denied, "auth_invalid_credentials", nil
	case n%10 == 0:
		e.Action = "runs.start"
	}
	return e
}
