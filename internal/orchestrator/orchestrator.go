// Package orchestrator is the bundled implementation of the verbs build, simulate,
// replay and destroy. Each call holds one run's lock from start to end, and leaves
// all that it knows in the run's bundle.
//
// A verb that refuses returns an error and has run nothing. One that has begun
// says how it went in its [Result], and ends by writing health and manifest, after
// a cancel too.
package orchestrator

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/internal/orchestrator/control"
	"github.com/runtower/runtower/internal/orchestrator/runlog"
	"github.com/runtower/runtower/internal/orchestrator/runner"
	"github.com/runtower/runtower/internal/redact"
	"github.com/runtower/runtower/internal/workspace"
	"github.com/runtower/runtower/plans"
	"github.com/runtower/runtower/runbundle"
	"github.com/runtower/runtower/runbundle/drift"
	"github.com/runtower/runtower/runbundle/inventory"
)

// Options are what a verb needs from its caller.
type Options struct {
	runner.Settings
	Workspace workspace.Dir
	RunID     string
	// PlanFile and Lab are for a run that is not built yet. Lab defaults to "default".
	PlanFile, Lab string
	// LockFD is the descriptor of a run lock that was handed over, or zero. With
	// the lock comes the caller's word that the start is allowed and audited.
	LockFD int
	// Admit judges and records a start for which no lock was handed over.
	Admit func(Start) error
	// StartedBy, DriftPolicy and OverrideDrift also apply only to such a start.
	StartedBy     string
	DriftPolicy   drift.Policy
	OverrideDrift bool
	// Secrets returns the named secrets that a lab's plans may use.
	Secrets func(lab string) (map[string]string, error)
	Signals <-chan os.Signal
	// Echo, unless nil, gets a copy of the run's log.
	Echo io.Writer
}

// Start describes work that is about to begin.
type Start struct {
	Verb, RunID, Lab, Plan string
	// Drift is the decision on a lab that has changed since the run was built, or nil.
	Drift *drift.Decision
}

// Result is how a verb ended.
type Result struct {
	// RunID is the run that was worked on, which after drift is a new one.
	RunID string          `json:"run_id"`
	State runbundle.State `json:"state"`
	// ExitCode is 0 for success, 10 for partial and 20 for failed.
	ExitCode int `json:"exit_code"`
}

// A session is one verb at work on one run.
type session struct {
	Options
	verb     string
	bundle   runbundle.Bundle
	manifest runbundle.Manifest // StartedAt is zero if the run does not exist yet
	graph    *plans.Graph       // nil until the run is built
	snapshot inventory.Snapshot // the lab to run on
	stages   []runbundle.StageOutcome
	carried  string // what a continuation took over, for the log
	secrets  map[string]string
	redactor *redact.Redactor

	logFile *durable.File
	log     *runlog.Log
	control *control.Watcher
	runner  *runner.Runner
}

// Run carries out a verb. It returns an error if the verb was refused, or if its
// outcome could not be recorded.
func Run(verb string, opts Options) (Result, error) {
	s := &session{Options: opts, verb: verb, bundle: runbundle.Workspace(opts.Workspace).Bundle(opts.RunID)}
	act := map[string]func() (Result, error){
		runbundle.VerbBuild: s.build, runbundle.VerbSimulate: s.simulate, runbundle.VerbReplay: s.replay, runbundle.VerbDestroy: s.destroy,
	}[verb]
	if act == nil {
		return Result{}, fmt.Errorf("there is no verb %q", verb)
	}
	lock, err := s.lock()
	if err != nil {
		return Result{}, err
	}
	defer lock.Release()
	defer s.close()
	if err := s.load(); err != nil {
		return Result{}, err
	}
	result, err := act()
	// Nobody reads the standard error of a verb that the appliance spawned.
	if err != nil && s.handedOver() && s.exists() && (s.log != nil || s.openLog() == nil) {
		s.log.Printf("%s: %v", verb, err)
	}
	return result, err
}

func (s *session) handedOver() bool { return s.LockFD != 0 }

func (s *session) exists() bool { return !s.manifest.StartedAt.IsZero() }

func (s *session) lock() (*runbundle.Lock, error) {
	if s.handedOver() {
		return s.bundle.AdoptLock(s.verb, s.LockFD)
	}
	return s.bundle.Lock(s.verb)
}

