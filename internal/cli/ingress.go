package cli

import (
	"net"
	"strings"

	"github.com/spf13/cobra"

	"github.com/runtower/runtower/controlplane/config"
	"github.com/runtower/runtower/internal/appliance"
)

// edgeFlags are the flags of "runtower ingress".
type edgeFlags struct {
	upstream, credentials, listen, httpPort, cert, key string
	allow, hostnames                                   []string
}

func newIngressCommand(g *globals) *cobra.Command {
	var f edgeFlags
	cmd := &cobra.Command{
		Use:   "ingress --upstream HOST:PORT --credentials DIR",
		Short: "Run the ingress alone, on an edge host",
		Long: "Ingress lets operators reach a lab's console through this host, which keeps no accounts, runs or policy.\n" +
			"Make its credentials on the appliance, with 'runtower-cert issue NAME --ingress'.\n\n" +
			"It reads the same ui.network and ui.tls keys as the appliance; the flags stand for those.\n" +
			"Without --cert it makes a CA of its own, in the workspace's state/.",
		Example: "  runtower ingress --upstream tower.lab.example:7443 --credentials edge-1 --listen :443 \\\n" +
			"    --allow 203.0.113.0/24 --cert fullchain.pem --key privkey.pem",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd, g) },
	}
	flags := cmd.Flags()
	flags.StringVar(&f.upstream, "upstream", "", "the appliance's `HOST:PORT` for remote ingresses, over UDP (required)")
	flags.StringVar(&f.credentials, "credentials", "", "`DIR` that runtower-cert wrote (required)")
	flags.StringVar(&f.listen, "listen", "", "`[ADDRESS]:PORT` for HTTPS (ui.network.bind and port; default :443)")
	flags.StringVar(&f.httpPort, "http-port", "", "`PORT` that only redirects to HTTPS and answers /healthz (ui.network.http_port)")
	flags.StringSliceVar(&f.allow, "allow", nil, "addresses and CIDR `RANGES` that may connect (ui.network.allowlist)")
	flags.StringSliceVar(&f.hostnames, "hostname", nil, "further `NAMES` by which clients call this host (ui.network.hostnames)")
	flags.StringVar(&f.cert, "cert", "", "public certificate chain `FILE`, reloaded when it changes (ui.tls.cert_path)")
	flags.StringVar(&f.key, "key", "", "its key `FILE` (ui.tls.key_path)")
	return cmd
}

func (f *edgeFlags) run(cmd *cobra.Command, g *globals) error {
	keys, err := f.keys()
	if err != nil {
		return err
	}
	store, err := g.configWith(keys)
	if err != nil {
		return err
	}
	ctx, stop := untilSignal(cmd)
	defer stop()
	logger := appliance.NewLogger(cmd.ErrOrStderr(), store.Current().Log)
	edge, err := appliance.StartEdge(appliance.Options{Dir: g.workspace(), Config: store, Logger: logger}, f.upstream, f.credentials)
	if err != nil {
		return err
	}
	if g.json {
		_ = printJSON(cmd, map[string]string{"url": edge.URL, "ca_path": edge.CAPath}) // a closed stdout is no reason to stop serving
	}
	return edge.Wait(ctx)
}

// keys returns the configuration that the flags stand for.
func (f *edgeFlags) keys() (map[string]string, error) {
	if host, port, err := net.SplitHostPort(f.upstream); err != nil || host == "" || port == "" || f.credentials == "" {
		return nil, usageErrorf("give the appliance as --upstream HOST:PORT, with no scheme, and this host's identity as --credentials DIR")
	}
	if (f.cert == "") != (f.key == "") {
		return nil, usageErrorf("--cert and --key go together")
	}
	keys := map[string]string{}
	for key, value := range map[string]string{
		"ui.network.http_port": f.httpPort, "ui.tls.cert_path": f.cert, "ui.tls.key_path": f.key,
		"ui.network.allowlist": strings.Join(f.allow, ","), "ui.network.hostnames": strings.Join(f.hostnames, ","),
	} {
		if value != "" {
			keys[key] = value
		}
	}
	if f.cert != "" {
		keys["ui.tls.mode"] = config.TLSProvided
	}
	if f.listen != "" {
		host, port, err := net.SplitHostPort(f.listen)
		if err != nil {
			return nil, usageErrorf("--listen %q must be ADDRESS:PORT or :PORT", f.listen)
		}
		keys["ui.network.bind"], keys["ui.network.port"] = host, port
	}
	return keys, nil
}
