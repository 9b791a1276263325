package cli

import (
	"context"
	"crypto/tls"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/runtower/runtower/internal/appliance"
	"github.com/runtower/runtower/tlsca"
)

const healthTimeout = 8 * time.Second

func newHealthcheckCommand(g *globals) *cobra.Command {
	var url, caPath string
	cmd := &cobra.Command{
		Use:   "healthcheck",
		Short: "Exit 0 if the appliance answers, and 1 if not",
		Long: "Healthcheck asks the appliance that serves the workspace, whatever its port and allowlist.\n" +
			"With --url it asks an ingress as a client would.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			ctx, cancel := context.WithTimeout(cmd.Context(), healthTimeout)
			defer cancel()
			if err := g.checkHealth(ctx, url, caPath); err != nil {
				return err
			}
			_, err := fmt.Fprintln(cmd.OutOrStdout(), "ok")
			return err
		},
	}
	cmd.Flags().StringVar(&url, "url", "", "ask this `URL` instead, such as a remote ingress's plain HTTP port")
	cmd.Flags().StringVar(&caPath, "ca", "", "CA `FILE` to trust for --url (default: the system's)")
	return cmd
}

func (g *globals) checkHealth(ctx context.Context, url, caPath string) (err error) {
	if url == "" {
		store, err := g.config()
		if err != nil {
			return err
		}
		return appliance.CheckHealth(ctx, g.workspace(), store.Current())
	}
	if !strings.HasPrefix(url, "https://") && !strings.HasPrefix(url, "http://") {
		return usageErrorf("--url %q must start with https:// or http://", url)
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if caPath != "" {
		if config.RootCAs, err = tlsca.LoadPool(caPath); err != nil {
			return err
		}
	}
	return appliance.AskHealth(ctx, strings.TrimSuffix(strings.TrimSuffix(url, "/healthz"), "/"), &http.Transport{TLSClientConfig: config})
}
