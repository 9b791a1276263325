package ingress

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"os"
	"time"
)

// MaxBodyBytes is the largest request body that passes: room for a 1 MiB plan however JSON escapes it.
const MaxBodyBytes = 8 << 20

const (
	// A small body, such as a sign-in or a cancel, never competes with large ones for room.
	smallBodyBytes  = 64 << 10
	bodyBudgetBytes = 8 * MaxBodyBytes
)

// limitBodyTime comes before any refusal, since HTTP/1.1 reads the rest of a body even then.
func (s *Server) limitBodyTime(w http.ResponseWriter, r *http.Request) {
	if r.ContentLength != 0 {
		_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(4 * s.opts.Patience))
	}
}

// skipBody lets a small body arrive before its refusal leaves. HTTP/2 resets a stream that is
// answered early, and some clients then report an error in place of the answer.
func skipBody(r *http.Request) {
	if r.ContentLength > 0 && r.ContentLength <= smallBodyBytes {
		_, _ = io.Copy(io.Discard, r.Body)
	}
}

// bufferBody moves the body of r into memory, so that the service never waits for a slow client
// or acts on half a request. The caller must call release.
func (s *Server) bufferBody(w http.ResponseWriter, r *http.Request) (release func(), why *refusal) {
	release = func() {}
	if r.ContentLength == 0 {
		return release, nil
	}
	if r.ContentLength > MaxBodyBytes {
		return release, &tooLarge
	}
	var body bytes.Buffer
	_, err := body.ReadFrom(io.LimitReader(r.Body, smallBodyBytes+1))
	if err == nil && body.Len() > smallBodyBytes {
		size := r.ContentLength
		if size < 0 {
			size = MaxBodyBytes
		}
		if !s.bodyBudget.TryAcquire(size) {
			w.Header().Set("Retry-After", "2")
			return release, &busy
		}
		release = func() { s.bodyBudget.Release(size) }
		body.Grow(int(size) - body.Len() + bytes.MinRead)
		_, err = body.ReadFrom(io.LimitReader(r.Body, MaxBodyBytes-smallBodyBytes))
	}
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		return release, &tooSlow
	case err != nil:
		return release, &incomplete
	case body.Len() > MaxBodyBytes:
		return release, &tooLarge
	}
	_ = http.NewResponseController(w).SetReadDeadline(time.Time{})
	r.Body, r.ContentLength = io.NopCloser(&body), int64(body.Len())
	r.TransferEncoding, r.Trailer = nil, nil
	return release, nil
}
