package main

import (
	"fmt"
	"os"
	"path/filepath"

	"golang.org/x/sync/errgroup"

	"github.com/runtower/runtower/audit"
	"github.com/runtower/runtower/internal/bench/measure"
	"github.com/runtower/runtower/internal/ids"
)

const (
	auditWriters = 64
	auditRows    = auditWriters * 1000
	syncedRows   = 3000
)

// benchAudit compares with the least that a log with one fsync for each row must do: the peer
// writes bytes that are ready, of the size of our rows, and takes no lock.
func benchAudit(dir string) error {
	path := filepath.Join(dir, "audit.jsonl")
	log, err := audit.Open(audit.Options{Path: path, StateDir: filepath.Join(dir, "state")})
	if err != nil {
		return err
	}
	defer log.Close()
	event := audit.Event{
		Actor: audit.Actor{Username: "operator", AuthProvider: "local"}, SessionID: ids.New(), ClientIP: "192.0.2.1",
		Action: "artifact.read", Target: map[string]any{"run_id": ids.New(), "path": "report/report.json"}, Outcome: audit.Allowed,
	}
	if err := log.Append(event); err != nil {
		return err
	}
	row, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	ours, peer, err := sideBySide(5,
		func() error { return appendAtOnce(log, event) },
		func() error { return syncEach(filepath.Join(dir, "peer.jsonl"), row) })
	if err != nil {
		return err
	}
	ourRate, peerRate := auditRows/ours.Seconds(), syncedRows/peer.Seconds()
	measure.RatioAtLeast("audit appends, 64 writers, against one fsync a row",
		fmt.Sprintf("%.0f rows/s", ourRate), fmt.Sprintf("%.0f rows/s", peerRate), ourRate/peerRate, 15)
	return nil
}

func appendAtOnce(log *audit.Log, event audit.Event) error {
	var writers errgroup.Group
	for range auditWriters {
		writers.Go(func() (err error) {
			for n := 0; n < auditRows/auditWriters && err == nil; n++ {
				err = log.Append(event)
			}
			return err
		})
	}
	return writers.Wait()
}

func syncEach(path string, row []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	defer file.Close()
	for n := 0; n < syncedRows && err == nil; n++ {
		if _, err = file.Write(row); err == nil {
			err = file.Sync()
		}
	}
	return err
}
