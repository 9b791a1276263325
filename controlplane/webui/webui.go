package webui

import (
	"cmp"
	"embed"
	"io/fs"
	"log/slog"
	"net/http"
	"net/url"

	"github.com/runtower/runtower/controlplane"
	"github.com/runtower/runtower/controlplane/api"
	"github.com/runtower/runtower/controlplane/webui/internal/assets"
)

const contentSecurityPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; " +
	"connect-src 'self'; frame-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"

//go:embed static templates
var files embed.FS

type console struct {
	plane *controlplane.Plane
	log   *slog.Logger
	*renderer
}

// New returns the handler for every path outside /api and /healthz. Mount it with package api, which
// identifies the caller. The cause of a page's failure goes to log, or to the default logger if that is nil.
func New(plane *controlplane.Plane, log *slog.Logger) http.Handler {
	// Neither fails on files that are embedded.
	tree, _ := fs.Sub(files, "static")
	static, _ := assets.Load(tree)

	c := &console{plane, cmp.Or(log, slog.Default()), newRenderer(static)}
	mux := http.NewServeMux()
	mux.Handle("GET "+assets.Root, static)
	for _, route := range routes() {
		mux.HandleFunc(route.pattern, func(w http.ResponseWriter, r *http.Request) { c.serve(w, r, route) })
	}
	return mux
}

func (c *console) serve(w http.ResponseWriter, r *http.Request, route route) {
	w.Header().Set("Content-Security-Policy", contentSecurityPolicy)
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Referrer-Policy", "same-origin")
	w.Header().Set("X-Content-Type-Options", "nosniff")

	v := &visit{Request: r, plane: c.plane, caller: api.Caller(r)}
	p, err := v.open(route)
	switch {
	case err != nil:
	case p.redirect != "":
		http.Redirect(w, r, p.redirect, http.StatusSeeOther)
	case p.unchanged:
		w.WriteHeader(http.StatusNoContent)
	default:
		err = c.send(w, v, route, p)
	}
	if err != nil {
		failure := controlplane.AsError(err)
		p = page{template: "error", title: http.StatusText(failure.Status), data: failure, failure: err}
		if c.send(w, v, route, p) != nil {
			http.Error(w, failure.Message+" (request "+v.caller.RequestID()+")", failure.Status)
		}
	}
	if p.status() >= http.StatusInternalServerError {
		c.log.Error("page failed", "path", v.URL.Path, "request_id", v.caller.RequestID(), "error", p.failure)
	}
}

// open applies the route's rule, and makes its page.
func (v *visit) open(route route) (p page, err error) {
	switch {
	case v.caller.SignedIn():
		if v.manifest, err = v.plane.UIManifest(v.caller); err != nil {
			return p, err
		}
	case route.section == public:
	case v.background(): // a script must not take the sign-in form for the page
		return p, v.caller.RequireSignIn()
	case v.URL.RequestURI() == "/":
		return redirect("/login"), nil
	default:
		return redirect("/login?next=" + url.QueryEscape(v.URL.RequestURI())), nil
	}
	return route.handler(v)
}
