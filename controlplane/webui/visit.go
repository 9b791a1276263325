package webui

import (
	"encoding/hex"
	"encoding/json"
	"hash/fnv"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/runtower/runtower/controlplane"
)

// pageSize is how many rows a list shows.
const pageSize = 50

// visit is one request for a page.
type visit struct {
	*http.Request
	plane  *controlplane.Plane
	caller *controlplane.Caller
	// manifest is empty for a stranger.
	manifest controlplane.UIManifest
}

// page is what a handler wants shown.
type page struct {
	// template is the name of a file in templates/pages, without its extension.
	template string
	title    string
	// data is .Data in the template.
	data any
	// failure, if set, is shown by the template itself, and gives the answer its status.
	failure error
	// version, if set, comes back with each live refresh: see [visit.holds].
	version string

	redirect  string
	unchanged bool
}

func redirect(path string) page { return page{redirect: path} }

func (p page) status() int {
	if p.failure == nil {
		return http.StatusOK
	}
	return controlplane.AsError(p.failure).Status
}

// query returns a parameter of the address, or "".
func (v *visit) query(name string) string { return v.URL.Query().Get(name) }

// queryList returns the values of a parameter, which may be repeated or hold commas.
func (v *visit) queryList(name string) []string {
	return strings.FieldsFunc(strings.Join(v.URL.Query()[name], ","), func(r rune) bool { return r == ',' })
}

// background reports whether a script asks, to refresh the live regions of a page that is on screen.
func (v *visit) background() bool { return v.Header.Get("X-Runtower-Background") != "" }

// versionOf digests what a page is made from, with its parameters and what its banners show.
func (v *visit) versionOf(data any) string {
	digest := fnv.New64a()
	// What the API can send can be encoded.
	_ = json.NewEncoder(digest).Encode([]any{data, v.URL.Query(), v.plane.QuarantineOpen(v.caller), v.caller.BreakGlassUntil()})
	return hex.EncodeToString(digest.Sum(nil))
}

// holds reports whether the page on screen has this version, and so need not be sent again.
func (v *visit) holds(version string) bool { return v.Header.Get("X-Runtower-Version") == version }

// paging returns the part of a list that the address asks for.
func (v *visit) paging() controlplane.Page {
	return controlplane.Page{Limit: pageSize, Cursor: v.query("cursor")}
}

// queryInt returns a parameter that counts something. Anything but a count gives 0.
func (v *visit) queryInt(name string) int {
	n, _ := strconv.Atoi(v.query(name))
	return max(n, 0)
}

// queryTime returns a parameter in RFC 3339, or the zero time if it is absent.
func (v *visit) queryTime(name string) (time.Time, error) {
	if v.query(name) == "" {
		return time.Time{}, nil
	}
	t, err := time.Parse(time.RFC3339, v.query(name))
	if err != nil {
		return t, controlplane.Invalidf("%s must be a time such as 2026-01-31T09:00:00Z", name)
	}
	return t, nil
}
