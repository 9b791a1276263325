package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"github.com/runtower/runtower/runbundle"
)

const (
	runID       = "00000000-0000-4000-8000-000000000001"
	bundleBytes = 1 << 30
	bundleFiles = 2000
)

// newBundle makes a finished run in the workspace, with only its manifest.
func newBundle(workspace string) (runbundle.Bundle, error) {
	bundle := runbundle.Workspace(workspace).Bundle(runID)
	return bundle, bundle.WriteManifest(runbundle.Manifest{RunID: runID, StartedAt: time.Now(), Status: runbundle.StatusSuccess})
}

// fillBundle adds 1 GiB in 2,000 files: 70% log records as JSONL, and 30% random bytes.
func fillBundle(bundle runbundle.Bundle) error {
	noise := rand.NewChaCha8([32]byte{})
	random, content := rand.New(noise), make([]byte, 0, bundleBytes/bundleFiles+1024)
	for n := range bundleFiles {
		name := fmt.Sprintf("raw/host-%02d/%04d.jsonl", n%20, n)
		if n%10 < 7 {
			for content = content[:0]; len(content) < bundleBytes/bundleFiles; {
				content = appendRecord(content, random)
			}
		} else {
			name, content = fmt.Sprintf("raw_parquet/%04d.parquet", n), content[:bundleBytes/bundleFiles]
			_, _ = noise.Read(content) // never fails
		}
		if err := os.MkdirAll(filepath.Dir(bundle.Path(name)), 0o750); err != nil {
			return err
		}
		if err := os.WriteFile(bundle.Path(name), content, 0o600); err != nil {
			return err
		}
	}
	syscall.Sync() // or whoever goes first would pay for writing it
	return nil
}

func appendRecord(out []byte, r *rand.Rand) []byte {
	pick := func(from ...string) string { return from[r.IntN(len(from))] }
	return fmt.Appendf(out, `{"time":"2026-01-05T10:%02d:%02d.%06dZ","severity":%q,"host":"web-%02d","process":{"name":%q,"pid":%d},`+
		`"trace_id":"%016x%016x","body":"%s for user svc-%d from 192.0.2.%d port %d","attributes":{"facility":%q,"duration_ms":%d}}`+"\n",
		r.IntN(60), r.IntN(60), r.IntN(1e6), pick("INFO", "INFO", "WARN", "ERROR"), r.IntN(20), pick("sshd", "sudo", "cron", "systemd"), r.IntN(32768),
		r.Uint64(), r.Uint64(), pick("Accepted publickey", "Failed password", "Session opened", "Session closed"),
		r.IntN(50), r.IntN(255), r.IntN(65536), pick("auth", "daemon", "kern"), r.IntN(2000))
}
