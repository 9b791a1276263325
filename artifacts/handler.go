package artifacts

import (
	"cmp"
	"errors"
	"io/fs"
	"net/http"
	"strconv"
	"strings"
)

const (
	// reasonAuditUnavailable means that the audit log cannot be written, so nothing was shown; free disk space or mend its permissions.
	reasonAuditUnavailable = "audit_unavailable"
	// reasonInvalidRequest means that a parameter of the request is not valid; the message names it.
	reasonInvalidRequest = "invalid_request"
	// reasonMethodNotAllowed means that the route does not take this method; see the Allow header.
	reasonMethodNotAllowed = "method_not_allowed"
)

// The types of an Access.
const (
	AccessList     = "list"
	AccessRead     = "read"
	AccessDownload = "download"
)

// Access is one request for a file or a listing, and what is about to be answered.
type Access struct {
	// Path is as it was asked for, so it is a stranger's text.
	Path        string
	Type        string
	Quarantined bool
	Allowed     bool
	// ReasonCode is empty if the access is allowed.
	ReasonCode string
}

// Handler serves one run directory. The URL's path is the run-relative path of a file; the empty
// path, or one that ends in a slash, gives a Listing as JSON and takes the parameters dir, limit
// and cursor. Mount it below a prefix with http.StripPrefix. It does not authenticate.
type Handler struct {
	// Dir is the run directory.
	Dir string
	// Extensions is as in Policy.
	Extensions []string
	// Quarantine is asked on each request whether quarantine is open to it. Nil means never.
	Quarantine func(*http.Request) bool
	// Audit, unless nil, is called for every access, allowed or not, before a byte is answered.
	// If it fails, the answer is 503 and nothing is disclosed.
	Audit func(*http.Request, Access) error
}

func (h Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		w.Header().Set("Allow", "GET, HEAD")
		writeError(w, http.StatusMethodNotAllowed, reasonMethodNotAllowed, "artifacts can only be read")
		return
	}
	policy := Policy{Extensions: h.Extensions, Quarantine: h.Quarantine != nil && h.Quarantine(r)}
	name := strings.TrimPrefix(r.URL.Path, "/")
	if name == "" || strings.HasSuffix(name, "/") {
		h.list(w, r, policy, cmp.Or(name, r.URL.Query().Get("dir")))
		return
	}
	access := AccessRead
	if IsDownload(r) {
		access = AccessDownload
	}
	file, err := policy.Open(h.Dir, name)
	if err == nil {
		defer file.Close()
	}
	if h.admit(w, r, name, access, err) {
		Serve(w, r, file)
	}
}

func (h Handler) list(w http.ResponseWriter, r *http.Request, policy Policy, dir string) {
	limit, _ := strconv.Atoi(r.URL.Query().Get("limit")) // anything else means a full page
	listing, err := policy.List(h.Dir, dir, limit, r.URL.Query().Get("cursor"))
	if h.admit(w, r, dir, AccessList, err) {
		writeJSON(w, http.StatusOK, listing)
	}
}

// admit audits an access whose attempt ended with err, and answers it unless it may go on.
func (h Handler) admit(w http.ResponseWriter, r *http.Request, name, accessType string, err error) bool {
	status, reasonCode, message := classify(err)
	access := Access{Path: name, Type: accessType, Quarantined: Quarantined(name), Allowed: err == nil, ReasonCode: reasonCode}
	if h.Audit != nil && h.Audit(r, access) != nil {
		status, reasonCode, message = http.StatusServiceUnavailable, reasonAuditUnavailable, "the access could not be recorded, so nothing is shown"
	}
	if status != http.StatusOK {
		writeError(w, status, reasonCode, message)
	}
	return status == http.StatusOK
}

func classify(err error) (status int, reasonCode, message string) {
	var denial *Denial
	switch {
	case err == nil:
		return http.StatusOK, "", ""
	case errors.As(err, &denial):
		return http.StatusForbidden, denial.ReasonCode, denial.Message
	case errors.Is(err, fs.ErrNotExist):
		return http.StatusNotFound, ReasonNotFound, "the run has no such file or folder"
	case errors.Is(err, ErrInvalidCursor):
		return http.StatusBadRequest, reasonInvalidRequest, err.Error()
	}
	return http.StatusInternalServerError, reasonUnreadable, "the file could not be read"
}
