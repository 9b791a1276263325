package api

import (
	"fmt"
	"net/http"
	"regexp"
	"runtime/debug"
	"strings"

	"github.com/julienschmidt/httprouter"

	"github.com/runtower/runtower/controlplane"
)

// The route does not take this method; the Allow header lists those that it does.
const reasonMethodNotAllowed = "method_not_allowed"

var (
	restOfPath = regexp.MustCompile(`\{(\w+)\.\.\.\}`)
	segment    = regexp.MustCompile(`\{(\w+)\}`)
)

// newRouter serves the routes that have a rule in the operation table, which also says which need no login.
func (s *server) newRouter() *httprouter.Router {
	// The zero router neither cleans paths nor redirects: "DELETE /x/../runs/1" must not become another route.
	router := &httprouter.Router{HandleMethodNotAllowed: true}
	public := map[string]bool{}
	for _, op := range controlplane.Operations() {
		public[op.Route] = op.Capability == controlplane.CapPublic
	}
	for route, handle := range routes {
		isPublic, ruled := public[route]
		if !ruled {
			panic("api: the operation table has no rule for " + route)
		}
		method, path, _ := strings.Cut(route, " ")
		path = segment.ReplaceAllString(restOfPath.ReplaceAllString(path, "*$1"), ":$1")
		router.Handle(method, path, s.adapt(handle, isPublic))
		if method == http.MethodGet {
			router.Handle(http.MethodHead, path, s.adapt(handle, isPublic))
		}
	}

	refusing := func(refuse handler) http.Handler {
		handle := s.adapt(refuse, false)
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { handle(w, r, nil) })
	}
	router.NotFound = refusing(func(*call) error { return controlplane.NotFound("route") })
	router.MethodNotAllowed = refusing(func(c *call) error {
		return refusal(http.StatusMethodNotAllowed, reasonMethodNotAllowed, "this route takes "+c.w.Header().Get("Allow"))
	})
	router.PanicHandler = func(w http.ResponseWriter, r *http.Request, cause any) {
		if cause == http.ErrAbortHandler { //nolint:errorlint // net/http compares it the same way
			panic(cause)
		}
		s.newCall(w, r, nil).fail(fmt.Errorf("panic: %v\n%s", cause, debug.Stack()))
	}
	return router
}

// adapt turns strangers away before anything of theirs is parsed, and answers a handler's error.
func (s *server) adapt(handle handler, public bool) httprouter.Handle {
	return func(w http.ResponseWriter, r *http.Request, params httprouter.Params) {
		c := s.newCall(w, r, params)
		var err error
		if !public {
			err = c.caller.RequireSignIn()
		}
		if err == nil {
			err = handle(c)
		}
		if err != nil {
			c.fail(err)
		}
	}
}
