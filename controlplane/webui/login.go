package webui

import (
	"net/url"
	"path"
	"regexp"
	"strings"

	"github.com/runtower/runtower/controlplane"
)

// signOnFailures is all that a link can make the sign-in page say.
var signOnFailures = map[string]string{
	controlplane.ReasonSSOUnavailable:  "the sign-in provider cannot be reached. Try again later, or use a local account",
	controlplane.ReasonSSORefused:      "the provider did not confirm the sign-in. If you did not turn it down yourself, the appliance's log has the cause",
	controlplane.ReasonSSOState:        "that sign-in was not begun in this browser, or took too long. Begin again",
	controlplane.ReasonSSONoMapping:    "none of your groups has a role here. Ask an admin to map one",
	controlplane.ReasonAccountDisabled: "your account is disabled here. Ask an admin to enable it",
}

var requestID = regexp.MustCompile(`^[0-9a-f-]{36}$`)

type loginView struct {
	controlplane.LoginMethods
	// Failure says why a single sign-on came back here, with its Reason code and RequestID.
	Failure, Reason, RequestID string
	// Arriving is set if the browser may have held back its cookie.
	Arriving bool
}

// loginPage is reloaded once its form has worked, and then leads on.
func loginPage(v *visit) (page, error) {
	if v.caller.SignedIn() {
		return redirect(localPath(v.query("next"))), nil
	}
	methods, err := v.plane.LoginMethods(v.caller)
	data := loginView{LoginMethods: methods}
	if reason := v.query("error"); reason == "" {
		data.Arriving = v.Header.Get("Sec-Fetch-Site") == "cross-site"
	} else if data.Failure = signOnFailures[reason]; data.Failure != "" {
		data.Reason = reason
	} else {
		data.Failure = "single sign-on failed. The appliance's log has the cause"
	}
	data.RequestID = requestID.FindString(v.query("request"))
	return page{template: "login", title: "Sign in", data: data}, err
}

// localPath returns an address that came from a link if it is a page of this site, and otherwise "/".
func localPath(address string) string {
	// Parsing refuses the control characters that a browser would drop from between two slashes.
	parsed, err := url.Parse(address)
	if err != nil || !strings.HasPrefix(address, "/") || strings.HasPrefix(address, "//") || strings.Contains(address, `\`) ||
		strings.HasPrefix(path.Clean(parsed.Path), "/api/") {
		return "/"
	}
	return address
}
