package cli

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"os"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/runtower/runtower/controlplane/config"
	"github.com/runtower/runtower/internal/appliance"
	"github.com/runtower/runtower/internal/demo"
)

const demoBanner = `
Runtower is ready.

  URL        %s
  Username   %s
  Password   %s
  CA         %s
  Workspace  %s

Your browser warns of the certificate until it trusts that CA. Each start sets a new
password. Ctrl-C stops the demo.
`

func newDemoCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Try Runtower on this machine, with a login, sample plans and real runs",
		Long: "Demo is 'serve' on loopback in ./demo-workspace. Its first start adds a user, two labs whose\n" +
			"assets are this machine and the sample plans, and runs some of them. While it serves, a small\n" +
			"shipper sends the samples' log files to the gateway.",
		Args: cobra.NoArgs,
	}
	overrides := listenFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		g.workspaceFlag = cmp.Or(g.workspaceFlag, os.Getenv("RUNTOWER_WORKSPACE"), "demo-workspace")
		d := &demo.Demo{Dir: g.workspace(), Audited: g.audited}
		if err := d.Prepare(); err != nil {
			return err
		}
		flags := overrides()
		if err := g.chooseDemoAddresses(flags); err != nil {
			return err
		}
		return g.runAppliance(cmd, flags, func(ctx context.Context, a *appliance.Appliance) error { return g.showDemo(ctx, cmd, d, a) })
	}
	return cmd
}

// chooseDemoAddresses keeps to loopback unless an address is configured, and moves off a port that
// cannot be had unless a flag or the environment asked for it.
func (g *globals) chooseDemoAddresses(flags map[string]string) error {
	store, err := g.configWith(flags)
	if err != nil {
		return err
	}
	cfg := store.Current()
	const loopback, consoleBind, gatewayBind = "127.0.0.1", "ui.network.bind", "otel_gateway.bind"
	flags[consoleBind], flags[gatewayBind] = cmp.Or(cfg.UI.Network.Bind, loopback), cmp.Or(cfg.Gateway.Bind, loopback)
	for key, address := range map[string]string{
		"ui.network.port":         net.JoinHostPort(flags[consoleBind], strconv.Itoa(cfg.UI.Network.Port)),
		"otel_gateway.ports.grpc": net.JoinHostPort(flags[gatewayBind], strconv.Itoa(cfg.Gateway.Ports.GRPC)),
		"otel_gateway.ports.http": net.JoinHostPort(flags[gatewayBind], strconv.Itoa(cfg.Gateway.Ports.HTTP)),
	} {
		if flags[key] != "" || os.Getenv(config.EnvName(key)) != "" {
			continue
		}
		if listener, err := net.Listen("tcp", address); err != nil {
			flags[key] = "0"
		} else if err := listener.Close(); err != nil {
			return err
		}
	}
	return nil
}

func (g *globals) showDemo(ctx context.Context, cmd *cobra.Command, d *demo.Demo, a *appliance.Appliance) error {
	password, err := d.Password()
	if err == nil && a.GRPCAddr != "" {
		err = d.Ship(ctx, a.GRPCAddr)
	}
	if err != nil {
		return err
	}
	ready := false
	err = d.Fill(ctx, a.Plane, func() {
		if ready = true; !g.json {
			fmt.Fprintf(cmd.OutOrStdout(), demoBanner, a.URL, demo.Username, password, a.CAPath, d.Dir)
			return
		}
		_ = printJSON(cmd, struct { // whoever cannot read it has gone
			*appliance.Appliance
			Username string `json:"username"`
			Password string `json:"password"`
		}{a, demo.Username, password})
	})
	// From here on someone may be using the demo, and may well have paused its runs.
	if ready && err != nil && ctx.Err() == nil {
		notef(cmd, "The rest of the sample runs is left out: %v", err)
		return nil
	}
	return err
}
