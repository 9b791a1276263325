// Package measure holds what the benchmarks share: timing, percentiles and the form of a result.
package measure

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Main runs a benchmark in a temporary directory, and exits 1 if it could not measure.
// A missed target is a result, not a failure.
func Main(bench func(dir string) error) {
	dir, err := os.MkdirTemp("", "runtower-bench-")
	if err == nil {
		err = bench(dir)
		_ = os.RemoveAll(dir)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "benchmark:", err)
		os.Exit(1)
	}
}

// Build compiles the three commands as they are released and returns the directory that holds them.
func Build(dir string) (string, error) {
	bin := filepath.Join(dir, "bin")
	cmd := exec.Command("go", "build", "-o", bin+"/", "github.com/runtower/runtower/cmd/...")
	cmd.Env = append(os.Environ(), "CGO_ENABLED=0")
	if out, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("build: %w: %s", err, out)
	}
	return bin, nil
}

// Times runs work n times and returns how long each took.
func Times(n int, work func() error) ([]time.Duration, error) {
	times := make([]time.Duration, n)
	for i := range times {
		start := time.Now()
		if err := work(); err != nil {
			return nil, err
		}
		times[i] = time.Since(start)
	}
	return times, nil
}

// Percentile returns the time that p percent of times do not exceed.
func Percentile(times []time.Duration, p int) time.Duration {
	sorted := slices.Sorted(slices.Values(times))
	return sorted[max((len(sorted)*p+99)/100-1, 0)]
}

// PeakMiB returns the most memory that a live process has had resident. It needs Linux.
func PeakMiB(pid int) (float64, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	if err != nil {
		return 0, err
	}
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	number, _, _ := strings.Cut(rest, "kB")
	kib, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	return kib / 1024, err
}

// RatioAtLeast prints a comparison whose ratio should reach target.
func RatioAtLeast(name, ours, peer string, ratio, target float64) {
	fmt.Printf("%s: ours %s, peer %s, ratio %.2f (target at least %g) %s\n", name, ours, peer, ratio, target, verdict(ratio >= target))
}

// RatioAtMost prints a comparison whose ratio should not pass target.
func RatioAtMost(name, ours, peer string, ratio, target float64) {
	fmt.Printf("%s: ours %s, peer %s, ratio %.2f (target at most %g) %s\n", name, ours, peer, ratio, target, verdict(ratio <= target))
}

// AtMost prints a figure that should not pass limit.
func AtMost(name string, value, limit float64, unit string) {
	fmt.Printf("%s: %.1f %s (target at most %g) %s\n", name, value, unit, limit, verdict(value <= limit))
}

func verdict(ok bool) string {
	if ok {
		return "ok"
	}
	return "MISS"
}
