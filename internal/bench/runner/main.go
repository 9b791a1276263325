// Command runner measures what the orchestrator adds to each action: whole runs of
// no-op actions on one local asset, beside a shell loop that spawns the same commands.
package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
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
	simulate := func(digits int) func() error {
		return func() error { return simulate(filepath.Join(bin, "runtower"), dir, digits) }
	}
	peer, err := median(5, func() error { return exec.Command("/bin/sh", "-c", loop).Run() })
	if err != nil {
		return err
	}
	thousand, err := median(5, simulate(3))
	if err != nil {
		return err
	}
	measure.RatioAtMost("1,000 no-op actions against a shell loop", thousand.String(), peer.String(), thousand.Seconds()/peer.Seconds(), 5)
	tenThousand, err := median(1, simulate(4)) // long enough to even itself out
	if err != nil {
		return err
	}
	measure.RatioAtMost("10,000 no-op actions against 1,000", tenThousand.String(), thousand.String(), tenThousand.Seconds()/thousand.Seconds(), 12)
	return nil
}

func median(n int, work func() error) (time.Duration, error) {
	times, err := measure.Times(n, work)
	if err != nil {
		return 0, err
	}
	return measure.Percentile(times, 50).Round(time.Millisecond), nil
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
