package appliance

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"time"

	"github.com/runtower/runtower/controlplane/config"
	"github.com/runtower/runtower/otlpgw"
	"github.com/runtower/runtower/runbundle"
	"github.com/runtower/runtower/tlsca"
)

// startGateway returns nil if the gateway is off.
func (a *Appliance) startGateway() (*otlpgw.Gateway, error) {
	all := a.options.Config.Current()
	cfg := all.Gateway
	if !cfg.Enabled {
		return nil, nil
	}
	grpc, err := a.listen(cfg.Bind, cfg.Ports.GRPC, "otel_gateway.ports.grpc")
	if err != nil {
		return nil, err
	}
	http, err := a.listen(cfg.Bind, cfg.Ports.HTTP, "otel_gateway.ports.http")
	if err != nil {
		return nil, err
	}
	options := otlpgw.Options{
		Dir: a.options.Dir.Telemetry(), MaxInflightBytes: cfg.MaxInflightBytes, MinFree: uint64(all.Storage.MinFreeBytes),
		MaxBytes: cfg.Retention.MaxBytes, MaxAge: time.Duration(cfg.Retention.MaxAgeSeconds) * time.Second,
		KeepSince: a.oldestActiveVerb, Logger: a.options.Logger,
	}
	if err := a.secureGateway(&options, all); err != nil {
		return nil, err
	}
	if options.Forward, err = forwarding(cfg.Forward); err != nil {
		return nil, fmt.Errorf("otel_gateway.forward: %w", err)
	}
	gateway, err := otlpgw.New(options)
	if err != nil {
		return nil, err
	}
	a.onStop(gateway.Shutdown)
	a.serve("the gateway", func() error { return gateway.Serve(grpc, http) })
	a.GRPCAddr, a.HTTPAddr = dialAddress(grpc), dialAddress(http)
	return gateway, nil
}

// secureGateway sets the gateway's certificate and whom it trusts: Runtower's OTLP CA, or the operator's.
func (a *Appliance) secureGateway(options *otlpgw.Options, cfg config.Config) error {
	own := cfg.Gateway.MTLS
	ca, err := tlsca.OpenCA(a.options.Dir.State(), tlsca.OTLP, tlsca.Options{})
	if err != nil {
		return err
	}
	var certificate *tlsca.ServerCert
	if own.ServerCertPath != "" {
		certificate, err = tlsca.LoadPair(own.ServerCertPath, own.ServerKeyPath, a.options.Logger)
	} else {
		certificate, err = ca.Server(tlsca.ServerOptions{Names: tlsca.HostNames(cfg.UI.Network.Hostnames...), Logger: a.options.Logger})
	}
	if err != nil {
		return err
	}
	options.TLS = certificate.TLSConfig()
	if own.CAPath != "" {
		options.TLS.ClientCAs, err = tlsca.LoadPool(own.CAPath)
		return err
	}
	options.TLS.ClientCAs = ca.Pool()
	options.Authorize = func(cert *x509.Certificate) (otlpgw.Sender, error) {
		record, err := ca.Check(cert)
		return otlpgw.Sender{Name: record.Name, Lab: record.Lab()}, err
	}
	return nil
}

// oldestActiveVerb is the time from which a run may still need the spool, or zero.
func (a *Appliance) oldestActiveVerb() (oldest time.Time) {
	holders, _ := runbundle.Workspace(a.options.Dir).Holders()
	for _, holder := range holders {
		if oldest.IsZero() || holder.Since.Before(oldest) {
			oldest = holder.Since
		}
	}
	return oldest
}

func forwarding(cfg config.Forward) (forward otlpgw.Forward, err error) {
	forward = otlpgw.Forward{
		Endpoint: cfg.Endpoint, Protocol: cfg.Protocol, Insecure: cfg.Insecure, Headers: cfg.Headers,
		TLS: &tls.Config{MinVersion: tls.VersionTLS12},
	}
	if cfg.CAPath != "" {
		if forward.TLS.RootCAs, err = tlsca.LoadPool(cfg.CAPath); err != nil {
			return forward, err
		}
	}
	if cfg.CertPath != "" {
		forward.TLS.Certificates = make([]tls.Certificate, 1)
		forward.TLS.Certificates[0], err = tls.LoadX509KeyPair(cfg.CertPath, cfg.KeyPath)
	}
	return forward, err
}
