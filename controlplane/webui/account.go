package webui

import "github.com/runtower/runtower/controlplane"

func accountPage(v *visit) (page, error) {
	session, err := v.plane.Session(v.caller)
	if err != nil {
		return page{}, err
	}
	tokens, err := v.plane.Tokens(v.caller, v.paging())
	return page{template: "account", title: "Your account", data: struct {
		controlplane.Session
		controlplane.TokenList
		Bounded bool // to some labs, or to none
	}{session, tokens, session.Labs != nil}}, err
}
