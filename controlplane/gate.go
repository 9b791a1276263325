package controlplane

import (
	"cmp"
	"errors"
	"maps"
	"net/http"
	"strings"
	"time"

	"github.com/runtower/runtower/audit"
)

const (
	// stepUpFor is how long a second-factor code counts as fresh.
	stepUpFor = 5 * time.Minute
	// maxTargetText keeps what a caller typed from swelling an audit row.
	maxTargetText = 1024
)

// subject is what an operation acts on. The zero value belongs to no lab and is in everyone's sight.
type subject struct {
	// kind names a thing that belongs to lab, such as "run", for the 404. Hint, if set, says there
	// where such things come from; it must be the same whether the thing is missing or hidden.
	kind, hint string
	lab        string
	missing    bool
	// ids go into the audit row's target.
	ids map[string]any
}

func labSubject(lab string) subject {
	return subject{kind: "lab", lab: lab, hint: "GET /api/labs lists yours, and each is an inventory in the workspace's labs/"}
}

func (s subject) notFound() *Error {
	err := NotFound(s.kind)
	if s.hint != "" {
		err.Message += ": " + s.hint
	}
	return err
}

// request is one use of an operation.
type request struct {
	on subject
	// target adds to the audit row's target. check may still fill it in.
	target map[string]any
	// check, if set, may refuse. It must change nothing that outlasts a refusal.
	check func() error
	// deniedAs is for an operation whose answer may be "no" without an error. If check leaves a
	// reason code there, the row says denied.
	deniedAs *string
	// act has the effect. It is nil for a disclosure, which the caller makes once perform returns nil.
	act func() error
}

// perform is the gate that every operation passes: authorise, check, audit, act. A refusal is audited
// as denied, and an act that fails gets a second row.
func (p *Plane) perform(c *Caller, op *Operation, req request) error {
	err := p.permit(c, op, req.on)
	if err == nil && req.act != nil && c.SignedIn() {
		err = p.refuseIfLapsed(c, op)
	}
	if err == nil && req.check != nil {
		err = req.check()
	}
	if err != nil {
		return p.deny(c, op, req, err)
	}

	auditErr := p.record(c, op, req, audit.Allowed, nil)
	if auditErr != nil && !op.is(takesAway) {
		return unaudited(auditErr, "nothing was done")
	}
	if req.act != nil {
		if err := req.act(); err != nil {
			_ = p.record(c, op, req, audit.Failed, err) // logged; the act's error matters more
			return err
		}
	}
	if auditErr != nil {
		return unaudited(auditErr, "this went ahead without a record").with("completed", true)
	}
	return nil
}

// refuseIfLapsed is for a request that was held open, by a slow body or a queue, past the end of the
// rights that it began with.
func (p *Plane) refuseIfLapsed(c *Caller, op *Operation) error {
	now := p.identifyAgain(c)
	if now.SignedIn() && c.breakGlass && !now.breakGlass && op.Capability != CapAccount {
		return forbiddenf("break-glass ended while this request was under way, so nothing was done")
	}
	return now.RequireSignIn()
}

// deny audits a refusal and returns it. It stays a refusal whether or not the row could be written.
func (p *Plane) deny(c *Caller, op *Operation, req request, refusal error) error {
	outcome := audit.Denied
	if AsError(refusal).Status >= http.StatusInternalServerError {
		outcome = audit.Failed
	}
	if c.SignedIn() {
		_ = p.record(c, op, req, outcome, refusal)
	}
	return refusal
}

// authorize is perform for an operation with nothing to check or do.
func (p *Plane) authorize(c *Caller, op *Operation, on subject) error {
	return p.perform(c, op, request{on: on})
}

// permit applies the table's rule, and audits nothing.
func (p *Plane) permit(c *Caller, op *Operation, on subject) error {
	if err := c.entitled(op, on); err != nil {
		return err
	}
	if p.needsStepUp(op) && (c.session == nil || p.now().Sub(c.session.SteppedUpAt) > stepUpFor) {
		if c.session == nil {
			return refuse(http.StatusForbidden, reasonStepUpRequired, "this needs a second factor, which a token cannot show: sign in")
		}
		return refuse(http.StatusForbidden, reasonStepUpRequired, "this needs a code from your authenticator app").
			with("mfa_enrolled", c.account.Enrolled)
	}
	return nil
}

