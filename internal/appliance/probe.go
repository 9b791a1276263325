package appliance

import (
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"syscall"

	"github.com/runtower/runtower/controlplane/config"
	"github.com/runtower/runtower/internal/filelock"
	"github.com/runtower/runtower/internal/workspace"
)

func lockPath(dir workspace.Dir) string { return filepath.Join(dir.State(), "appliance.lock") }

// Serving reports whether an appliance has the workspace. It creates nothing.
func Serving(dir workspace.Dir) bool {
	if _, err := os.Stat(lockPath(dir)); err != nil {
		return false
	}
	unlock, err := filelock.Try(lockPath(dir))
	if err == nil {
		unlock()
	}
	return errors.Is(err, filelock.ErrHeld)
}

// PortFault is why a port cannot be taken, with the way out.
type PortFault struct {
	Err        error
	Privileged bool
}

// TryPorts takes every port that the configuration names, all at once as a start would, and lets them go.
func TryPorts(cfg config.Config) (faults []PortFault) {
	ui, gateway := cfg.UI.Network, cfg.Gateway
	for _, p := range []struct {
		on, udp   bool
		key, bind string
		port      int
	}{
		{cfg.UI.Enabled, false, "ui.network.port", ui.Bind, ui.Port},
		{cfg.UI.Enabled && ui.HTTPPort != 0, false, "ui.network.http_port", ui.Bind, ui.HTTPPort},
		{cfg.UI.Enabled && ui.RemoteIngress.Port != 0, true, "ui.network.remote_ingress.port", ui.Bind, ui.RemoteIngress.Port},
		{gateway.Enabled, false, "otel_gateway.ports.grpc", gateway.Bind, gateway.Ports.GRPC},
		{gateway.Enabled, false, "otel_gateway.ports.http", gateway.Bind, gateway.Ports.HTTP},
	} {
		if !p.on {
			continue
		}
		held, err := take(p.udp, net.JoinHostPort(p.bind, strconv.Itoa(p.port)))
		if err != nil {
			faults = append(faults, PortFault{explainListen(err, p.port, p.key), errors.Is(err, syscall.EACCES)})
			continue
		}
		defer held.Close()
	}
	return faults
}

func take(udp bool, address string) (io.Closer, error) {
	if udp {
		return net.ListenPacket("udp", address)
	}
	return net.Listen("tcp", address)
}