// load reads what the bundle holds already.
func (s *session) load() (err error) {
	if s.manifest, err = s.bundle.Manifest(); errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return fmt.Errorf("run %s: %w", s.RunID, err)
	}
	s.stages = slices.Clone(s.manifest.StageOutcomes)
	data, err := os.ReadFile(s.bundle.Path(runbundle.GraphPath))
	if err == nil {
		s.graph, err = plans.ParseGraph(data)
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

func (s *session) requireBuilt() error {
	switch {
	case !s.exists():
		return fmt.Errorf("there is no run %s in %s", s.RunID, s.Workspace)
	case s.graph == nil:
		return fmt.Errorf("run %s was never built, so %s has nothing to work on", s.RunID, s.verb)
	}
	return nil
}

func (s *session) loadSecrets(lab string) (err error) {
	if s.secrets, err = s.Secrets(lab); err != nil {
		return err
	}
	s.redactor = redact.New(slices.Collect(maps.Values(s.secrets))...)
	return nil
}

// admit lets the caller judge a start by hand. Requests that were meant for
// earlier work then go to the history, as the control plane does for its starts.
func (s *session) admit(decision *drift.Decision) error {
	if s.handedOver() {
		return nil
	}
	if err := s.Admit(Start{Verb: s.verb, RunID: s.RunID, Lab: s.manifest.Lab.Name, Plan: s.manifest.Plan.Name, Drift: decision}); err != nil {
		return err
	}
	if s.bundle.StateOf(s.manifest) == runbundle.StateBuilt {
		return nil
	}
	return s.bundle.ArchiveRequests()
}

// begin opens the log and starts to follow control/.
func (s *session) begin() error {
	if err := s.openLog(); err != nil {
		return err
	}
	s.log.Printf("%s: plan %s in lab %s, run %s", s.verb, s.manifest.Plan.Name, s.manifest.Lab.Name, s.RunID)
	s.control = control.Watch(s.bundle, s.Signals, s.log.Printf)
	return nil
}

func (s *session) openLog() (err error) {
	path := s.bundle.Path(runbundle.RunLogPath)
	if err := durable.MkdirAll(filepath.Dir(path), runbundle.DirPerm); err != nil {
		return err
	}
	if s.logFile, err = durable.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_APPEND, runbundle.FilePerm); err != nil {
		return err
	}
	last := []byte{'\n'}
	if info, err := s.logFile.Stat(); err == nil && info.Size() > 0 {
		_, _ = s.logFile.ReadAt(last, info.Size()-1)
	}
	if last[0] != '\n' { // a crash cut the line
		_, _ = s.logFile.Write([]byte{'\n'})
	}
	sinks := []io.Writer{s.logFile}
	if s.Echo != nil {
		sinks = append(sinks, s.Echo)
	}
	s.log = runlog.New(time.Now, s.redactor.Text, sinks...)
	return nil
}

func (s *session) openRunner() (err error) {
	s.runner, err = runner.Open(runner.Options{
		Settings: s.Settings, Bundle: s.bundle, Graph: s.graph, Snapshot: s.snapshot, LabsDir: s.Workspace.Labs(),
		MarkerSeed: s.manifest.StartedAt.UTC().Format(time.RFC3339Nano),
		Secrets:    s.secrets, Redactor: s.redactor, Log: s.log, Control: s.control,
	})
	return err
}

func (s *session) close() {
	if s.runner != nil {
		s.runner.Close()
	}
	if s.control != nil {
		s.control.Close()
		s.restoreCancel()
	}
	if s.logFile != nil {
		_, _ = s.logFile.Sync(), s.logFile.Close() // the run's records do not depend on the log
	}
}

// restoreCancel keeps a run that a destroy or replay leaves cancelled showing who
// cancelled it, and why. The request was set aside so as not to stop that verb.
func (s *session) restoreCancel() {
	if s.verb == runbundle.VerbSimulate || s.bundle.StateOf(s.manifest) != runbundle.StateCancelled {
		return
	}
	if err := s.bundle.RestoreCancel(); err != nil {
		s.log.Printf("the run's cancel stays in %s: %v", runbundle.HistoryDir, err)
	}
}

func (s *session) result(status runbundle.Status) Result {
	return Result{RunID: s.RunID, State: s.bundle.StateOf(s.manifest), ExitCode: status.ExitCode()}
}
