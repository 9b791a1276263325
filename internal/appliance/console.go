package appliance

import (
	"errors"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"

	"github.com/runtower/runtower/audit"
	"github.com/runtower/runtower/controlplane"
	"github.com/runtower/runtower/controlplane/api"
	"github.com/runtower/runtower/controlplane/config"
	"github.com/runtower/runtower/controlplane/ingress"
	"github.com/runtower/runtower/tlsca"
)

// Too many sign-in attempts came from one address in a minute; wait as long as Retry-After says.
const reasonRateLimited = "auth_rate_limited"

// console is the ingress's ports and certificate, before anything is served on them.
type console struct {
	https, plain net.Listener
	certificate  *tlsca.ServerCert
	hosts        []string
}

// openConsole returns nil if the console is off. It tells the plane of the certificate.
func (a *Appliance) openConsole(plane *controlplane.Options) (_ *console, err error) {
	ui := a.options.Config.Current().UI
	if !ui.Enabled {
		return nil, nil
	}
	c := &console{hosts: tlsca.HostNames(ui.Network.Hostnames...)}
	if c.https, err = a.listen(ui.Network.Bind, ui.Network.Port, "ui.network.port"); err != nil {
		return nil, err
	}
	if ui.Network.HTTPPort != 0 {
		if c.plain, err = a.listen(ui.Network.Bind, ui.Network.HTTPPort, "ui.network.http_port"); err != nil {
			return nil, err
		}
	}
	if ui.TLS.Mode == config.TLSProvided {
		if c.certificate, err = tlsca.LoadPair(ui.TLS.CertPath, ui.TLS.KeyPath, a.options.Logger); err != nil {
			return nil, err
		}
		c.hosts = slices.Concat(c.hosts, c.certificate.Names())
	} else {
		if plane.CA, err = tlsca.OpenCA(a.options.Dir.State(), tlsca.UI, tlsca.Options{}); err != nil {
			return nil, err
		}
		a.CAPath = plane.CA.Path()
		c.certificate, err = plane.CA.Server(tlsca.ServerOptions{Names: c.hosts, Keep: !ui.TLS.RotateLeafOnStart, Logger: a.options.Logger})
	}
	plane.Certificate = c.certificate
	return c, err
}

// serveConsole starts the service on its Unix socket, and the ingress in front of it.
func (a *Appliance) serveConsole(c *console, log *audit.Log) error {
	socket := filepath.Join(a.options.Dir.State(), "service.sock")
	if err := a.serveService(socket); err != nil {
		return err
	}
	front, err := ingress.New(ingress.Options{
		TLS: c.certificate.TLSConfig(), Socket: socket, Hosts: c.hosts, Logger: a.options.Logger,
		Allowlist: func() []netip.Prefix { return a.options.Config.Current().UI.Network.Allowlist.Prefixes() },
		OnThrottle: func(client ingress.Client, _ string) {
			_ = log.AppendStranger(audit.Event{ // the attempt is refused either way
				Actor: audit.Actor{AuthProvider: "local"}, ClientIP: client.ClientIP.String(), Ingress: client.Ingress,
				Action: "auth.login", Outcome: audit.Denied, ReasonCode: reasonRateLimited,
			})
		},
	})
	if err != nil {
		return err
	}
	a.onStop(front.Shutdown)
	a.serve("the console's port", func() error { return front.Serve(c.https) })
	if c.plain != nil {
		a.serve("the plain HTTP port", func() error { return front.ServeRedirect(c.plain, portOf(c.https)) })
	}
	a.URL = "https://" + strings.TrimSuffix(dialAddress(c.https), ":443")
	return nil
}

func (a *Appliance) serveService(socket string) error {
	listener, err := ingress.ListenUnix(socket)
	if err != nil {
		return err
	}
	service := &http.Server{
		Handler: api.New(a.Plane, api.Options{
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
