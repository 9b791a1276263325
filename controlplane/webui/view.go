package webui

import (
	"fmt"
	"net/url"
	"slices"
	"time"

	"github.com/runtower/runtower/authn"
	"github.com/runtower/runtower/controlplane"
)

// view is the root of every template: the page's data, and what all pages know about their viewer.
type view struct {
	visit   *visit
	section string

	Title   string
	Version string
	Data    any
}

// User is who is signed in.
func (v *view) User() authn.Identity { return v.visit.caller.Identity() }

// Framed reports whether the page has the navigation around it.
func (v *view) Framed() bool { return v.visit.caller.SignedIn() && v.section != public }

// Host is the name and port under which the viewer reached the console.
func (v *view) Host() string { return v.visit.Host }

// RequestID names this request in the appliance's log.
func (v *view) RequestID() string { return v.visit.caller.RequestID() }

// Can reports whether the viewer's manifest has the operation of that name.
func (v *view) Can(operation string) bool { return v.visit.manifest.Can(operation) }

// CanIn is Can for an operation that acts on one lab.
func (v *view) CanIn(operation, lab string) bool {
	return v.Can(operation) && v.visit.caller.MayActOn(lab)
}

// Features are the policies that decide which choices to offer.
func (v *view) Features() controlplane.Features { return v.visit.manifest.Features }

// QuarantineOpen reports whether this login sees quarantined files now.
func (v *view) QuarantineOpen() bool { return v.visit.plane.QuarantineOpen(v.visit.caller) }

// BreakGlassUntil is when this login's break-glass ends, or the zero time.
func (v *view) BreakGlassUntil() time.Time { return v.visit.caller.BreakGlassUntil() }

// Theme is the viewer's choice: "system", "light" or "dark".
func (v *view) Theme() string {
	if cookie, err := v.visit.Cookie("runtower_theme"); err == nil && slices.Contains([]string{"light", "dark"}, cookie.Value) {
		return cookie.Value
	}
	return "system"
}

// Query returns a parameter of the page's address.
func (v *view) Query(name string) string { return v.visit.query(name) }

// Filtered reports whether the address has any parameters.
func (v *view) Filtered() bool { return v.visit.URL.RawQuery != "" }

// Link returns the page's address with some parameters changed, given as names and values in turn.
// An empty value removes its parameter. The link leads to the first page unless it sets a cursor.
func (v *view) Link(pairs ...any) string { return v.LinkTo(v.visit.URL.EscapedPath(), pairs...) }

// LinkTo is Link for another path, such as the download of the same list.
func (v *view) LinkTo(path string, pairs ...any) string {
	query := v.visit.URL.Query()
	query.Del("cursor")
	return address(path, query, pairs...)
}

// href returns a path with a query, given as names and values in turn. Empty values are left out.
func href(path string, pairs ...any) string { return address(path, url.Values{}, pairs...) }

func address(path string, query url.Values, pairs ...any) string {
	for name, value := range dict(pairs...) {
		if query.Set(name, fmt.Sprint(value)); query.Get(name) == "" {
			query.Del(name)
		}
	}
	if len(query) == 0 {
		return path
	}
	return path + "?" + query.Encode()
}
