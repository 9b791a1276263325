// Limits measures how soon input past each limit is refused under a memory cap, and how time and
// memory grow at ten times the usual size. Its tests hold the refusals and the memory; only this
// program looks at time: the CPU time of a command or a job, and the wait for an answer of the appliance.
package main

import (
	"fmt"
	"time"

	"github.com/runtower/runtower/internal/bench/measure"
)

func main() { measure.Main(bench) }

func bench(dir string) error {
	bin, err := measure.Build(dir)
	if err != nil {
		return err
	}
	server, err := serve(bin, dir)
	if err != nil {
		return err
	}
	defer server.stop()
	for _, r := range append(commandRefusals(bin, dir), server.refusals()...) {
		took, err := r.try()
		if err != nil {
			return fmt.Errorf("%s: %w", r.name, err)
		}
		measure.AtMost("refuse "+r.name, milliseconds(took), 1000, "ms")
	}
	for _, w := range workloads {
		usual, tenfold, err := w.costs(dir, 5)
		if err != nil {
			return fmt.Errorf("%s: %w", w.name, err)
		}
		name := fmt.Sprintf("%s, %d against %d", w.name, 10*w.usual, w.usual)
		measure.RatioAtMost(name+", CPU time", tenfold.time.String(), usual.time.String(), float64(tenfold.time)/float64(usual.time), mostGrowth)
		measure.RatioAtMost(name+", allocation", fmt.Sprint(tenfold.bytes>>10, " KiB"), fmt.Sprint(usual.bytes>>10, " KiB"),
			float64(tenfold.bytes)/float64(usual.bytes), mostGrowth)
	}
	return nil
}

func milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }
