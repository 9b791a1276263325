package controlplane

import (
	"slices"

	"github.com/runtower/runtower/authn"
)

// labSet is a set of labs. Nil holds every lab, and also the runs that name none.
type labSet []string

func (s labSet) has(lab string) bool { return s == nil || slices.Contains(s, lab) }

// covers reports whether s holds every lab of other.
func (s labSet) covers(other labSet) bool {
	return s == nil || other != nil && len(other.within(s)) == len(other)
}

// within returns the labs that both sets hold.
func (s labSet) within(bound labSet) labSet {
	if s == nil {
		return bound
	}
	return slices.DeleteFunc(slices.Clone(s), func(lab string) bool { return !bound.has(lab) })
}

// sight returns the labs that the caller may see.
func (c *Caller) sight() labSet {
	switch {
	case !c.SignedIn():
		return labSet{}
	case c.account.Role == authn.RoleAdmin:
		return c.origin.Labs
	default:
		return labSet(c.account.Labs).within(c.origin.Labs)
	}
}

// reach returns the labs that the caller may act on. Seeing more never means doing more.
func (c *Caller) reach() labSet {
	switch {
	case !c.account.Role.AtLeast(authn.RoleOperator):
		return labSet{}
	case c.breakGlass:
		return c.origin.Labs
	default:
		return labSet(c.account.Labs).within(c.origin.Labs)
	}
}

// MayActOn reports whether the caller may run, cancel and export in the lab.
func (c *Caller) MayActOn(lab string) bool { return c.reach().has(lab) }

// ownsAppliance reports whether the caller is an admin of every lab. Break-glass does not make one.
func (c *Caller) ownsAppliance() bool {
	return c.account.Role == authn.RoleAdmin && c.account.Labs == nil && c.origin.Labs == nil
}
