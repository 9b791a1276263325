package pause

import (
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode/utf8"
)

// maxReasonLength is the most characters that a reason may have.
const maxReasonLength = 1000

const maxNameLength = 256

// ErrInvalid means that a pause lacks something or makes no sense.
var ErrInvalid = errors.New("invalid pause")

// Control is a kind of work that can be paused. Cancel and destroy are none.
type Control string

// The controls.
const (
	RunsExecute   Control = "runs.execute" // simulate, resume and retry
	ExportsCreate Control = "exports.create"
)

// Pause is one switch. With neither Lab nor Plan it is global.
type Pause struct {
	ID      string  `json:"pause_id"`
	Control Control `json:"control"`
	Lab     string  `json:"lab,omitempty"`
	// Plan is a plan's name, which any author can change: it guards against accidents.
	Plan   string `json:"plan,omitempty"`
	Reason string `json:"reason"`
	// Owner is who made the pause.
	Owner     string    `json:"owner"`
	CreatedAt time.Time `json:"created_at"`
	// ExpiresAt, unless zero, is the first moment at which it no longer holds.
	ExpiresAt time.Time `json:"expires_at,omitzero"`
	// StopRunning also stops the runs under way, at their next safe point.
	StopRunning bool      `json:"stop_running"`
	LiftedAt    time.Time `json:"lifted_at,omitzero"`
	LiftedBy    string    `json:"lifted_by,omitempty"`
}

// Work is something that is about to start.
type Work struct {
	Control   Control
	Lab, Plan string
}

// covers reports whether the work lies in the pause's control and scope.
func (p Pause) covers(w Work) bool {
	return p.Control == w.Control && (p.Lab == "" || p.Lab == w.Lab) && (p.Plan == "" || p.Plan == w.Plan)
}

// Global reports whether it holds in every lab and for every plan.
func (p Pause) Global() bool { return p.Lab == "" && p.Plan == "" }

// AuditTarget describes the pause for the target of an audit row.
func (p Pause) AuditTarget() map[string]any {
	target := map[string]any{"pause_id": p.ID, "control": string(p.Control), "reason": p.Reason, "stop_running": p.StopRunning}
	if p.Lab != "" {
		target["lab"] = p.Lab
	}
	if p.Plan != "" {
		target["plan"] = p.Plan
	}
	if !p.ExpiresAt.IsZero() {
		target["expires_at"] = p.ExpiresAt.UTC().Format(time.RFC3339)
	}
	return target
}

// ActiveAt reports whether the pause is neither lifted nor expired.
func (p Pause) ActiveAt(now time.Time) bool {
	return p.LiftedAt.IsZero() && (p.ExpiresAt.IsZero() || now.Before(p.ExpiresAt))
}

// Scope says in words where the pause holds, such as "in lab east".
func (p Pause) Scope() string {
	switch {
	case p.Lab != "" && p.Plan != "":
		return "for plan " + p.Plan + " in lab " + p.Lab
	case p.Lab != "":
		return "in lab " + p.Lab
	case p.Plan != "":
		return "for plan " + p.Plan
	}
	return "everywhere"
}

// narrowness orders the pauses that cover the same work: global, lab, plan, plan in a lab.
func (p Pause) narrowness() int {
	n := 0
	if p.Lab != "" {
		n++
	}
	if p.Plan != "" {
		n += 2
	}
	return n
}

func (p Pause) check(now time.Time) error {
	var problem string
	switch {
	case p.Control != RunsExecute && p.Control != ExportsCreate:
		problem = fmt.Sprintf("control %.64q is not %s or %s", p.Control, RunsExecute, ExportsCreate)
	case strings.TrimSpace(p.Reason) == "":
		problem = "it needs a reason, which everyone whom it blocks will read"
	case utf8.RuneCountInString(p.Reason) > maxReasonLength:
		problem = fmt.Sprintf("the reason is longer than %d characters", maxReasonLength)
	case p.Owner == "":
		problem = "it needs an owner"
	case len(p.Lab) > maxNameLength || len(p.Plan) > maxNameLength:
		problem = fmt.Sprintf("the name of the lab or plan is longer than %d bytes", maxNameLength)
	case p.Lab != strings.TrimSpace(p.Lab) || p.Plan != strings.TrimSpace(p.Plan):
		problem = "the name of the lab or plan starts or ends with a space, so it would match nothing"
	case !p.ActiveAt(now):
		problem = "its expiry is not in the future"
	case p.ExpiresAt.UTC().Year() > 9999:
		problem = "its expiry is after the year 9999; leave it out instead"
	case p.StopRunning && p.Control != RunsExecute:
		problem = fmt.Sprintf("only a pause of %s can stop running work", RunsExecute)
	default:
		return nil
	}
	return fmt.Errorf("%w: %s", ErrInvalid, problem)
}

// ReasonPaused means that a pause blocks this work; the message says who made it and why, and it ends when it is lifted or expires.
const ReasonPaused = "operation_paused"

// BlockedError says which pause keeps work from starting. Its text is fit to show.
type BlockedError struct {
	Pause Pause
}

func (e *BlockedError) Error() string {
	p, until := e.Pause, ""
	if !p.ExpiresAt.IsZero() {
		until = " until " + p.ExpiresAt.Format(time.RFC3339)
	}
	return fmt.Sprintf("%s is paused %s%s, by %s: %s", p.Control, p.Scope(), until, p.Owner, p.Reason)
}
