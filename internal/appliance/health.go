package appliance

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/http"
	"strconv"

	"github.com/runtower/runtower/controlplane/config"
	"github.com/runtower/runtower/controlplane/ingress"
	"github.com/runtower/runtower/internal/workspace"
)

// CheckHealth returns nil if the appliance of a workspace answers. It asks on the service's socket, which
// no port, certificate or allowlist changes. That suffices: the process ends if any listener breaks.
func CheckHealth(ctx context.Context, dir workspace.Dir, cfg config.Config) error {
	if !cfg.UI.Enabled {
		address := net.JoinHostPort(cmp.Or(cfg.Gateway.Bind, "localhost"), strconv.Itoa(cfg.Gateway.Ports.GRPC))
		conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
		if err != nil {
			return fmt.Errorf("the gateway does not answer: %w", err)
		}
		return conn.Close()
	}
	err := AskHealth(ctx, "http://service", &http.Transport{
		DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
			return ingress.DialUnix(ctx, socketPath(dir))
		},
	})
	if err != nil {
		return fmt.Errorf("no appliance answers for the workspace %s: %w", dir, err)
	}
	return nil
}

// AskHealth returns nil if /healthz at baseURL answers 200.
func AskHealth(ctx context.Context, baseURL string, transport *http.Transport) error {
	defer transport.CloseIdleConnections()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, baseURL+"/healthz", nil)
	if err != nil {
		return err
	}
	answer, err := transport.RoundTrip(request)
	if err != nil {
		return err
	}
	defer answer.Body.Close()
	if answer.StatusCode != http.StatusOK {
		return fmt.Errorf("%s says %s", request.URL, answer.Status)
	}
	return nil
}
