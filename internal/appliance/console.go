package appliance

import (
	"errors"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"path/filepath"

	"github.com/runtower/runtower/audit"
	"github.com/runtower/runtower/controlplane"
	"github.com/runtower/runtower/controlplane/api"
	"github.com/runtower/runtower/controlplane/ingress"
	"github.com/runtower/runtower/controlplane/ingress/remote"
	"github.com/runtower/runtower/controlplane/webui"
	"github.com/runtower/runtower/internal/workspace"
)

// console is the appliance's ingress, before anything is served on it.
type console struct {
	*front
	// edges is the port for remote ingresses, or nil.
	edges    net.PacketConn
	receiver *remote.Receiver
}

// openConsole returns nil if the console is off. It tells the plane what the status shows.
func (a *Appliance) openConsole(plane *controlplane.Options) (_ *console, err error) {
	ui := a.options.Config.Current().UI
	if !ui.Enabled {
		return nil, nil
	}
	c := &console{}
	if c.front, err = a.openFront(); err != nil {
		return nil, err
	}
	if port := ui.Network.RemoteIngress.Port; port != 0 {
		if c.edges, err = a.listenUDP(ui.Network.Bind, port, "ui.network.remote_ingress.port"); err != nil {
			return nil, err
		}
	}
	c.receiver, err = remote.NewReceiver(remote.ReceiverOptions{
		StateDir: a.options.Dir.State(), Logger: a.options.Logger,
		Relay: func(w http.ResponseWriter, r *http.Request, client ingress.Client) { c.server.Relay(w, r, client) },
		OnRefusal: func(name string, from netip.Addr, reason string) {
			auditRefusal(plane.Audit, "ingress.refused", ingress.Client{ClientIP: from, Ingress: name}, reason)
		},
	})
	plane.CA, plane.Certificate, plane.Ingresses = c.ca, c.certificate, c.receiver
	return c, err
}

// serveConsole starts the service on its Unix socket, and the ingress in front of it.
func (a *Appliance) serveConsole(c *console, log *audit.Log) error {
	socket := socketPath(a.options.Dir)
	if err := a.serveService(socket); err != nil {
		return err
	}
	a.onStop(c.receiver.Shutdown) // runs after the ingress has ended the event streams
	err := a.serveFront(c.front, ingress.Options{Socket: socket, OnThrottle: func(client ingress.Client, _ string) {
		auditRefusal(log, "auth.login", client, ingress.ReasonRateLimited)
	}})
	if err == nil && c.edges != nil {
		a.serve("the port for remote ingresses", func() error { return c.receiver.Serve(c.edges) })
	}
	return err
}

func socketPath(dir workspace.Dir) string { return filepath.Join(dir.State(), "service.sock") }

// auditRefusal records what the ingress has turned away. That stays refused even if the row cannot be written.
func auditRefusal(log *audit.Log, action string, client ingress.Client, reason string) {
	_ = log.AppendStranger(audit.Event{
		Actor: audit.Actor{AuthProvider: "local"}, ClientIP: client.ClientIP.String(), Ingress: client.Ingress,
		Action: action, Outcome: audit.Denied, ReasonCode: reason,
	})
}

func (a *Appliance) serveService(socket string) error {
	listener, err := ingress.ListenUnix(socket)
	if err != nil {
		return err
	}
	service := &http.Server{
		Handler: api.New(a.Plane, api.Options{
			Pages:  webui.New(a.Plane, a.options.Logger),
			NewID:  IDs(a.options.Dir, a.options.Config.Current(), "request"),
			Logger: a.options.Logger,
		}),
		ErrorLog: slog.NewLogLogger(a.options.Logger.Handler(), slog.LevelWarn),
	}
	a.onStop(service.Shutdown)
	a.serve("the service's socket", func() error {
		if err := service.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			return err
		}
		return nil
	})
	return nil
}