func (p *Plane) needsStepUp(op *Operation) bool {
	return op.Risk == RiskHigh && p.config.Current().Auth.MFA.Enabled
}

// entitled judges sight before capability, so that a 403 never confirms that a hidden thing exists.
func (c *Caller) entitled(op *Operation, on subject) error {
	role := op.Capability.role()
	switch {
	case op.Capability == CapPublic:
		return nil
	case !c.SignedIn():
		return c.RequireSignIn()
	case op.is(applianceWide) && c.origin.Labs != nil:
		return NotFound("page")
	case on.missing, on.kind != "" && !c.sight().has(on.lab):
		return on.notFound()
	case !c.account.Role.AtLeast(role):
		return forbiddenf("this needs the %s role; you have %s", role, c.account.Role)
	case on.kind != "" && role != CapRead.role() && !c.MayActOn(on.lab):
		return forbiddenf("you may see this %s but not act on it: you act only in your own labs", on.kind)
	case op.is(loginOnly) && c.session == nil:
		return forbiddenf("a token cannot do this: sign in")
	case op.is(directOnly) && c.origin.Ingress != "":
		return forbiddenf("this cannot be done through a remote ingress: sign in on the appliance itself")
	default:
		return nil
	}
}

// record appends the operation's audit row, if it has one.
func (p *Plane) record(c *Caller, op *Operation, req request, outcome audit.Outcome, why error) error {
	if op.Action == "" {
		return nil
	}
	event := p.event(c, op.Action, outcome)
	maps.Copy(event.Target, req.on.ids)
	if req.on.lab != "" {
		event.Target["lab"] = req.on.lab
	}
	maps.Copy(event.Target, req.target)
	if why != nil {
		event.ReasonCode = AsError(why).ReasonCode
	} else if req.deniedAs != nil && *req.deniedAs != "" {
		event.Outcome, event.ReasonCode = audit.Denied, *req.deniedAs
	}
	return p.append(event)
}

// event starts an audit row in the caller's name.
func (p *Plane) event(c *Caller, action string, outcome audit.Outcome) audit.Event {
	event := audit.Event{
		Actor:      audit.Actor{Username: c.account.Username, AuthProvider: cmp.Or(c.account.Provider, "local")},
		ClientIP:   c.origin.ClientIP,
		Action:     action,
		Target:     map[string]any{},
		Outcome:    outcome,
		Ingress:    c.origin.Ingress,
		BreakGlass: c.breakGlass,
	}
	// Request ids depend on how often a client polled, which would make test mode's log vary.
	if p.config.Current().TestMode.Seed == "" {
		event.RequestID = c.origin.RequestID
	}
	switch {
	case c.session != nil:
		event.SessionID = c.session.ID
	case c.token != nil:
		event.SessionID = c.token.ID
	}
	return event
}

// append makes a row durable, or logs why it could not.
func (p *Plane) append(event audit.Event) error {
	for key, value := range event.Target {
		if text, ok := value.(string); ok && len(text) > maxTargetText {
			event.Target[key] = strings.ToValidUTF8(text[:maxTargetText], "") + "…"
		}
	}
	err := p.audit.Append(event)
	if err != nil {
		p.log.Error("audit row not written", "action", event.Action, "user", event.Actor.Username,
			"request_id", event.RequestID, "error", err)
	}
	return err
}

func unaudited(cause error, consequence string) *Error {
	if errors.Is(cause, audit.ErrInvalidEvent) {
		return Invalidf("the request is too large to audit, so %s", consequence).because(cause)
	}
	return refuse(http.StatusServiceUnavailable, reasonAuditUnavailable,
		"the audit log cannot be written, so %s", consequence).because(cause)
}
