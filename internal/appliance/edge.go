package appliance

import (
	"context"
	"errors"

	"github.com/runtower/runtower/controlplane/ingress"
	"github.com/runtower/runtower/controlplane/ingress/remote"
	"github.com/runtower/runtower/internal/buildinfo"
)

// StartEdge starts the ingress alone, in front of an appliance on another host. It reads only the
// ui.network and ui.tls keys, and stores nothing but its own CA, if it is given no certificate.
func StartEdge(options Options, upstream, credentials string) (*Appliance, error) {
	a := &Appliance{options: options, failed: make(chan error, 1)}
	if err := a.startEdge(upstream, credentials); err != nil {
		return nil, errors.Join(err, a.stop())
	}
	options.Logger.Info("serving", "version", buildinfo.Read().Version, "url", a.URL, "ca", a.CAPath, "upstream", upstream)
	return a, nil
}

func (a *Appliance) startEdge(upstream, credentials string) error {
	if err := a.options.Dir.CheckPrivate(); err != nil {
		return err
	}
	link, err := remote.NewLink(remote.LinkOptions{Upstream: upstream, Credentials: credentials, Logger: a.options.Logger})
	if err != nil {
		return err
	}
	a.onStop(func(context.Context) error { link.Close(); return nil })
	f, err := a.openFront()
	if err != nil {
		return err
	}
	return a.serveFront(f, ingress.Options{Upstream: link, Health: link.Err})
}
