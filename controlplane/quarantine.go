package controlplane

import (
	"net/http"

	"github.com/runtower/runtower/artifacts"
	"github.com/runtower/runtower/authn"
	"github.com/runtower/runtower/controlplane/config"
)

// SetQuarantineAccess turns this login's own quarantine toggle on or off. The reason is optional.
func (p *Plane) SetQuarantineAccess(c *Caller, enabled bool, reason string) error {
	req := request{
		target: map[string]any{"enabled": enabled},
		act: func() error {
			return p.sessions.Elevate(c.session.ID, func(e *authn.Elevation) { e.Quarantine = enabled })
		},
	}
	if reason != "" {
		req.target["reason"] = p.redact(reason)
	}
	if !enabled {
		return p.perform(c, opCloseQuarantine, req)
	}
	// The gate comes before the second factor, so that nobody types a code in vain.
	if c.entitled(opOpenQuarantine, subject{}) == nil && !p.config.Current().UI.Security.AllowQuarantineAccess {
		return p.deny(c, opOpenQuarantine, req, refuse(http.StatusForbidden, artifacts.ReasonQuarantineDisabled,
			"quarantine is closed on this appliance: an admin can open it with ui.security.allow_quarantine_access"))
	}
	return p.perform(c, opOpenQuarantine, req)
}

// resetQuarantineToggles switches every toggle off if next moves the gate, so that opening it again
// never lets in someone who asked before it was closed.
func (p *Plane) resetQuarantineToggles(next config.Config) {
	if next.UI.Security.AllowQuarantineAccess != p.config.Current().UI.Security.AllowQuarantineAccess {
		p.sessions.ElevateAll(func(e *authn.Elevation) { e.Quarantine = false })
	}
}

// QuarantineOpen reports whether both the appliance's gate and this login's toggle are open now.
func (p *Plane) QuarantineOpen(c *Caller) bool {
	return c.entitled(opOpenQuarantine, subject{}) == nil && c.session.Quarantine &&
		p.config.Current().UI.Security.AllowQuarantineAccess
}

// quarantineOpenFor is QuarantineOpen for the files of one lab, which must be one of the caller's own.
func (p *Plane) quarantineOpenFor(c *Caller, lab string) bool {
	return p.QuarantineOpen(c) && c.MayActOn(lab)
}

// redact masks named secrets and credentials in text that a person typed, before it is stored.
func (p *Plane) redact(text string) string { return p.secrets.Redact(text) }
