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
		KeepSince: func() time.Time { return oldestActiveRun(runbundle.Workspace(a.options.Dir)) }, Logger: a.options.Logger,
	}
	if err := a.secureGateway(&options, all); err != nil {
		return nil, fmt.Errorf("otel_gateway.mtls: %w", err)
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
	ours := ca.Pool()
	options.TLS.ClientCAs = ours
	if own.CAPath != "" {
		if options.TLS.ClientCAs, err = tlsca.LoadPool(own.CAPath); err != nil {
			return err
		}
	}
	options.Authorize = func(cert *x509.Certificate) (otlpgw.Sender, error) {
		// The operator's file may list our CA beside theirs, and then our revocations still hold.
		if own.CAPath != "" && !issuedBy(ours, cert) {
			return otlpgw.Sender{Name: cert.Subject.CommonName}, nil
		}
		record, err := ca.Check(cert)
		return otlpgw.Sender{Name: record.Name, Lab: record.Lab()}, err
	}
	return nil
}

func issuedBy(roots *x509.CertPool, cert *x509.Certificate) bool {
	_, err := cert.Verify(x509.VerifyOptions{Roots: roots, CurrentTime: cert.NotAfter, KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageAny}})
	return err == nil
}

// oldestActiveRun is the time from which a run may still need the spool, or zero. A resume
// needs what arrived before it, and a continuation what arrived during its baseline.
func oldestActiveRun(ws runbundle.Workspace) (oldest time.Time) {
	holders, err := ws.Holders()
	if err != nil {
		return time.Unix(0, 0) // in doubt, everything stays
	}
	need := func(since time.Time) {
		if !since.IsZero() && (oldest.IsZero() || since.Before(oldest)) {
			oldest = since
		}
	}
	for id, holder := range holders {
		if holder.Verb == runbundle.VerbExport {
			continue
		}
		// A manifest that is missing has no start time.
		manifest, _ := ws.Bundle(id).Manifest()
		baseline, _ := ws.Bundle(manifest.BaselineRunRef).Manifest()
		need(holder.Since)
		need(manifest.StartedAt)
		need(baseline.StartedAt)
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
