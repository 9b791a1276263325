package main

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

const oneAssetLab = "assets: [{asset_id: bench-01, connection: local}]"

// sendThroughCollector proves the issued configuration: the Collector, with that and
// the sample agent file, ships a sample plan's log lines, and the plan must pass.
func (b *bench) sendThroughCollector() (err error) {
	appliance, grpcPort, httpPort, err := b.newServer()
	if err != nil {
		return err
	}
	if err := appliance.serve(b.bin, fmt.Sprintf(runtowerConfig, grpcPort, httpPort)); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, appliance.stop()) }()
	run := func(program string, args ...string) error {
		output, err := exec.Command(filepath.Join(b.bin, program), append(args, "--workspace", appliance.dir)...).CombinedOutput()
		if err != nil {
			return fmt.Errorf("%s: %w\n%s", program, err, bytes.TrimSpace(output))
		}
		return nil
	}

	agent := &server{dir: filepath.Join(b.dir, "certs"), addresses: map[string]string{"grpc": "127.0.0.1:14317"}}
	if err := os.WriteFile(filepath.Join(appliance.dir, "labs", "default.yaml"), []byte(oneAssetLab), 0o600); err != nil {
		return err
	}
	if err := run("runtower-cert", "issue", "bench-01", "--out", agent.dir); err != nil {
		return err
	}
	// Only this run's file is shipped, and from its start, so that no line races the Collector's first look.
	sampleLog := fmt.Sprintf("/tmp/runtower-sample-%d/bench-01.log", os.Getuid())
	defer func() { _ = os.Remove(sampleLog) }()
	narrow := filepath.Join(agent.dir, "narrow.yaml")
	if err := os.WriteFile(narrow, fmt.Appendf(nil, "receivers: {file_log: {include: [%s], start_at: beginning}}", sampleLog), 0o600); err != nil {
		return err
	}
	err = agent.run(filepath.Join(b.bin, "otelcol"),
		"--config", filepath.Join(agent.dir, "otelcol.yaml"), "--config", filepath.Join(root, "examples/collector/agent.yaml"), "--config", narrow)
	if err != nil {
		return err
	}
	err = run("runtower", "orchestrate", "simulate", "--plan", filepath.Join(root, "examples/plans/sign-in-logging.yaml"))
	if err = errors.Join(err, agent.stop()); err == nil {
		fmt.Println("otlp, a Collector with the issued config ships a sample plan's lines: ok")
	}
	return err
}
