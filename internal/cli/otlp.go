package cli

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/runtower/runtower/internal/otlpclient"
	"github.com/runtower/runtower/internal/textfile"
	"github.com/runtower/runtower/tlsca"
)

func newOTLPCommand(g *globals) *cobra.Command {
	return group("otlp", "Try out the telemetry gateway", newOTLPSendCommand(g))
}

func newOTLPSendCommand(g *globals) *cobra.Command {
	var certDir string
	var options otlpclient.Options
	var timeout time.Duration
	cmd := &cobra.Command{
		Use:   "send --cert-dir DIR --endpoint HOST:PORT TEXT",
		Short: "Send one log record, to prove a sender's set-up",
		Long: "Send delivers TEXT as one log record, under the certificate that 'runtower-cert issue' put in DIR.\n" +
			"It succeeds once the gateway has the record on disk. It needs no workspace.",
		Example: "  runtowerctl otlp send --cert-dir certs/web-01 --endpoint tower.example.net:4317 'hello'",
		Args:    cobra.ExactArgs(1),
	}
	cmd.Flags().StringVar(&certDir, "cert-dir", "", "the `DIR` with client.pem, client.key and ca.pem (required)")
	cmd.Flags().StringVar(&options.Endpoint, "endpoint", "", "the gateway's `HOST:PORT` (required)")
	cmd.Flags().StringVar(&options.Protocol, "protocol", "grpc", "grpc or http")
	cmd.Flags().DurationVar(&timeout, "timeout", 10*time.Second, "how long to wait for the answer")
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		if _, _, err := net.SplitHostPort(options.Endpoint); err != nil || certDir == "" {
			return usageErrorf("give --cert-dir DIR and --endpoint HOST:PORT, such as localhost:4317")
		}
		if options.TLS, err = senderTLS(certDir); err != nil {
			return fmt.Errorf("--cert-dir: %w; 'runtower-cert issue NAME --out DIR' writes what it needs", err)
		}
		client, err := otlpclient.New(options)
		if err != nil {
			return usageErrorf("%w", err)
		}
		defer client.Close()
		ctx, cancel := context.WithTimeout(cmd.Context(), timeout)
		defer cancel()
		sender := options.TLS.Certificates[0].Leaf.Subject.CommonName
		request := otlpclient.LogRequest(map[string]string{"service.name": "runtowerctl"}, args[0])
		if rejected, err := client.Export(ctx, otlpclient.Logs, request); err != nil {
			return explainSend(ctx, options, err)
		} else if rejected > 0 {
			return fmt.Errorf("%s answered, but refused the record", options.Endpoint)
		}
		if g.json {
			return printJSON(cmd, map[string]string{"sender": sender, "endpoint": options.Endpoint})
		}
		notef(cmd, "%s stored the record as sent by %s.", options.Endpoint, printable(sender))
		return nil
	}
	return cmd
}

func senderTLS(dir string) (*tls.Config, error) {
	const limit = 1 << 20
	cert, certErr := textfile.ReadFile(filepath.Join(dir, "client.pem"), limit)
	key, keyErr := textfile.ReadFile(filepath.Join(dir, "client.key"), limit)
	roots, rootsErr := tlsca.LoadPool(filepath.Join(dir, "ca.pem"))
	for _, err := range []error{certErr, keyErr, rootsErr} {
		if err != nil {
			return nil, err
		}
	}
	pair, err := tls.X509KeyPair(cert, key)
	return &tls.Config{RootCAs: roots, Certificates: []tls.Certificate{pair}, MinVersion: tls.VersionTLS12}, err
}

// explainSend shakes hands once more by itself, since gRPC turns the cause of a failure into text.
func explainSend(ctx context.Context, options otlpclient.Options, failure error) error {
	err := shakeHands(ctx, options)
	var hint string
	switch leaf := options.TLS.Certificates[0].Leaf; {
	case time.Now().After(leaf.NotAfter):
		hint = "client.pem expired on " + leaf.NotAfter.Format(time.DateOnly) + ": issue it again with --renew"
	case errors.As(err, new(x509.HostnameError)):
		hint = "add this name to ui.network.hostnames and restart the appliance"
	case errors.As(err, new(x509.UnknownAuthorityError)):
		hint = "ca.pem does not vouch for this server: check that this is the gateway's port, on the appliance that issued the certificate"
	case errors.Is(err, errNotTrusted):
		hint = "check that this appliance issued client.pem or, if otel_gateway.mtls.ca_path is set, that the file held its CA when the appliance started"
	case err != nil:
		hint = "check that the appliance runs, that otel_gateway.bind and its port are as you think, and that no firewall is between"
	default:
		hint = "see 'runtower-cert list' and the gateway's state on the status page"
	}
	if err != nil && ctx.Err() == nil {
		failure = err
	}
	return fmt.Errorf("%s did not take the record: %w; %s", options.Endpoint, failure, hint)
}

var errNotTrusted = errors.New("it does not accept the client certificate")

func shakeHands(ctx context.Context, options otlpclient.Options) error {
	config := options.TLS.Clone()
	config.NextProtos = []string{"h2", "http/1.1"}
	conn, err := (&tls.Dialer{Config: config}).DialContext(ctx, "tcp", options.Endpoint)
	if err != nil {
		return err
	}
	defer conn.Close()
	if conn.(*tls.Conn).ConnectionState().NegotiatedProtocol != "h2" {
		return nil
	}
	// In TLS 1.3 a server judges the client after the client's handshake is over. The gateway then
	// speaks first, or hangs up.
	stop := context.AfterFunc(ctx, func() { _ = conn.Close() }) // which ends the read
	defer stop()
	if _, err := conn.Read(make([]byte, 1)); err != nil && ctx.Err() == nil {
		return errNotTrusted
	}
	return nil
}
