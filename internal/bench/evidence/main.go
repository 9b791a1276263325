// Command evidence measures audit appends, exports and downloads beside their peers.
//
// With arguments (audit, export, download) it runs only those. It needs Linux, 4 GiB of
// temporary space, zip, zstd, curl and nginx.
package main

import (
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/runtower/runtower/internal/bench/measure"
)

func main() {
	measure.Main(func(dir string) error {
		for _, bench := range []struct {
			name string
			run  func(dir string) error
		}{{"audit", benchAudit}, {"export", benchExport}, {"download", benchDownload}} {
			if len(os.Args) > 1 && !slices.Contains(os.Args[1:], bench.name) {
				continue
			}
			own, err := os.MkdirTemp(dir, bench.name)
			if err != nil {
				return err
			}
			if err := bench.run(own); err != nil {
				return fmt.Errorf("%s: %w", bench.name, err)
			}
			if err := os.RemoveAll(own); err != nil {
				return err
			}
		}
		return nil
	})
}

// sideBySide runs ours and peer in turn, so that both meet the same noise, and returns their median times.
func sideBySide(rounds int, ours, peer func() error) (ourTime, peerTime time.Duration, err error) {
	var times [2][]time.Duration
	for range rounds {
		for i, work := range []func() error{ours, peer} {
			took, err := measure.Times(1, work)
			if err != nil {
				return 0, 0, err
			}
			times[i] = append(times[i], took...)
		}
	}
	return measure.Percentile(times[0], 50), measure.Percentile(times[1], 50), nil
}
