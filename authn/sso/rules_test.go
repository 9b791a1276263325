package sso_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/runtower/runtower/authn"
	"github.com/runtower/runtower/authn/sso"
)

func TestRules(t *testing.T) {
	rules := sso.Rules{Admins: []string{"42"}, Mappings: []sso.Mapping{
		{Group: "org/all", Role: authn.RoleViewer},
		{Group: "org/green", Role: authn.RoleViewer, Labs: []string{"green"}},
		{Group: "org/red", Role: authn.RoleOperator, Labs: []string{"red"}},
		{Group: "org/blue", Role: authn.RoleOperator, Labs: []string{"blue"}},
		{Group: "org/typo", Role: "root"},
	}}
	for name, c := range map[string]struct {
		profile sso.Profile
		role    authn.Role
		labs    []string
	}{
		"no groups":                     {},
		"unmapped groups":               {profile: sso.Profile{Groups: []string{"admin", "org/owners", "other/red", "org/typo"}}},
		"a name is not a subject":       {profile: sso.Profile{Subject: "7", Username: "42"}},
		"case matters":                  {profile: sso.Profile{Provider: "oidc", Groups: []string{"Org/Red"}}},
		"but not on GitHub":             {sso.Profile{Provider: "github", Groups: []string{"Org/Red"}}, authn.RoleOperator, []string{"red"}},
		"one role's labs add up":        {sso.Profile{Groups: []string{"org/red", "org/blue"}}, authn.RoleOperator, []string{"blue", "red"}},
		"every lab absorbs some":        {sso.Profile{Groups: []string{"org/green", "org/all"}}, authn.RoleViewer, nil},
		"a lower role's labs stay out":  {sso.Profile{Groups: []string{"org/all", "org/green", "org/red"}}, authn.RoleOperator, []string{"red"}},
		"a listed admin needs no group": {sso.Profile{Subject: "42"}, authn.RoleAdmin, nil},
	} {
		for range 2 {
			slices.Reverse(rules.Mappings)
			identity, _, err := rules.Apply(c.profile)
			if c.role == "" {
				assert.ErrorIs(t, err, sso.ErrNoMapping, name)
			}
			assert.Equal(t, c.role, identity.Role, name)
			assert.Equal(t, c.labs, identity.Labs, name)
		}
	}
}
