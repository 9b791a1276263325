package measure

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"
)

// The account that Serve creates.
const (
	Username = "bench"
	Password = "only for a benchmark"
)

// Appliance is a running "runtower serve".
type Appliance struct {
	URL    string `json:"url"`
	CAPath string `json:"ca_path"`
	// Token is an admin's bearer token.
	Token string
	// Startup is how long the appliance took until it served.
	Startup time.Duration
	Cmd     *exec.Cmd
}

// Serve starts the appliance from the directory that Build returned, on free loopback ports.
// It creates an admin if the workspace has no accounts.
func Serve(bin, workspace string) (*Appliance, error) {
	command := func(program string, args ...string) *exec.Cmd {
		cmd := exec.Command(filepath.Join(bin, program), append(args, "--workspace", workspace)...)
		cmd.Env = append(os.Environ(), "RUNTOWER_UI_NETWORK_BIND=127.0.0.1", "RUNTOWER_OTEL_GATEWAY_BIND=127.0.0.1", "RUNTOWER_LOG_LEVEL=warn")
		return cmd
	}
	if _, err := os.Stat(filepath.Join(workspace, "state", "users.json")); err != nil {
		create := command("runtowerctl", "user", "create", Username, "--password-stdin")
		create.Stdin = strings.NewReader(Password)
		if out, err := create.CombinedOutput(); err != nil {
			return nil, fmt.Errorf("create a user: %w: %s", err, out)
		}
	}
	token, err := command("runtowerctl", "token", "create", Username, "--name", fmt.Sprint("bench-", time.Now().UnixNano())).Output()
	if err != nil {
		return nil, fmt.Errorf("create a token: %w", err)
	}
	app := &Appliance{
		Token: strings.TrimSpace(string(token)),
		Cmd:   command("runtower", "serve", "--json", "--port", "0", "--otlp-grpc-port", "0", "--otlp-http-port", "0"),
	}
	app.Cmd.Stderr = os.Stderr
	stdout, err := app.Cmd.StdoutPipe()
	if err != nil {
		return nil, err
	}
	began := time.Now()
	if err := app.Cmd.Start(); err != nil {
		return nil, err
	}
	if err := json.NewDecoder(stdout).Decode(app); err != nil {
		app.Stop()
		return nil, fmt.Errorf("the appliance did not start: %w", err)
	}
	app.Startup = time.Since(began)
	return app, nil
}

// Stop ends the appliance as a service manager would.
func (a *Appliance) Stop() {
	_ = a.Cmd.Process.Signal(syscall.SIGTERM)
	_ = a.Cmd.Wait()
}
