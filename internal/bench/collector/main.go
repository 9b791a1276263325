// Command collector measures the appliance's OTLP gateway beside a real
// OpenTelemetry Collector that writes to a file, both on mutual TLS.
//
// It is a module of its own, so that embedders do not inherit the Collector.
// Run it from its folder: go run . (the first build takes a few minutes).
package main

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// A workload is what the senders do, and the ratios to reach against the
// Collector's two file formats.
type workload struct {
	batch, senders         int
	overJSON, overProtobuf float64
}

const memoryLimitMiB = 64

type bench struct {
	dir      string
	pki      pki
	bin      string
	duration time.Duration
	rounds   int
	only     string
	verbose  bool
}

func main() {
	var b bench
	flag.DurationVar(&b.duration, "duration", 3*time.Second, "length of one measurement")
	flag.IntVar(&b.rounds, "rounds", 3, "measurements of each server; the median counts")
	flag.StringVar(&b.bin, "bin", "", "folder that holds runtower, runtower-cert and otelcol (default: build them)")
	flag.StringVar(&b.only, "only", "", "run only the comparisons whose name has this text")
	flag.BoolVar(&b.verbose, "v", false, "print every measurement")
	flag.Parse()
	if err := b.run(); err != nil {
		log.Fatal(err)
	}
}

func (b *bench) run() (err error) {
	if b.dir, err = os.MkdirTemp("", "runtower-bench-"); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(b.dir)) }()
	if b.bin == "" {
		b.bin = filepath.Join(b.dir, "bin")
		if err := build(b.bin); err != nil {
			return err
		}
	}
	if b.pki, err = newPKI(b.dir); err != nil {
		return err
	}
	for _, w := range []workload{{512, 8, 2, 1.5}, {10, 64, 1, 1}} {
		for _, transport := range []string{"grpc", "http"} {
			if err := b.compare(w, transport); err != nil {
				return err
			}
		}
	}
	if name := "issued config"; !strings.Contains(name, b.only) {
		return nil
	}
	return b.sendThroughCollector()
}

// compare takes turns between the servers, so that a busy spell hits all alike.
func (b *bench) compare(w workload, transport string) error {
	name := fmt.Sprintf("otlp %s, %d senders of %d records", transport, w.senders, w.batch)
	if !strings.Contains(name, b.only) {
		return nil
	}
	rates := map[string][]float64{}
	var peakMiB float64
	for range b.rounds {
		for _, kind := range []string{"runtower", "json", "proto"} {
			m, err := b.measure(kind, transport, w)
			if err != nil {
				return fmt.Errorf("%s, %s: %w", name, kind, err)
			}
			if b.verbose {
				log.Printf("%s, %s: %.0f records/s, %v of CPU a request, %.0f MiB", name, kind, m.rate, m.cpu, m.peakMiB)
			}
			rates[kind] = append(rates[kind], m.rate)
			if kind == "runtower" {
				peakMiB = max(peakMiB, m.peakMiB)
			}
		}
	}
	printRatio(name+", against JSON", median(rates["runtower"]), median(rates["json"]), w.overJSON)
	printRatio(name+", against protobuf", median(rates["runtower"]), median(rates["proto"]), w.overProtobuf)
	fmt.Printf("%s, memory: ours %.0f MiB (target %d MiB) %s\n", name, peakMiB, memoryLimitMiB, verdict(peakMiB <= memoryLimitMiB))
	return nil
}

type measurement struct {
	rate, peakMiB float64
	cpu           time.Duration
}

func (b *bench) measure(kind, transport string, w workload) (m measurement, err error) {
	s, err := b.start(kind)
	if err != nil {
		return m, err
	}
	requests, rate, err := load(transport, s.addresses[transport], b.pki.client, w, b.duration)
	peak, peakErr := s.peakMiB()
	if err = errors.Join(err, peakErr, s.stop()); err != nil {
		return m, err
	}
	state := s.cmd.ProcessState
	return measurement{rate: rate, peakMiB: peak, cpu: (state.UserTime() + state.SystemTime()) / time.Duration(requests)}, nil
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

func printRatio(name string, ours, peer, target float64) {
	fmt.Printf("%s: ours %.0fk records/s, peer %.0fk records/s, ratio %.2f (target %g) %s\n",
		name, ours/1000, peer/1000, ours/peer, target, verdict(ours/peer >= target))
}

func verdict(ok bool) string {
	if ok {
		return "ok"
	}
	return "MISS"
}
