// Scale measures the appliance with 100,000 bundles and 1,000,000 audit rows. Every run is
// from the last seven days, so that the tower's widest window holds them all.
package main

import (
	"cmp"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/runtower/runtower/internal/bench/measure"
	"github.com/runtower/runtower/internal/ids"
)

const (
	manyBundles, fewBundles = 100_000, 1000
	auditRows               = 1_000_000
	requests                = 100
)

func main() {
	keep := flag.String("keep", "", "keep the generated workspaces in this `directory`, and reuse them if they are there")
	flag.Parse()
	measure.Main(func(dir string) error {
		bin, err := measure.Build(dir)
		if err != nil {
			return err
		}
		small, large := filepath.Join(cmp.Or(*keep, dir), "small"), filepath.Join(cmp.Or(*keep, dir), "large")
		if err := cmp.Or(generate(small, fewBundles, 0), generate(large, manyBundles, auditRows)); err != nil {
			return err
		}
		if err := coldStart(bin, large); err != nil {
			return err
		}
		return warm(bin, small, large)
	})
}

// coldStart starts without the registry's index, and leaves the indexes for a warm start.
func coldStart(bin, workspace string) error {
	if err := os.RemoveAll(filepath.Join(workspace, "state", "run_registry.json")); err != nil {
		return err
	}
	app, err := serve(bin, workspace)
	if err != nil {
		return err
	}
	defer app.Stop()
	fmt.Printf("a start without the index, 100,000 bundles: %.1f s\n", app.Startup.Seconds())
	if _, err := app.call("GET", "/api/audit?actor=nobody", nil); err != nil {
		return err
	}
	return app.reportMemory("peak memory while building the indexes")
}

func warm(bin, small, large string) error {
	few, err := serve(bin, small)
	if err != nil {
		return err
	}
	defer few.Stop()
	many, err := serve(bin, large)
	if err != nil {
		return err
	}
	defer many.Stop()
	measure.AtMost("a warm start", many.Startup.Seconds(), 2, "s")

	// These begin at once, while the appliance still checks its bundles and its audit chain.
	for _, path := range []string{
		"/api/runs", "/api/runs?state=cancelled", "/runs", "/api/tower", "/api/tower?window=7d", "/?window=7d",
		"/api/audit", "/api/audit?actor=nobody", "/api/audit?outcome=denied&action=auth.*", "/api/audit?run_id=" + ids.Derive("past run", "7"),
		"/api/failures", "/api/stuck", "/api/labs", "/api/catalogue", "/api/campaigns",
	} {
		times, err := measure.Times(requests, func() error { _, err := many.call("GET", path, nil); return err })
		if err != nil {
			return err
		}
		measure.AtMost("p95 of GET "+path, milliseconds(measure.Percentile(times, 95)), 100, "ms")
	}
	if err := compare("a page of runs", requests*5, 2, few, many, (*appliance).listRuns); err != nil {
		return err
	}
	if err := compare("starting a run", 20, 2, few, many, (*appliance).startRun); err != nil {
		return err
	}
	if err := many.reportWatches(); err != nil {
		return err
	}
	return many.reportMemory("peak memory")
}

// compare takes turns between the two appliances, so that both meet the same machine.
func compare(name string, n int, target float64, few, many *appliance, timed func(*appliance) (time.Duration, error)) error {
	var times [2][]time.Duration
	for i := range 2 * n {
		took, err := timed([]*appliance{few, many}[i%2])
		if err != nil {
			return err
		}
		times[i%2] = append(times[i%2], took)
	}
	small, large := milliseconds(measure.Percentile(times[0], 50)), milliseconds(measure.Percentile(times[1], 50))
	measure.RatioAtMost(name+", 100,000 bundles against 1,000", fmt.Sprintf("%.2f ms", large), fmt.Sprintf("%.2f ms", small), large/small, target)
	return nil
}

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }

func (a *appliance) reportMemory(name string) error {
	peak, err := measure.PeakMiB(a.Cmd.Process.Pid)
	if err == nil {
		measure.AtMost(name, peak, 256, "MiB")
	}
	return err
}

func (a *appliance) reportWatches() error {
	paths, err := filepath.Glob(fmt.Sprintf("/proc/%d/fdinfo/*", a.Cmd.Process.Pid))
	watches := 0
	for _, path := range paths {
		info, _ := os.ReadFile(path) // it may have been closed since
		watches += strings.Count(string(info), "inotify wd:")
	}
	fmt.Printf("inotify watches: %d\n", watches)
	return err
}
