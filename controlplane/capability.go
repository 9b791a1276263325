package controlplane

import "github.com/runtower/runtower/authn"

// Capability is a kind of right. Each role has those of the roles below it.
type Capability string

// The capabilities. Those that act on a lab hold only in the caller's own labs.
const (
	CapPublic     Capability = "public"          // anyone who gets past the ingress
	CapAccount    Capability = "account"         // viewer: one's own login, tokens and second factor
	CapRead       Capability = "read"            // viewer
	CapWritePlans Capability = "plans.write"     // operator
	CapExecute    Capability = "runs.execute"    // operator: start, stop, pause and annotate runs
	CapExport     Capability = "exports.create"  // operator
	CapQuarantine Capability = "quarantine.open" // operator
	CapAdminister Capability = "administer"      // admin: settings, and pauses that cross labs
	CapBreakGlass Capability = "break_glass"     // admin
)

// role returns the least role that has the capability.
func (c Capability) role() authn.Role {
	switch c {
	case CapPublic, CapAccount, CapRead:
		return authn.RoleViewer
	case CapWritePlans, CapExecute, CapExport, CapQuarantine:
		return authn.RoleOperator
	default:
		return authn.RoleAdmin
	}
}
