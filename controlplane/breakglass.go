package controlplane

import (
	"cmp"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/runtower/runtower/authn"
)

const (
	maxBreakGlassSeconds = 3600
	maxBreakGlassReason  = 250
)

// BreakGlass is an admin's leave to act on labs that are not their own. It belongs to one login.
type BreakGlass struct {
	Reason    string    `json:"reason"`
	ExpiresAt time.Time `json:"expires_at"`
}

// StartBreakGlass lets the caller act on every lab in their sight, for up to an hour. Zero seconds
// means the hour. Pauses and the quarantine gate hold as before.
func (p *Plane) StartBreakGlass(c *Caller, reason string, seconds int) (BreakGlass, error) {
	seconds, reason = cmp.Or(seconds, maxBreakGlassSeconds), strings.TrimSpace(reason)
	var leave BreakGlass
	marked, target := *c, map[string]any{}
	err := p.perform(&marked, opBreakGlass, request{
		target: target,
		check: func() error {
			if reason == "" || utf8.RuneCountInString(reason) > maxBreakGlassReason {
				return Invalidf("reason: say why you need other labs, in at most %d characters", maxBreakGlassReason)
			}
			if seconds < 1 || seconds > maxBreakGlassSeconds {
				return Invalidf("duration_seconds: break-glass lasts from 1 to %d seconds", maxBreakGlassSeconds)
			}
			leave = BreakGlass{p.redact(reason), p.now().UTC().Add(time.Duration(seconds) * time.Second)}
			target["reason"], target["duration_seconds"] = leave.Reason, seconds
			marked.breakGlass = true // the row that grants it carries the mark too
			return nil
		},
		act: func() error { return p.setBreakGlass(c, leave) },
	})
	return leave, err
}

// EndBreakGlass gives the leave up early.
func (p *Plane) EndBreakGlass(c *Caller) error {
	return p.perform(c, opEndBreakGlass, request{act: func() error { return p.setBreakGlass(c, BreakGlass{}) }})
}

func (p *Plane) setBreakGlass(c *Caller, leave BreakGlass) error {
	return p.elevate(c, func(e *authn.Elevation) { e.BreakGlassReason, e.BreakGlassUntil = leave.Reason, leave.ExpiresAt })
}
