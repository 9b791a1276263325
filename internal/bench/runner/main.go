// Command runner measures what the orchestrator adds to each action: whole runs of
// no-op actions on one local asset, beside a shell loop that spawns the same commands.
package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/runtower/runtower/internal/bench/measure"
)

const (
	lab  = "assets: [{asset_id: local, connection: local}]\n"
	loop = `i=0; while [ $i -lt 1000 ]; do /bin/sh -c true; i=$((i+1)); done`
)

func main() { measure.Main(bench) }

func bench(dir string) error {
	bin, err := measure.Build(dir)
	if err != nil {
		return err
	}
	runtower := filepath.Join(bin, "runtower")
	shellLoop := trial{work: func() error { return exec.Command("/bin/sh", "-c", loop).Run() }}
	thousand := trial{work: func() error { return simulate(runtower, dir, 3) }}
	tenThousand := trial{work: func() error { return simulate(runtower, dir, 4) }}
	// The short trials surround the long one, so that a change in the machine's load hits all alike.
	short := []*trial{&shellLoop, &thousand, &shellLoop, &thousand}
	for _, t := range slices.Concat(short, []*trial{&tenThousand}, short) {
		times, err := measure.Times(1, t.work)
		if err != nil {
			return err
		}
		t.total, t.runs = t.total+times[0], t.runs+1
	}
	compare("1,000 no-op actions against a shell loop", thousand, shellLoop, 5)
	compare("10,000 no-op actions against 1,000", tenThousand, thousand, 12)
	return nil
}

type trial struct {
	work  func() error
	total time.Duration
	runs  int
}

func (t trial) mean() time.Duration { return (t.total / time.Duration(t.runs)).Round(time.Millisecond) }

func compare(name string, ours, peer trial, target float64) {
	measure.RatioAtMost(name, ours.mean().String(), peer.mean().String(), ours.mean().Seconds()/peer.mean().Seconds(), target)
}

// simulate runs a plan of 10^digits actions, from the build to the report, in a new workspace.
func simulate(runtower, dir string, digits int) error {
	workspace, err := os.MkdirTemp(dir, "workspace")
	if err != nil {
		return err
	}
	var plan strings.Builder
	plan.WriteString("name: no-ops\nsteps:\n  - id: no-op\n    run: \"true\"\n    matrix:\n")
	for digit := range digits {
		fmt.Fprintf(&plan, "      D%d: [a, b, c, d, e, f, g, h, i, j]\n", digit)
	}
	if err := os.Mkdir(filepath.Join(workspace, "labs"), 0o750); err != nil {
		return err
	}
	for name, text := range map[string]string{"labs/default.yaml": lab, "plan.yaml": plan.String()} {
		if err := os.WriteFile(filepath.Join(workspace, name), []byte(text), 0o600); err != nil {
			return err
		}
	}
	cmd := exec.Command(runtower, "orchestrate", "simulate", "--workspace", workspace, "--plan", filepath.Join(workspace, "plan.yaml"))
	if err := cmd.Run(); err != nil {
		return fmt.Errorf("simulate: %w", err)
	}
	return nil
}
