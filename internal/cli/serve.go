package cli

import (
	"context"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	samples "github.com/runtower/runtower/examples/plans"
	"github.com/runtower/runtower/internal/appliance"
)

func newServeCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run the appliance",
		Long: "Serve runs the console, its API and the telemetry gateway until it is told to stop.\n" +
			"It creates what the workspace lacks, but never a user: see 'runtowerctl user create'.",
		Args: cobra.NoArgs,
	}
	overrides := listenFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		return g.runAppliance(cmd, overrides(), func(_ context.Context, a *appliance.Appliance) error {
			if g.json {
				return printJSON(cmd, a)
			}
			return nil
		})
	}
	return cmd
}

// listenFlags adds the flags that say where to listen. The result gives those that were set, by key.
func listenFlags(cmd *cobra.Command) func() map[string]string {
	keys := map[string]string{}
	for _, flag := range [][3]string{
		{"bind", "ui.network.bind", "the console's listen `ADDRESS`"},
		{"port", "ui.network.port", "the console's `PORT`; 0 takes any free one"},
		{"otlp-grpc-port", "otel_gateway.ports.grpc", "the gateway's gRPC `PORT`"},
		{"otlp-http-port", "otel_gateway.ports.http", "the gateway's HTTP `PORT`"},
	} {
		cmd.Flags().String(flag[0], "", flag[2]+" ("+flag[1]+")")
		keys[flag[0]] = flag[1]
	}
	return func() map[string]string {
		set := map[string]string{}
		for name, key := range keys {
			if flag := cmd.Flags().Lookup(name); flag.Changed {
				set[key] = flag.Value.String()
			}
		}
		return set
	}
}

// untilSignal returns a context that ends with SIGTERM or SIGINT. A second signal ends the process at once.
func untilSignal(cmd *cobra.Command) (context.Context, context.CancelFunc) {
	ctx, stop := signal.NotifyContext(cmd.Context(), syscall.SIGTERM, syscall.SIGINT)
	context.AfterFunc(ctx, stop)
	return ctx, stop
}

// runAppliance starts the appliance, calls ready, and serves until SIGTERM or SIGINT.
func (g *globals) runAppliance(cmd *cobra.Command, flags map[string]string, ready func(context.Context, *appliance.Appliance) error) error {
	ctx, stop := untilSignal(cmd)
	defer stop()

	store, err := g.configWith(flags)
	if err != nil {
		return err
	}
	logger := appliance.NewLogger(cmd.ErrOrStderr(), store.Current().Log)
	a, err := appliance.Start(appliance.Options{Dir: g.workspace(), Config: store, Samples: samples.FS, Logger: logger})
	if err != nil {
		return err
	}
	if err := ready(ctx, a); err != nil && ctx.Err() == nil {
		stop()
		_ = a.Wait(ctx) // the first error matters more
		return err
	}
	return a.Wait(ctx)
}
