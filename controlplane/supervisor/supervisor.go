package supervisor

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/runtower/runtower/runbundle"
)

var (
	// ErrBusy means that another verb is at work on the run.
	ErrBusy = runbundle.ErrLocked
	// ErrLimit means that as many verbs of the kind are at work as the limits allow.
	ErrLimit = errors.New("the concurrency limit is reached")
)

// startupTime is how long a new process gets to install its signal handlers.
const startupTime = 2 * time.Second

// Limits bounds the verbs at work. Exports and all other verbs are counted apart.
type Limits struct {
	Runs, Exports int
}

// Options configures a [Supervisor]. Every field but Env is required.
type Options struct {
	Workspace runbundle.Workspace
	// Dir is a private directory for a record of each verb whose end is not yet reported.
	Dir string
	// Command is the orchestrator and its leading arguments. The verb comes next.
	Command []string
	// Env is added to this process's environment for each verb.
	Env []string
	// Limits is asked at each reservation.
	Limits func() Limits
	// OnExit is told of the end of each verb, on a goroutine of its own. For a verb
	// that ended while no supervisor was open, that may be before Open returns. If it fails,
	// it is told again: within a minute, or by the next supervisor.
	OnExit func(Exit) error
}

// Supervisor spawns and follows verbs. It is safe for concurrent use.
type Supervisor struct {
	options Options
	// open ends at Close.
	open  context.Context
	close context.CancelFunc

	// reserving makes counting the locks and taking one a single step.
	reserving sync.Mutex
	// reporting is held for reading around each OnExit, so that Close can wait for them.
	reporting sync.RWMutex
}

// Open returns a supervisor that follows the verbs that earlier ones left at work.
func Open(options Options) (*Supervisor, error) {
	if len(options.Command) == 0 {
		return nil, errors.New("the supervisor needs an orchestrator command")
	}
	s := &Supervisor{options: options}
	s.open, s.close = context.WithCancel(context.Background())
	if err := s.adopt(); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// Close stops reporting, and waits for the reports under way. The verbs go on.
func (s *Supervisor) Close() {
	s.reporting.Lock()
	defer s.reporting.Unlock()
	s.close()
}

// Reserve takes the run's lock for a verb, or returns [ErrBusy] or [ErrLimit].
// The bundle need not exist yet. Defer [Reservation.Release].
func (s *Supervisor) Reserve(runID, verb string) (*Reservation, error) {
	s.reserving.Lock()
	defer s.reserving.Unlock()
	holders, err := s.options.Workspace.Holders()
	if err != nil {
		return nil, err
	}
	if _, held := holders[runID]; held {
		return nil, fmt.Errorf("run %s: %w", runID, ErrBusy)
	}
	limits, isExport := s.options.Limits(), verb == runbundle.VerbExport
	limit, atWork := limits.Runs, 0
	if isExport {
		limit = limits.Exports
	}
	for _, holder := range holders {
		if (holder.Verb == runbundle.VerbExport) == isExport {
			atWork++
		}
	}
	if atWork >= limit {
		return nil, fmt.Errorf("%w: %d of %d at work", ErrLimit, atWork, limit)
	}
	lock, err := s.options.Workspace.Bundle(runID).Lock(verb)
	if err != nil {
		return nil, err
	}
	return &Reservation{supervisor: s, lock: lock, runID: runID, verb: verb}, nil
}

// Signal sends the cancel's signal to the verb at work on the run, as a best
// effort: the file under control/ is what counts. A process that has only just
// started would die of the signal without writing its manifest, so it gets the
// signal a moment later. Signal does not wait for that.
func (s *Supervisor) Signal(runID string, cancel runbundle.Cancel) {
	bundle := s.options.Workspace.Bundle(runID)
	holder, _ := bundle.Holder()
	if holder == nil || holder.Verb == runbundle.VerbExport {
		return
	}
	wait := min(startupTime, startupTime-time.Since(holder.Since))
	if wait <= 0 {
		_ = bundle.SignalHolder(cancel.Signal())
		return
	}
	time.AfterFunc(wait, func() {
		if now, _ := bundle.Holder(); now != nil && now.PID == holder.PID {
			_ = bundle.SignalHolder(cancel.Signal())
		}
	})
}
