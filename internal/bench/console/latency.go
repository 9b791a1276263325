package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/runtower/runtower/controlplane/client"
	"github.com/runtower/runtower/internal/bench/measure"
)

const samples = 300

// benchLatency times the whole way: from an action's standard output through the orchestrator's
// redaction, the log file, the service and the ingress to a client over TLS.
func benchLatency(api *client.Client, dir string) error {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Minute)
	defer cancel()
	fifo := filepath.Join(dir, "lines")
	if err := syscall.Mkfifo(fifo, 0o600); err != nil {
		return err
	}
	// Opening both ends does not wait for the action.
	action, err := os.OpenFile(fifo, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	defer action.Close()
	runID, err := api.StartPlan(ctx, fmt.Appendf(nil, "name: latency\nsteps: [{id: echo, run: cat %s}]", fifo), client.StartOptions{})
	if err != nil {
		return err
	}
	received, sent := io.Pipe()
	go func() {
		_, err := api.FollowLog(ctx, runID, 0, sent)
		sent.CloseWithError(err)
	}()

	lines := bufio.NewScanner(received)
	var times []time.Duration
	for i := range samples + 1 {
		time.Sleep(rand.N(50 * time.Millisecond)) // so as not to fall in step with any timer
		line, start := fmt.Sprintf("sample %d.", i), time.Now()
		fmt.Fprintln(action, line)
		for !strings.HasSuffix(lines.Text(), line) {
			if !lines.Scan() {
				return fmt.Errorf("the log ended before %q: %w", line, lines.Err())
			}
		}
		times = append(times, time.Since(start))
	}
	times = times[1:] // the first waited for the run to start
	measure.AtMost("a line of output reaches a client, p95", measure.Percentile(times, 95).Seconds()*1000, 100, "ms")
	if err := action.Close(); err != nil {
		return err
	}
	_, err = io.Copy(io.Discard, received)
	return err
}
