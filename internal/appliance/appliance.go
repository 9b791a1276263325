package appliance

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"slices"
	"time"

	"github.com/runtower/runtower/authn"
	"github.com/runtower/runtower/controlplane"
	"github.com/runtower/runtower/controlplane/config"
	"github.com/runtower/runtower/internal/buildinfo"
	"github.com/runtower/runtower/internal/filelock"
	"github.com/runtower/runtower/internal/orchestrator/localexec"
	"github.com/runtower/runtower/internal/workspace"
)

// drainFor is how long requests under way get to finish at a stop.
const drainFor = 8 * time.Second

// Options describes an appliance.
type Options struct {
	Dir     workspace.Dir
	Config  *config.Store
	Samples fs.FS
	Logger  *slog.Logger
}

// Appliance is a started appliance.
type Appliance struct {
	// URL is the console's address, or empty if the console is off.
	URL string `json:"url"`
	// CAPath is the certificate that clients must trust, or empty if the operator provides their own.
	CAPath string `json:"ca_path"`
	// GRPCAddr and HTTPAddr are where the gateway listens, or empty if it is off.
	GRPCAddr string `json:"otlp_grpc"`
	HTTPAddr string `json:"otlp_http"`

	Plane *controlplane.Plane `json:"-"`

	options Options
	// failed gets the error of the first listener that breaks.
	failed chan error
	// stops undo the start, last first.
	stops []func(context.Context) error
}

// Start takes the workspace and begins to serve. After an error nothing is left running.
func Start(options Options) (*Appliance, error) {
	a := &Appliance{options: options, failed: make(chan error, 1)}
	if err := a.start(); err != nil {
		return nil, errors.Join(err, a.stop())
	}
	options.Logger.Info("serving", "version", buildinfo.Read().Version, "workspace", options.Dir,
		"url", a.URL, "ca", a.CAPath, "otlp_grpc", a.GRPCAddr, "otlp_http", a.HTTPAddr)
	return a, nil
}

func (a *Appliance) start() error {
	dir, cfg := a.options.Dir, a.options.Config.Current()
	if err := a.claimWorkspace(); err != nil {
		return err
	}
	for _, warning := range a.options.Config.Warnings() {
		a.options.Logger.Warn(warning)
	}
	self, err := os.Executable()
	if err != nil {
		return err
	}
	plane := controlplane.Options{
		Workspace: string(dir), Config: a.options.Config, Orchestrator: []string{self, "orchestrate"},
		CheckLocal: func(user string) error { return localexec.Check(localexec.Options{User: user}) },
		Samples:    a.options.Samples, NewID: IDs(dir, cfg, "plane"), Logger: a.options.Logger,
	}
	if plane.Audit, err = OpenAudit(dir, cfg, a.options.Logger); err != nil {
		return err
	}
	a.onStop(func(context.Context) error { return plane.Audit.Close() })

	// The console's ports are taken before anything serves, so that a taken one ends the start cleanly.
	console, err := a.openConsole(&plane)
	if err != nil {
		return err
	}
	if plane.Gateway, err = a.startGateway(); err != nil {
		return err
	}
	if a.Plane, err = controlplane.Open(plane); err != nil {
		return err
	}
	a.onStop(func(context.Context) error { return a.Plane.Close() })
	if console == nil {
		return nil
	}
	a.warnIfNobodyCanSignIn(cfg)
	return a.serveConsole(console, plane.Audit)
}

func (a *Appliance) claimWorkspace() error {
	dir := a.options.Dir
	if err := dir.Prepare(); err != nil {
		return err
	}
	unlock, err := filelock.Try(lockPath(dir))
	if errors.Is(err, filelock.ErrHeld) {
		return fmt.Errorf("another appliance is serving the workspace %s: stop it, or choose another with --workspace", dir)
	}
	if err != nil {
		return err
	}
	a.onStop(func(context.Context) error { unlock(); return nil })
	return nil
}

func (a *Appliance) warnIfNobodyCanSignIn(cfg config.Config) {
	accounts, err := authn.OpenAccounts(a.options.Dir.State(), authn.Options{})
	if err != nil || cfg.Auth.Provider != config.ProviderLocal {
		return
	}
	if all, err := accounts.List(); err == nil && len(all) == 0 {
		a.options.Logger.Warn("there is no account yet: create one with 'runtowerctl user create NAME'")
	}
}

// Wait serves until ctx ends or a listener breaks, and then drains. Runs go on without the appliance.
func (a *Appliance) Wait(ctx context.Context) error {
	var err error
	select {
	case <-ctx.Done():
	case err = <-a.failed:
	}
	a.options.Logger.Info("stopping")
	return errors.Join(err, a.stop())
}

func (a *Appliance) onStop(stop func(context.Context) error) { a.stops = append(a.stops, stop) }

func (a *Appliance) stop() error {
	ctx, cancel := context.WithTimeout(context.Background(), drainFor)
	defer cancel()
	var errs []error
	for _, stop := range slices.Backward(a.stops) {
		// Cutting off a slow client is part of an orderly stop.
		if err := stop(ctx); !errors.Is(err, context.DeadlineExceeded) {
			errs = append(errs, err)
		}
	}
	return errors.Join(errs...)
}

// serve runs a listener's loop, which returns nil once it is shut down.
func (a *Appliance) serve(what string, loop func() error) {
	go func() {
		if err := loop(); err != nil {
			select {
			case a.failed <- fmt.Errorf("%s: %w", what, err):
			default:
			}
		}
	}()
}
