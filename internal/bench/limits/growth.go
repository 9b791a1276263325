package main

import (
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/runtower/runtower/artifacts/export"
	"github.com/runtower/runtower/audit"
	"github.com/runtower/runtower/controlplane/config"
	"github.com/runtower/runtower/internal/appliance"
	"github.com/runtower/runtower/internal/redact"
	"github.com/runtower/runtower/internal/schedule"
	"github.com/runtower/runtower/internal/workspace"
	"github.com/runtower/runtower/plans"
	"github.com/runtower/runtower/runbundle"
	"github.com/runtower/runtower/runbundle/drift"
	"github.com/runtower/runtower/runbundle/inventory"
)

// mostGrowth is what ten times the input may cost. It leaves room for sorting and for slices that
// double; anything quadratic is near 100.
const mostGrowth = 20

// workload is a job whose input has a size. Its prepare makes the input, and returns the job.
type workload struct {
	name    string
	usual   int
	prepare func(dir string, n int) (job func() error, err error)
}

type cost struct {
	time  time.Duration
	bytes uint64
}

// costs returns the mean CPU time and allocation of the job, at its usual size and at ten times that.
func (w workload) costs(dir string, rounds int) (usual, tenfold cost, err error) {
	at := func(n int) (cost, error) {
		dir, err := os.MkdirTemp(dir, "")
		if err != nil {
			return cost{}, err
		}
		job, err := w.prepare(dir, n)
		if err != nil {
			return cost{}, err
		}
		var before, after runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&before)
		began := cpuTime()
		for i := 0; i < rounds && err == nil; i++ {
			err = job()
		}
		took := cpuTime() - began
		runtime.ReadMemStats(&after)
		return cost{took / time.Duration(rounds), (after.TotalAlloc - before.TotalAlloc) / uint64(rounds)}, err
	}
	if usual, err = at(w.usual); err == nil {
		tenfold, err = at(10 * w.usual)
	}
	return usual, tenfold, err
}

// cpuTime is what this process has used. Unlike the clock, it does not depend on what else the machine does.
func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // it fails only for a bad argument
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

var workloads = []workload{
	{"compile a chain of steps", 1000, func(_ string, n int) (func() error, error) {
		plan, lab := chain(n), labOf(n, "")
		return func() error { return count(len(plans.Compile(plan, lab, plans.CompileOptions{}).Problems), 0) }, nil
	}},
	{"compile two steps on many assets", 500, func(_ string, n int) (func() error, error) {
		plan, lab := []byte("{name: n, steps: [{id: a, run: x}, {id: b, run: x, needs: a}]}"), labOf(n, "")
		return func() error { return count(len(plans.Compile(plan, lab, plans.CompileOptions{}).Problems), 0) }, nil
	}},
	{"choose the actions to resume", 1000, func(_ string, n int) (func() error, error) {
		graph := plans.Compile(chain(n), labOf(n, ""), plans.CompileOptions{}).Graph
		return func() error {
			selection, err := schedule.Select(graph, nil, nil, schedule.Request{Kind: runbundle.Resume, Scope: runbundle.ScopeRun})
			return errors.Join(err, count(len(selection.Actions), n))
		}, nil
	}},
	loadLab("x.yaml", "assets:\n", "- {asset_id: h%d, user: u%d, tags: [web]}\n"),
	loadLab("x.ini", "", "[g%[2]d]\nh%[1]d ansible_user=lab\n"),
	loadLab("x.yml", "all:\n  hosts:\n", "    h%d: {ansible_user: u%d}\n"),
	{"find the drift of changed assets", 1000, func(_ string, n int) (func() error, error) {
		in := drift.Input{Prior: labOf(n, "old"), PriorSHA256: labOf(n, "old").SHA256(), Current: labOf(n, "new")}
		return func() error { return count(len(drift.Decide(in).Drift.Changed), n) }, nil
	}},
	{"redact one line of output, in KiB", 200, func(_ string, n int) (func() error, error) {
		piece := []byte(strings.Repeat("a hunter22 password=x Bearer -- ", 32))
		return func() (err error) {
			masked := redact.New("hunter22").Writer(io.Discard, func() (io.Writer, error) { return io.Discard, nil })
			for i := 0; i < n && err == nil; i++ {
				_, err = masked.Write(piece)
			}
			return errors.Join(err, masked.Close())
		}, nil
	}},
	{"index runs", 200, func(dir string, n int) (func() error, error) {
		return func() error {
			registry, err := runbundle.OpenRegistry(runbundle.Workspace(dir), runbundle.RegistryOptions{})
			if err != nil {
				return err
			}
			page, err := registry.List(runbundle.Query{Limit: n})
			return errors.Join(err, count(len(page.Runs), n), registry.Close())
		}, putManifests(dir, n)
	}},
	{"export files", 200, func(dir string, n int) (func() error, error) {
		options := export.Options{RunID: "run", ExportID: "00000000-0000-4000-8000-000000000000", Key: ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))}
		return func() error {
			manifest, err := export.Write(context.Background(), io.Discard, dir, options)
			if err != nil {
				return err
			}
			return count(len(manifest.IncludedPaths), n)
		}, putManifests(dir, n)
	}},
	{"verify audit rows", 1000, func(dir string, n int) (func() error, error) {
		ws := workspace.Dir(dir)
		return func() error {
			report, err := audit.Verify(context.Background(), ws.AuditLog(), ws.State())
			return errors.Join(err, count(int(report.Rows), n))
		}, putAuditRows(ws, n)
	}},
}

func loadLab(file, head, host string) workload {
	return workload{"read the assets of " + file, 1000, func(dir string, n int) (func() error, error) {
		return func() error {
			lab, err := inventory.Load(dir, "x")
			return errors.Join(err, count(len(lab.Assets), n))
		}, put(dir, file, head+numbered(n, host))
	}}
}

// count keeps a job that did less than all its work from passing for a quick one.
func count(got, want int) error {
	if got != want {
		return fmt.Errorf("counted %d, expected %d", got, want)
	}
	return nil
}

func chain(steps int) []byte {
	return []byte("name: n\nsteps:\n- {id: s0, run: x, targets: {assets: h0}}\n" +
		numbered(steps-1, "- {id: s%[2]d, run: x, targets: {assets: h%[2]d}, needs: s%[1]d}\n"))
}

func labOf(assets int, user string) (lab inventory.Snapshot) {
	for i := range assets {
		lab.Assets = append(lab.Assets, inventory.Asset{ID: fmt.Sprint("h", i), User: user})
	}
	return lab
}

func putManifests(dir string, n int) (err error) {
	for i := 0; i < n && err == nil; i++ {
		id := fmt.Sprint("run-", i)
		err = put(dir, filepath.Join("runs", id, runbundle.ManifestPath), `{"run_id": "`+id+`", "started_at_utc": "2026-01-01T00:00:00Z", "status": "success"}`)
	}
	return err
}

func putAuditRows(ws workspace.Dir, n int) error {
	const writers = 100 // they share their syncs
	log, err := appliance.OpenAudit(ws, config.Default(), nil)
	if err != nil {
		return err
	}
	var group sync.WaitGroup
	for range writers {
		group.Go(func() {
			for range n / writers {
				_ = log.Append(audit.Event{Action: "runs.start", Outcome: audit.Allowed}) // the job counts them
			}
		})
	}
	group.Wait()
	return log.Close()
}
