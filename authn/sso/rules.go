package sso

import (
	"slices"
	"strings"

	"github.com/runtower/runtower/authn"
)

// Mapping gives the members of a group a role on some labs.
type Mapping struct {
	// Group is matched exactly, but for GitHub's teams, whose case does not matter.
	Group string
	Role  authn.Role
	// Labs is nil for every lab.
	Labs []string
}

// Rules say who may enter, and as what.
type Rules struct {
	Mappings []Mapping
	// Admins are the subjects who are admins of every lab, whatever their
	// groups. Names never count: at most providers people choose their own.
	Admins []string
}

// Apply returns the identity that the rules give a person, and which of their
// groups are mapped, or [ErrNoMapping].
//
// The highest role wins, on the labs of the mappings that give that role. A
// lower role's labs are not added, since that would raise the person there.
func (r Rules) Apply(profile Profile) (authn.Identity, []string, error) {
	identity := authn.Identity{Username: profile.Username, Provider: profile.Provider, Subject: profile.Subject}
	var mapped []string
	for _, m := range r.Mappings {
		if !m.Role.AtLeast(authn.RoleViewer) || !profile.inGroup(m.Group) {
			continue
		}
		mapped = append(mapped, m.Group)
		switch {
		case m.Role == identity.Role:
			identity.Labs = union(identity.Labs, m.Labs)
		case m.Role.AtLeast(identity.Role):
			identity.Role, identity.Labs = m.Role, union([]string{}, m.Labs)
		}
	}
	if slices.Contains(r.Admins, profile.Subject) {
		identity.Role, identity.Labs = authn.RoleAdmin, nil
	}
	if identity.Role == "" {
		return identity, nil, ErrNoMapping
	}
	slices.Sort(mapped)
	return identity, slices.Compact(mapped), nil
}

func (p Profile) inGroup(name string) bool {
	return slices.ContainsFunc(p.Groups, func(group string) bool {
		return group == name || p.Provider == providerGitHub && strings.EqualFold(group, name)
	})
}

// union is nil, for every lab, only if either list is.
func union(a, b []string) []string {
	if a == nil || b == nil {
		return nil
	}
	all := append(append([]string{}, a...), b...)
	slices.Sort(all)
	return slices.Compact(all)
}
