package runbundle

import (
	"errors"
	"io/fs"
	"slices"
)

// State is what a run is now, derived from its files and its lock alone.
type State string

// The states of a run. The first that fits applies.
const (
	StateRunning     State = "running"   // a verb other than export holds the lock
	StateDamaged     State = "damaged"   // the manifest cannot be read
	StateCancelled   State = "cancelled" // a run-scope cancel cut the work short
	StateSuccess     State = "success"
	StatePartial     State = "partial"
	StateFailed      State = "failed"
	StateInterrupted State = "interrupted" // no status, and the runner has begun
	StateBuilt       State = "built"       // no status
)

// States returns every state.
func States() []State {
	return []State{StateRunning, StateSuccess, StatePartial, StateFailed, StateCancelled, StateInterrupted, StateBuilt, StateDamaged}
}

// Terminal reports whether the run has a status and no verb is changing it.
func (s State) Terminal() bool {
	return s == StateSuccess || s == StatePartial || s == StateFailed || s == StateCancelled
}

// State derives the run's state. An error that matches [io/fs.ErrNotExist] means
// that there is no such run.
func (b Bundle) State() (State, error) {
	seen, err := b.observe()
	return seen.state, err
}

// StateOf is the state of the run, with manifest m, when no verb is at work on
// it. It is for the holder of the lock, to whom [Bundle.State] says "running".
func (b Bundle) StateOf(m Manifest) State {
	switch m.Status {
	case StatusSuccess:
		return StateSuccess
	case StatusPartial:
		return StatePartial
	case "":
		if b.runnerBegan(m) {
			return StateInterrupted
		}
		return StateBuilt
	}
	cancelled := func(s StageOutcome) bool { return s.ReasonCode == ReasonRunCancelled }
	if m.ReasonCode == ReasonRunCancelled || m.ReasonCode == "" && slices.ContainsFunc(m.StageOutcomes, cancelled) {
		return StateCancelled
	}
	return StateFailed
}

func (b Bundle) runnerBegan(m Manifest) bool {
	began := func(s StageOutcome) bool {
		return s.Stage == StageRunner && s.Status != StagePending && s.Status != StageSkipped
	}
	if slices.ContainsFunc(m.StageOutcomes, began) || b.has(GroundTruthPath) || b.has(RunnerDir) {
		return true
	}
	health, _ := b.Health() // an unreadable file shows nothing
	return slices.ContainsFunc(health.Stages, began)
}

// observation is one consistent look at a run.
type observation struct {
	state    State
	manifest Manifest // without its unknown fields
	holder   *Holder
	problem  error // why the manifest is damaged
}

// observe probes the lock on both sides of reading the files. With one probe, a
// run that starts or ends in between would show as interrupted.
func (b Bundle) observe() (observation, error) {
	var seen observation
	var err error
	if seen.holder, err = b.Holder(); err != nil {
		return observation{}, err
	}
	seen.manifest, seen.problem = b.readManifest((*Manifest).decode)
	switch {
	case errors.Is(seen.problem, fs.ErrNotExist):
		return observation{}, seen.problem
	case seen.problem != nil:
		seen.state = StateDamaged
	default:
		seen.state = b.StateOf(seen.manifest)
	}
	if seen.holder == nil && !seen.state.Terminal() {
		if seen.holder, err = b.Holder(); err != nil {
			return observation{}, err
		}
	}
	if seen.holder != nil && seen.holder.Verb != VerbExport {
		seen.state = StateRunning
	}
	return seen, nil
}
