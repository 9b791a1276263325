package runbundle

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/runtower/runtower/internal/durable"
)

const cancelVersion = "runtower:cancel:v1"

var (
	// ErrCancelDowngrade means that a forced cancel stands, which cannot become graceful.
	ErrCancelDowngrade = errors.New("a forced cancel cannot be made graceful")
	// ErrCancelPending means that a cancel of something else has not been honoured yet.
	ErrCancelPending = errors.New("another cancel is still pending; wait for it, or cancel the whole run")
)

// CancelMode is how hard a cancel stops work.
type CancelMode string

// The modes of a cancel.
const (
	CancelGraceful CancelMode = "graceful"
	CancelForce    CancelMode = "force"
)

// Scope is how much of a run a cancel, resume or retry is about.
type Scope string

// The scopes.
const (
	ScopeRun    Scope = "run"
	ScopeStage  Scope = "stage"
	ScopeAction Scope = "action"
)

// Target names the stage or action of a narrower [Scope]. It is empty for a run.
type Target struct {
	Stage    string `json:"stage,omitempty"`
	ActionID string `json:"action_id,omitempty"`
}

// Check returns an error unless the scope is known and target names just what it needs.
func (s Scope) Check(target Target) error {
	switch {
	case s != ScopeRun && s != ScopeStage && s != ScopeAction:
		return fmt.Errorf("scope %q is not run, stage or action", s)
	case s == ScopeRun && target != Target{}:
		return errors.New("scope run takes no target; set scope to stage or action")
	case s == ScopeStage && (target.Stage == "" || target.ActionID != ""):
		return errors.New("scope stage needs target.stage, and nothing else")
	case s == ScopeAction && (target.ActionID == "" || target.Stage != ""):
		return errors.New("scope action needs target.action_id, and nothing else")
	}
	return nil
}

// Cancel is control/cancel.json, a durable request to stop.
type Cancel struct {
	SchemaVersion string     `json:"schema_version,omitempty"`
	RequestID     string     `json:"request_id"`
	RequestedAt   time.Time  `json:"requested_at"`
	RequestedBy   string     `json:"requested_by"`
	Mode          CancelMode `json:"mode"`
	Scope         Scope      `json:"scope"`
	Target        Target     `json:"target"`
	// Reason is free text, which the caller has redacted.
	Reason string `json:"reason,omitempty"`
	// Escalates is the id of the graceful request that this one made forced.
	Escalates string `json:"escalates,omitempty"`
}

func (c Cancel) versions() (got, want string) { return c.SchemaVersion, cancelVersion }

// Check returns an error unless the mode, scope and target make sense.
func (c Cancel) Check() error {
	if c.Mode != CancelGraceful && c.Mode != CancelForce {
		return fmt.Errorf("mode %q is not graceful or force", c.Mode)
	}
	return c.Scope.Check(c.Target)
}

// CancelStep is what a request does to the cancel that stands.
type CancelStep string

// The steps of the cancel state machine.
const (
	CancelRequested CancelStep = "requested"
	CancelEscalated CancelStep = "escalated"
	// CancelRepeated changes nothing: what stands covers the request.
	CancelRepeated CancelStep = "repeated"
)

// NextCancel is the cancel state machine: it returns what stands after request,
// given the current cancel or nil. A run-scope request replaces a narrower one
// in any mode. It refuses with [ErrCancelDowngrade] or [ErrCancelPending].
func NextCancel(current *Cancel, request Cancel) (Cancel, CancelStep, error) {
	if err := request.Check(); err != nil {
		return Cancel{}, "", err
	}
	if current == nil || request.Scope == ScopeRun && current.Scope != ScopeRun {
		return request, CancelRequested, nil
	}
	same := current.Scope == request.Scope && current.Target == request.Target
	switch covered := same || current.Scope == ScopeRun; {
	case covered && current.Mode == request.Mode:
		return *current, CancelRepeated, nil
	case covered && current.Mode == CancelForce:
		return Cancel{}, "", ErrCancelDowngrade
	case !same:
		return Cancel{}, "", ErrCancelPending
	}
	request.Escalates = current.RequestID
	if request.Reason == "" {
		request.Reason = current.Reason
	}
	return request, CancelEscalated, nil
}

// Cancel reads the cancel that stands, or returns nil. In a file written by hand
// the scope defaults to run and the mode to graceful.
func (b Bundle) Cancel() (*Cancel, error) {
	c, err := readOptional[Cancel](b, CancelPath)
	if c == nil {
		return nil, err
	}
	if c.Scope == "" {
		c.Scope = ScopeRun
	}
	if c.Mode == "" {
		c.Mode = CancelGraceful
	}
	return c, nil
}

// RequestCancel applies [NextCancel] to the run's file, atomically across
// processes, and returns what then stands. Once the step is known, and before
// anything is written, it calls announce (unless nil): the place for an audit row.
func (b Bundle) RequestCancel(request Cancel, announce func(Cancel, CancelStep)) (next Cancel, step CancelStep, err error) {
	request.SchemaVersion, request.RequestedAt = cancelVersion, request.RequestedAt.UTC()
	err = b.withControl(func() error {
		current, err := b.Cancel()
		if err != nil && !errors.Is(err, ErrDamaged) { // a damaged file must not stand in a cancel's way
			return err
		}
		if next, step, err = NextCancel(current, request); err != nil {
			return err
		}
		if announce != nil {
			announce(next, step)
		}
		if step == CancelRepeated {
			return nil
		}
		if step == CancelRequested && current != nil {
			if err := b.copyToHistory(CancelPath); err != nil {
				return err
			}
		}
		return b.WriteJSON(CancelPath, next)
	})
	return next, step, err
}

// ArchiveCancel moves a cancel that was honoured to control/history/. It does
// nothing if another request has replaced the one with this id.
func (b Bundle) ArchiveCancel(requestID string) error {
	return b.withControl(func() error {
		if current, err := b.Cancel(); current == nil || current.RequestID != requestID {
			return err
		}
		return b.moveToHistory(CancelPath)
	})
}

// RestoreCancel brings the latest cancel of the whole run back from
// control/history/, unless another stands. It is for the end of a verb that had
// to set the cancel aside and leaves the run cancelled. The caller holds the run lock.
func (b Bundle) RestoreCancel() error {
	return b.withControl(func() error {
		entries, err := os.ReadDir(b.Path(HistoryDir))
		if b.has(CancelPath) || errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		for _, entry := range slices.Backward(entries) {
			file := path.Join(HistoryDir, entry.Name())
			if !strings.HasSuffix(file, "-"+path.Base(CancelPath)) {
				continue
			}
			// One that cannot be read cancelled nothing.
			if c, _ := readOptional[Cancel](b, file); c != nil && cmp.Or(c.Scope, ScopeRun) == ScopeRun {
				return durable.Rename(b.Path(file), b.Path(CancelPath))
			}
		}
		return err
	})
}

// CancelState is where a run stands in the cancel state machine.
type CancelState string

// The cancel states.
const (
	CancelNoRequest         CancelState = "no_request"
	CancelRequestedGraceful CancelState = "requested_graceful"
	CancelRequestedForce    CancelState = "requested_force"
	CancelTerminalObserved  CancelState = "terminal_observed"
)

// CancelStateOf derives the cancel state from the cancel that stands, or nil, and the run's state.
func CancelStateOf(c *Cancel, state State) CancelState {
	switch {
	case c == nil:
		return CancelNoRequest
	case state.Terminal():
		return CancelTerminalObserved
	case c.Mode == CancelForce:
		return CancelRequestedForce
	}
	return CancelRequestedGraceful
}
