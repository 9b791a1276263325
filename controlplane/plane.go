package controlplane

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"path/filepath"
	"sync"
	"time"

	"github.com/runtower/runtower/audit"
	"github.com/runtower/runtower/controlplane/config"
	"github.com/runtower/runtower/controlplane/ingress/remote"
	"github.com/runtower/runtower/controlplane/pause"
	"github.com/runtower/runtower/controlplane/secrets"
	"github.com/runtower/runtower/controlplane/supervisor"
	"github.com/runtower/runtower/internal/ids"
	"github.com/runtower/runtower/internal/workspace"
	"github.com/runtower/runtower/otlpgw"
	"github.com/runtower/runtower/plans"
	"github.com/runtower/runtower/runbundle"
	"github.com/runtower/runtower/tlsca"
)

// Options configures a [Plane]. The first four are required.
type Options struct {
	// Workspace is the root directory. One Plane at a time may have it open.
	Workspace string
	Config    *config.Store
	// Audit stays open when the Plane is closed.
	Audit *audit.Log
	// Orchestrator is the command, with its leading arguments, that runs verbs unless
	// orchestrator.command names another.
	Orchestrator []string
	// CheckLocal, if set, says why that orchestrator cannot run a local asset's commands as
	// orchestrator.local_user, so that such a plan is refused before it starts.
	CheckLocal func(localUser string) error

	// Samples holds plans to start from, as *.yaml in its root.
	Samples fs.FS
	// Gateway, CA, Certificate and Ingresses are shown in the status, if they are set.
	Gateway     *otlpgw.Gateway
	CA          *tlsca.CA
	Certificate *tlsca.ServerCert
	Ingresses   *remote.Receiver

	// Now, NewID and Logger default to the host's clock, random UUIDs and [slog.Default].
	Now    func() time.Time
	NewID  func() string
	Logger *slog.Logger
}

// Plane is the control plane of one workspace. It is safe for concurrent use.
type Plane struct {
	options Options
	dir     workspace.Dir
	now     func() time.Time
	newID   func() string
	log     *slog.Logger

	config  *config.Store
	audit   *audit.Log
	drafts  *plans.Drafts
	secrets *secrets.Store
	pauses  *pause.Store
	access

	registry   *runbundle.Registry
	supervisor *supervisor.Supervisor
	tallies    tallies
	// unreported maps the id of each run with a spawned verb to a channel that closes once its end is audited.
	unreported sync.Map
	// exporting holds the id of each export whose spawned verb has not yet been seen to end.
	exporting sync.Map

	// startMu makes judging and accepting work one step, so that no pause or second start comes between.
	startMu    sync.Mutex
	settingsMu sync.Mutex
	hub        hub

	stop       context.CancelFunc
	background sync.WaitGroup
}

// Open creates what the workspace lacks, but never a user, and takes over the runs that are under way.
func Open(options Options) (_ *Plane, err error) {
	if options.Workspace == "" || options.Config == nil || options.Audit == nil || len(options.Orchestrator) == 0 {
		return nil, errors.New("controlplane: Workspace, Config, Audit and Orchestrator are required")
	}
	if options.Workspace, err = filepath.Abs(options.Workspace); err != nil {
		return nil, err
	}
	p := &Plane{
		options: options, dir: workspace.Dir(options.Workspace), config: options.Config, audit: options.Audit,
		now: time.Now, newID: ids.New, log: cmp.Or(options.Logger, slog.Default()),
		hub: hub{watchers: map[chan Event]labSet{}},
	}
	if options.Now != nil {
		p.now = options.Now
	}
	if options.NewID != nil {
		p.newID = options.NewID
	}
	if err := p.openStores(); err != nil {
		return nil, err
	}

	ctx, stop := context.WithCancel(context.Background())
	p.stop = stop
	for _, task := range []func(context.Context){
		p.audit.Watch,
		p.sweepSessions,
		p.watchGateway,
		p.watchIngresses,
		p.watchExports,
		p.watchPauses,
	} {
		p.background.Go(func() { task(ctx) })
	}
	return p, nil
}

func (p *Plane) openStores() (err error) {
	if err := p.dir.Prepare(); err != nil {
		return err
	}
	p.secrets = secrets.Open(p.dir.State())
	p.pauses = pause.Open(p.dir.State(), p.now)
	if p.drafts, err = plans.OpenDrafts(p.dir.Drafts(), plans.DraftOptions{Now: p.now}); err != nil {
		return err
	}
	if err := p.openAccess(p.dir.State(), p.newID); err != nil {
		return err
	}
	p.registry, err = runbundle.OpenRegistry(runbundle.Workspace(p.dir), runbundle.RegistryOptions{
		IndexPath: filepath.Join(p.dir.State(), "run_registry.json"),
		OnChange:  p.runChanged,
	})
	if err != nil {
		return errors.Join(err, p.sessions.Close())
	}
	if err := p.openSupervisor(); err != nil {
		return errors.Join(err, p.registry.Close(), p.sessions.Close())
	}
	return nil
}

// Close stops the plane's background work. Runs go on, and logins wait for the next [Open].
func (p *Plane) Close() error {
	p.stop()
	p.background.Wait()
	p.supervisor.Close()
	return errors.Join(p.registry.Close(), p.sessions.Close())
}

// every calls task at each interval until ctx ends.
func every(ctx context.Context, interval time.Duration, task func()) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			task()
		}
	}
}
