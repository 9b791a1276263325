package main

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"syscall"
	"time"
)

// root is the checkout, as seen from this folder.
const root = "../../.."

const runtowerConfig = `
ui: {network: {bind: 127.0.0.1, port: 0}}
otel_gateway:
  bind: 127.0.0.1
  ports: {grpc: %[1]s, http: %[2]s}
`

// sharedCertificate goes on from runtowerConfig.
const sharedCertificate = "  mtls: {ca_path: %[3]q, server_cert_path: %[3]q, server_key_path: %[4]q}"

const collectorConfig = `
receivers:
  otlp:
    protocols:
      grpc: {endpoint: "127.0.0.1:%[1]s", tls: &tls {client_ca_file: %[3]q, cert_file: %[3]q, key_file: %[4]q}}
      http: {endpoint: "127.0.0.1:%[2]s", tls: *tls}
exporters:
  file: {path: %[5]q, format: %[6]s}
service:
  telemetry: {metrics: {level: none}, logs: {level: warn}}
  pipelines:
    logs: {receivers: [otlp], exporters: [file]}
`

// build compiles both sides as they are released.
func build(bin string) error {
	for dir, packages := range map[string]string{root: "./cmd/...", ".": "./otelcol"} {
		cmd := exec.Command("go", "build", "-o", bin+string(filepath.Separator), packages)
		cmd.Dir, cmd.Env = dir, append(os.Environ(), "CGO_ENABLED=0")
		if output, err := cmd.CombinedOutput(); err != nil {
			return fmt.Errorf("building %s: %w\n%s", packages, err, output)
		}
	}
	return nil
}

// server is a running process, and a folder that goes when it stops.
type server struct {
	cmd       *exec.Cmd
	dir       string
	addresses map[string]string // by transport
	output    bytes.Buffer
}

// newServer picks a folder and two free ports.
func (b *bench) newServer() (s *server, grpcPort, httpPort string, err error) {
	s = &server{addresses: map[string]string{}}
	ports := map[string]string{}
	for _, transport := range []string{"grpc", "http"} {
		l, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return nil, "", "", err
		}
		defer l.Close()
		s.addresses[transport], ports[transport] = l.Addr().String(), strconv.Itoa(l.Addr().(*net.TCPAddr).Port)
	}
	s.dir, err = os.MkdirTemp(b.dir, "server-")
	return s, ports["grpc"], ports["http"], err
}

// start runs the whole appliance, or the Collector writing the given format.
func (b *bench) start(kind string) (*server, error) {
	s, grpcPort, httpPort, err := b.newServer()
	if err != nil {
		return nil, err
	}
	if kind == "runtower" {
		return s, s.serve(b.bin, fmt.Sprintf(runtowerConfig+sharedCertificate, grpcPort, httpPort, b.pki.certPath, b.pki.keyPath))
	}
	path := filepath.Join(s.dir, "config.yaml")
	config := fmt.Appendf(nil, collectorConfig, grpcPort, httpPort, b.pki.certPath, b.pki.keyPath, filepath.Join(s.dir, "out"), kind)
	if err := os.WriteFile(path, config, 0o600); err != nil {
		return nil, err
	}
	return s, s.run(filepath.Join(b.bin, "otelcol"), "--config", path)
}

// serve runs the appliance, with the folder as its workspace.
func (s *server) serve(bin, config string) error {
	if err := os.WriteFile(filepath.Join(s.dir, "runtower.yaml"), []byte(config), 0o600); err != nil {
		return err
	}
	return s.run(filepath.Join(bin, "runtower"), "serve", "--workspace", s.dir)
}

// run starts the program and waits until it listens.
func (s *server) run(program string, args ...string) error {
	s.cmd = exec.Command(program, args...)
	s.cmd.Stdout, s.cmd.Stderr = &s.output, &s.output
	if err := s.cmd.Start(); err != nil {
		return err
	}
	for _, address := range s.addresses {
		err := eventually(func() error {
			conn, err := net.Dial("tcp", address)
			if err != nil {
				return err
			}
			return conn.Close()
		})
		if err != nil {
			return errors.Join(err, s.stop())
		}
	}
	return nil
}

func eventually(try func() error) (err error) {
	for deadline := time.Now().Add(30 * time.Second); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		if err = try(); err == nil {
			break
		}
	}
	return err
}

func (s *server) peakMiB() (float64, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.cmd.Process.Pid))
	match := regexp.MustCompile(`VmHWM:\s*(\d+) kB`).FindSubmatch(status)
	if match == nil {
		return 0, errors.Join(errors.New("no peak memory in /proc"), err)
	}
	kib, err := strconv.ParseFloat(string(match[1]), 64)
	return kib / 1024, err
}

func (s *server) stop() error {
	_ = s.cmd.Process.Signal(syscall.SIGTERM) // Wait tells if it had died
	err := s.cmd.Wait()
	if err != nil {
		err = fmt.Errorf("%s: %w\n%s", s.cmd.Path, err, s.output.Bytes())
	}
	return errors.Join(err, os.RemoveAll(s.dir))
}
