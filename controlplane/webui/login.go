package webui

import (
	"net/url"
	"strings"
)

// loginPage is reloaded once its form has worked, and then leads on.
func loginPage(v *visit) (page, error) {
	if v.caller.SignedIn() {
		return redirect(localPath(v.query("next"))), nil
	}
	return page{template: "login", title: "Sign in"}, nil
}

// localPath returns an address that came from a link if it stays on this site, and otherwise "/".
func localPath(address string) string {
	// Parsing refuses the control characters that a browser would drop from between two slashes.
	if _, err := url.Parse(address); err != nil || !strings.HasPrefix(address, "/") ||
		strings.HasPrefix(address, "//") || strings.Contains(address, `\`) {
		return "/"
	}
	return address
}
