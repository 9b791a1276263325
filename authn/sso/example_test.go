package sso_test

import (
	"fmt"

	"github.com/runtower/runtower/authn"
	"github.com/runtower/runtower/authn/sso"
)

func ExampleRules_Apply() {
	rules := sso.Rules{Mappings: []sso.Mapping{
		{Group: "staff", Role: authn.RoleViewer},
		{Group: "red-team", Role: authn.RoleOperator, Labs: []string{"red"}},
	}}
	// A profile comes from Provider.Finish.
	identity, _, _ := rules.Apply(sso.Profile{Provider: "oidc", Subject: "1042", Groups: []string{"staff", "red-team"}})
	fmt.Println(identity.ID(), identity.Role, identity.Labs)

	_, _, err := rules.Apply(sso.Profile{Provider: "oidc", Subject: "7", Groups: []string{"sales"}})
	fmt.Println(err)
	// Output:
	// oidc:1042 operator [red]
	// none of the person's groups is mapped to a role
}
