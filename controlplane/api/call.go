package api

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/julienschmidt/httprouter"

	"github.com/runtower/runtower/controlplane"
)

// A handler answers one route, or returns the error to answer with.
type handler func(*call) error

// call is one request and its answer.
type call struct {
	*server
	w      http.ResponseWriter
	r      *http.Request
	caller *controlplane.Caller
	params httprouter.Params
}

func (s *server) newCall(w http.ResponseWriter, r *http.Request, params httprouter.Params) *call {
	return &call{server: s, w: w, r: r, caller: Caller(r), params: params}
}

func (c *call) param(name string) string { return c.params.ByName(name) }

// ok answers 200 with an operation's result, or passes on its error.
func (c *call) ok(result any, err error) error { return c.answer(http.StatusOK, result, err) }

func (c *call) answer(status int, result any, err error) error {
	if err != nil {
		return err
	}
	body, err := json.Marshal(result)
	return c.send(status, "application/json", append(body, '\n'), err)
}

func (c *call) send(status int, contentType string, body []byte, err error) error {
	if err != nil {
		return err
	}
	c.w.Header().Set("Content-Type", contentType)
	c.w.WriteHeader(status)
	_, _ = c.w.Write(body) // a client that has gone needs no answer
	return nil
}

// done answers 204, or passes on the error.
func (c *call) done(err error) error {
	if err == nil {
		c.w.WriteHeader(http.StatusNoContent)
	}
	return err
}

// fail answers with an error. The cause of a failure goes only to the log.
func (c *call) fail(err error) {
	known := controlplane.AsError(err)
	if known.Status >= http.StatusInternalServerError && !errors.Is(err, context.Canceled) {
		c.log.Error("request failed", "request_id", c.caller.RequestID(), "method", c.r.Method, "path", c.r.URL.Path, "error", err)
	}
	if seconds, ok := known.Details[controlplane.RetryAfterDetail]; ok {
		c.w.Header().Set("Retry-After", fmt.Sprint(seconds))
	}
	if known.Status == http.StatusUnauthorized {
		c.w.Header().Set("WWW-Authenticate", `Bearer realm="runtower"`)
	}
	_ = c.answer(known.Status, map[string]any{"error": known}, nil)
}

func refusal(status int, reason, message string) error {
	return &controlplane.Error{Status: status, ReasonCode: reason, Message: message, Details: map[string]any{}}
}

// whileSignedIn calls write, and breaks off its answer if the caller's login ends meanwhile.
func (c *call) whileSignedIn(write func()) {
	ctx, stop := c.plane.WhileSignedIn(c.r.Context(), c.caller)
	defer stop()
	cut := make(chan struct{})
	spare := context.AfterFunc(ctx, func() {
		defer close(cut)
		_ = http.NewResponseController(c.w).SetWriteDeadline(time.Now())
	})
	write()
	if !spare() {
		<-cut
	}
}
