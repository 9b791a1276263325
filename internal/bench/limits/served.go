package main

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"crypto/tls"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/runtower/runtower/tlsca"
)

// server is an appliance under the memory cap, with a client that its console and its gateway accept.
type server struct {
	URL      string `json:"url"`
	HTTPAddr string `json:"otlp_http"`

	process *exec.Cmd
	client  *http.Client
	token   string
}

func serve(bin, dir string) (*server, error) {
	workspace, sender := filepath.Join(dir, "served"), filepath.Join(dir, "sender")
	err := put(workspace, "runtower.yaml", "ui.network: {bind: 127.0.0.1, port: 0}\notel_gateway: {bind: 127.0.0.1, ports: {grpc: 0, http: 0}}")
	run := func(program string, args ...string) string {
		var output []byte
		if cmd := capped(bin, workspace, program, args...); err == nil {
			cmd.Stdin = strings.NewReader("correct horse battery")
			output, err = cmd.Output()
		}
		return strings.TrimSpace(string(output))
	}
	run("runtowerctl", "user", "create", "admin", "--password-stdin")
	run("runtower-cert", "issue", "sender", "--out", sender)
	s := &server{token: run("runtowerctl", "token", "create", "admin", "--name", "limits"), process: capped(bin, workspace, "runtower", "serve", "--json")}
	if err != nil {
		return nil, fmt.Errorf("prepare the workspace: %w", err)
	}
	stdout, err := s.process.StdoutPipe()
	if err == nil {
		err = s.process.Start()
	}
	if err != nil {
		return nil, err
	}
	if err = json.NewDecoder(stdout).Decode(s); err == nil {
		s.client, err = clientFor(workspace, sender)
	}
	if err != nil {
		s.stop()
		return nil, fmt.Errorf("start the appliance: %w", err)
	}
	return s, nil
}

func clientFor(workspace, sender string) (*http.Client, error) {
	identity, err := tls.LoadX509KeyPair(filepath.Join(sender, "client.pem"), filepath.Join(sender, "client.key"))
	if err != nil {
		return nil, err
	}
	roots, err := tlsca.LoadPool(filepath.Join(workspace, "state/ui_ca.pem"))
	if err != nil {
		return nil, err
	}
	gatewayCA, err := tlsca.OpenCA(filepath.Join(workspace, "state"), tlsca.OTLP, tlsca.Options{})
	if err != nil {
		return nil, err
	}
	roots.AppendCertsFromPEM(gatewayCA.PEM())
	config := &tls.Config{RootCAs: roots, Certificates: []tls.Certificate{identity}}
	return &http.Client{Transport: &http.Transport{TLSClientConfig: config, ForceAttemptHTTP2: true}}, nil
}

func (s *server) stop() {
	_ = s.process.Process.Kill()
	_ = s.process.Wait() // it tells only of the kill
}

// spaces is a body that never ends.
type spaces struct{}

func (spaces) Read(p []byte) (int, error) { return copy(p, bytes.Repeat([]byte(" "), len(p))), nil }

func (s *server) refusals() (refusals []refusal) {
	var member bytes.Buffer
	packer := gzip.NewWriter(&member)
	_, _ = packer.Write(make([]byte, 1<<20)) // a buffer cannot fail
	_ = packer.Close()
	text := func(format string, n int, filler string) io.Reader {
		return strings.NewReader(fmt.Sprintf(format, strings.Repeat(filler, n)))
	}
	logs := "https://" + s.HTTPAddr + "/v1/logs"
	for _, c := range []struct {
		name, url, encoding string
		body                io.Reader
		answer              string
	}{
		{"an endless request", s.URL + "/api/plans/preview", "", spaces{}, "413"},
		{"an endless sign-in", s.URL + "/api/auth/login", "", spaces{}, "413"},
		{"a request nested without end", s.URL + "/api/runs", "", text(`{"lab": %s`, 7<<20, "["), "400.*invalid_request"},
		{"a draft past 1 MiB", s.URL + "/api/plans/drafts", "", text(`{"yaml": "%s"}`, 7<<20, "x"), "413.*plan_too_large"},
		{"telemetry that unpacks to 10 GiB", logs, "gzip", text("%s", 10<<10, member.String()), "413"},
		{"endless telemetry", logs, "", spaces{}, "413"},
		{"telemetry past 64 levels", logs, "", text(`{"resourceLogs":[{"scopeLogs":[{"logRecords":[{"body":%s`, 500_000, `{"arrayValue":{"values":[`), "400"},
	} {
		refusals = append(refusals, refusal{fmt.Sprintf("%s, in %d MiB", c.name, applianceMiB), func() (time.Duration, error) {
			request, err := http.NewRequest(http.MethodPost, c.url, c.body)
			if err != nil {
				return 0, err
			}
			request.Header = http.Header{"Authorization": {"Bearer " + s.token}, "Content-Type": {"application/json"}}
			if c.encoding != "" {
				request.Header.Set("Content-Encoding", c.encoding)
			}
			began := time.Now()
			response, err := s.client.Do(request)
			if err != nil {
				return 0, err
			}
			defer response.Body.Close()
			body, _ := io.ReadAll(response.Body) // the status says enough if the rest is cut
			return time.Since(began), expect(fmt.Sprintf("%s %s", response.Status, body), "^"+c.answer)
		}})
	}
	return append(refusals, s.endlessHeaders("the console", s.URL), s.endlessHeaders("the gateway", logs))
}

// endlessHeaders writes by hand, since a client library refuses to send them.
func (s *server) endlessHeaders(name, url string) refusal {
	return refusal{fmt.Sprintf("endless headers to %s, in %d MiB", name, applianceMiB), func() (time.Duration, error) {
		config := s.client.Transport.(*http.Transport).TLSClientConfig.Clone()
		config.NextProtos = nil
		address, _, _ := strings.Cut(strings.TrimPrefix(url, "https://"), "/")
		began := time.Now()
		conn, err := tls.Dial("tcp", address, config)
		if err != nil {
			return 0, err
		}
		defer conn.Close()
		go func() { _, _ = io.Copy(conn, io.MultiReader(strings.NewReader("GET / HTTP/1.1\r\nName: x"), spaces{})) }()
		status, _ := bufio.NewReader(conn).ReadString('\n') // expect tells of an empty one
		return time.Since(began), expect(status, "^HTTP/1.1 431")
	}}
}

func expect(got, pattern string) error {
	if !regexp.MustCompile(pattern).MatchString(got) {
		return fmt.Errorf("expected %s, got %.400s", pattern, got)
	}
	return nil
}
