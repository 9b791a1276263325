package cli

import (
	"cmp"
	"encoding/pem"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/runtower/runtower/controlplane/config"
	"github.com/runtower/runtower/internal/textfile"
	"github.com/runtower/runtower/tlsca"
)

// collectorConfig listens off the usual ports, so that it also starts on the appliance's own host.
const collectorConfig = `# Sends what programs on this host report on to Runtower:  otelcol --config otelcol.yaml
# If you move this directory, set RUNTOWER_CERT_DIR to its new place.
receivers:
  otlp:
    protocols:
      grpc: {endpoint: "127.0.0.1:14317"}
      http: {endpoint: "127.0.0.1:14318"}

exporters:
  otlp_grpc/runtower: # older Collectors call this type "otlp"
    endpoint: %q
    tls:
      ca_file: %q
      cert_file: %q
      key_file: %q
      reload_interval: 1h
    retry_on_failure:
      max_elapsed_time: 0s # never give up on a batch

service:
  pipelines:
    logs: {receivers: [otlp], exporters: [otlp_grpc/runtower]}
    metrics: {receivers: [otlp], exporters: [otlp_grpc/runtower]}
    traces: {receivers: [otlp], exporters: [otlp_grpc/runtower]}
`

// describeGateway adds to files what a sender needs to find the gateway and to trust it.
func (c *certIssue) describeGateway(cmd *cobra.Command, files *certFiles) error {
	store, err := c.config()
	if err != nil {
		return err
	}
	cfg := store.Current()
	address, err := url.Parse("//" + bracketed(cmp.Or(c.endpoint, gatewayHost(cfg))))
	if err != nil || address.Hostname() == "" || address.Path != "" || address.User != nil {
		return usageErrorf("--endpoint %q must be HOST or HOST:PORT, with no scheme", c.endpoint)
	}
	host := address.Hostname()
	port := cmp.Or(address.Port(), strconv.Itoa(cmp.Or(cfg.Gateway.Ports.GRPC, config.Default().Gateway.Ports.GRPC)))

	dir := files.dir
	if strings.ContainsAny(dir, "${}") { // the Collector would take these for its own syntax
		dir = "."
	}
	dir = "${env:RUNTOWER_CERT_DIR:-" + dir + "}/"
	files.collector = fmt.Appendf(nil, collectorConfig, net.JoinHostPort(host, port), dir+"ca.pem", dir+"client.pem", dir+"client.key")

	if cfg.Gateway.MTLS.CAPath != "" {
		notef(cmd, "Warning: otel_gateway.mtls.ca_path is set, so the gateway takes this certificate only if that file holds the output of 'runtower-cert ca'.")
	}
	if own := cfg.Gateway.MTLS; own.ServerCertPath != "" {
		files.serverRoots, err = certificatesIn(own.ServerCertPath, own.CAPath)
		return err
	}
	names := tlsca.HostNames(cfg.UI.Network.Hostnames...)
	_, parent, _ := strings.Cut(strings.ToLower(host), ".")
	if !slices.Contains(names, strings.ToLower(host)) && !slices.Contains(names, "*."+parent) {
		notef(cmd, "Warning: the gateway's certificate does not name %s. Add it to ui.network.hostnames and restart the appliance.", host)
	}
	return nil
}

// gatewayHost is the best guess at what a sender on another host calls this one.
func gatewayHost(cfg config.Config) string {
	bind, err := netip.ParseAddr(cfg.Gateway.Bind)
	if err == nil && bind.IsLoopback() {
		return bind.String()
	}
	for _, name := range cfg.UI.Network.Hostnames {
		if !strings.HasPrefix(name, "*") {
			return name
		}
	}
	if err == nil && !bind.IsUnspecified() {
		return bind.String()
	}
	host, _ := os.Hostname()
	return cmp.Or(host, "localhost")
}

// bracketed makes a bare IPv6 address fit for a URL.
func bracketed(host string) string {
	if addr, err := netip.ParseAddr(host); err == nil && addr.Is6() {
		return "[" + host + "]"
	}
	return host
}

// certificatesIn returns the certificates in PEM files, without any key that is kept beside them.
func certificatesIn(paths ...string) ([]byte, error) {
	var certificates []byte
	for _, path := range slices.DeleteFunc(paths, func(path string) bool { return path == "" }) {
		data, err := textfile.ReadFile(path, 4<<20)
		if err != nil {
			return nil, fmt.Errorf("otel_gateway.mtls: %w", err)
		}
		for block, rest := pem.Decode(data); block != nil; block, rest = pem.Decode(rest) {
			if block.Type == "CERTIFICATE" {
				certificates = append(certificates, pem.EncodeToMemory(block)...)
			}
		}
	}
	return certificates, nil
}
