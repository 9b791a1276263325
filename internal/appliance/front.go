package appliance

import (
	"fmt"
	"net"
	"net/netip"
	"strings"
	"time"

	"github.com/runtower/runtower/controlplane/config"
	"github.com/runtower/runtower/controlplane/ingress"
	"github.com/runtower/runtower/tlsca"
)

// front is an ingress with its ports and certificate. It is the same on the appliance and on an edge host.
type front struct {
	https, plain net.Listener
	// ca is nil if the operator provides the certificate.
	ca          *tlsca.CA
	certificate *tlsca.ServerCert
	names       []string
	server      *ingress.Server
}

// openFront takes the ports and gets the certificate, but serves nothing yet.
func (a *Appliance) openFront() (_ *front, err error) {
	ui := a.options.Config.Current().UI
	f := &front{names: tlsca.HostNames(ui.Network.Hostnames...)}
	if f.https, err = a.listen(ui.Network.Bind, ui.Network.Port, "ui.network.port"); err != nil {
		return nil, err
	}
	if bound := f.https.Addr().(*net.TCPAddr).IP; !bound.IsUnspecified() {
		f.names = append(f.names, bound.String())
	}
	if ui.Network.HTTPPort != 0 {
		if f.plain, err = a.listen(ui.Network.Bind, ui.Network.HTTPPort, "ui.network.http_port"); err != nil {
			return nil, err
		}
	}
	if ui.TLS.Mode == config.TLSProvided {
		if f.certificate, err = tlsca.LoadPair(ui.TLS.CertPath, ui.TLS.KeyPath, a.options.Logger); err != nil {
			return nil, fmt.Errorf("ui.tls.cert_path and key_path: %w", err)
		}
		if end := f.certificate.NotAfter(); time.Now().After(end) {
			a.options.Logger.Warn("the provided certificate has expired; replace its files", "path", ui.TLS.CertPath, "not_after", end)
		}
		return f, nil
	}
	if f.ca, err = tlsca.OpenCA(a.options.Dir.State(), tlsca.UI, tlsca.Options{}); err != nil {
		return nil, err
	}
	a.CAPath = f.ca.Path()
	f.certificate, err = f.ca.Server(tlsca.ServerOptions{Names: f.names, Keep: !ui.TLS.RotateLeafOnStart, Logger: a.options.Logger})
	return f, err
}

// serveFront starts the ingress. Options says where it sends requests.
func (a *Appliance) serveFront(f *front, options ingress.Options) (err error) {
	options.TLS, options.Logger = f.certificate.TLSConfig(), a.options.Logger
	options.Allowlist = func() []netip.Prefix { return a.options.Config.Current().UI.Network.Allowlist.Prefixes() }
	// A provided certificate may gain names while the ingress runs.
	options.Hosts = func() []string { return append(f.certificate.Names(), f.names...) }
	if f.server, err = ingress.New(options); err != nil {
		return err
	}
	a.onStop(f.server.Shutdown)
	a.serve("the console's port", func() error { return f.server.Serve(f.https) })
	if f.plain != nil {
		a.serve("the plain HTTP port", func() error { return f.server.ServeRedirect(f.plain, portOf(f.https)) })
	}
	a.URL = "https://" + strings.TrimSuffix(dialAddress(f.https), ":443")
	return nil
}
