package controlplane

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/runtower/runtower/controlplane/pause"
	"github.com/runtower/runtower/runbundle"
)

// pausePoll is how soon an expiry, or a change made on the host, becomes an event.
const pausePoll = 250 * time.Millisecond

// The control is paused in this very scope already; lift that pause first.
const reasonPauseExists = "pause_exists"

// PauseRequest asks for a pause. With neither Lab nor Plan it is global.
type PauseRequest struct {
	Control     pause.Control `json:"control"`
	Lab         string        `json:"lab"`
	Plan        string        `json:"plan"`
	Reason      string        `json:"reason"`
	ExpiresAt   time.Time     `json:"expires_at"`
	StopRunning bool          `json:"stop_running"`
}

func (p *Plane) pauseFor(c *Caller, req PauseRequest) pause.Pause {
	return pause.Pause{
		Control: req.Control, Lab: req.Lab, Plan: req.Plan, Reason: p.redact(req.Reason),
		Owner: c.account.Username, ExpiresAt: req.ExpiresAt, StopRunning: req.StopRunning,
	}
}

// PauseList is a page of pauses, the newest first.
type PauseList struct {
	Pauses     []pause.Pause `json:"pauses"`
	NextCursor string        `json:"next_cursor"`
}

// ListPauses returns the active pauses in the caller's sight or, with ended, the last that were lifted or expired.
func (p *Plane) ListPauses(c *Caller, ended bool, page Page) (list PauseList, err error) {
	if err := p.authorize(c, opListPauses, subject{}); err != nil {
		return list, err
	}
	all, err := p.pausesInSight(c, !ended)
	if err != nil {
		return list, err
	}
	list.Pauses, list.NextCursor, err = paginate(all, page)
	return list, err
}

func (p *Plane) activePauses(c *Caller) ([]pause.Pause, error) { return p.pausesInSight(c, true) }

// pausesInSight hides only the pauses of other labs: the rest can block anyone.
func (p *Plane) pausesInSight(c *Caller, active bool) ([]pause.Pause, error) {
	all, err := p.pauses.List()
	now, sight := p.now(), c.sight()
	return slices.DeleteFunc(all, func(by pause.Pause) bool {
		return by.ActiveAt(now) != active || by.Lab != "" && !sight.has(by.Lab)
	}), err
}

// CreatePause stops new work in a scope. No start that is accepted later escapes it.
func (p *Plane) CreatePause(c *Caller, req PauseRequest) (pause.Pause, error) {
	p.startMu.Lock()
	defer p.startMu.Unlock()
	created := p.pauseFor(c, req)
	created.ID = p.newID()
	op, on := c.pauseRule(created, opPauseLab, opPauseGlobal)
	on.missing = created.Lab != "" && !p.labExists(created.Lab)
	err := p.perform(c, op, request{
		on: on, target: created.AuditTarget(),
		check: func() error {
			_, err := p.pauses.Prepare(created)
			return pauseError(err)
		},
		act: func() (err error) {
			if created, err = p.pauses.Add(created); err == nil {
				p.stopPausedRuns()
			}
			return pauseError(err)
		},
	})
	return created, err
}

// LiftPause ends an active pause.
func (p *Plane) LiftPause(c *Caller, id string) error {
	lifted, err := p.pauses.Get(id)
	if err != nil && !errors.Is(err, pause.ErrNotFound) {
		return cmp.Or(p.permit(c, opLiftLabPause, subject{}), err)
	}
	op, on := c.pauseRule(lifted, opLiftLabPause, opLiftGlobalPause)
	target := lifted.AuditTarget()
	if err != nil {
		op, on, target = opLiftLabPause, subject{kind: "pause", missing: true}, map[string]any{"pause_id": id}
	} else if on.kind != "" {
		on = subject{kind: "pause", lab: on.lab}
	}
	return p.perform(c, op, request{on: on, target: target, act: func() error {
		return pauseError(p.pauses.Lift(id, c.account.Username))
	}})
}

// pauseRule picks the operation for a pause. One that holds in every lab is for admins, though
// whoever may act on every lab may also pause a single plan there.
func (c *Caller) pauseRule(by pause.Pause, inLab, global *Operation) (*Operation, subject) {
	switch {
	case by.Lab != "":
		return inLab, labSubject(by.Lab)
	case by.Plan != "" && c.reach() == nil:
		return inLab, subject{}
	}
	return global, subject{}
}

// MayPause reports whether the caller may make and lift the pauses of a scope.
func (c *Caller) MayPause(lab, plan string) bool {
	return c.entitled(c.pauseRule(pause.Pause{Lab: lab, Plan: plan}, opPauseLab, opPauseGlobal)) == nil
}

func pauseError(err error) error {
	switch {
	case errors.Is(err, pause.ErrInvalid):
		return Invalidf("%v", err)
	case errors.Is(err, pause.ErrExists):
		return refuse(http.StatusConflict, reasonPauseExists, "%v", err)
	case errors.Is(err, pause.ErrNotFound):
		return NotFound("pause")
	}
	return err
}

func (p *Plane) stopPausedRuns() {
	if _, err := p.pauses.StopRuns(runbundle.Workspace(p.dir)); err != nil {
		p.log.Error("a pause could not stop its runs; trying again", "error", err)
	}
}

// watchPauses turns changes into events, whoever made them, and stops the runs that a pause has so far missed.
func (p *Plane) watchPauses(ctx context.Context) {
	before, _ := p.pauses.Active()
	every(ctx, pausePoll, func() {
		active, err := p.pauses.Active()
		if err != nil {
			return // every start reports it
		}
		p.announcePauses(before, active, false)
		p.announcePauses(active, before, true)
		before = active
		p.stopPausedRuns()
	})
}

// announcePauses publishes those of pauses that are not among others.
func (p *Plane) announcePauses(pauses, others []pause.Pause, active bool) {
	for _, by := range pauses {
		if slices.ContainsFunc(others, func(other pause.Pause) bool { return other.ID == by.ID }) {
			continue
		}
		var on subject
		if by.Lab != "" {
			on = labSubject(by.Lab)
		}
		p.publish("pause", on, map[string]any{"pause_id": by.ID, "control": by.Control, "active": active})
	}
}
