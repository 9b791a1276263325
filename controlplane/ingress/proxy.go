package ingress

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/http/httputil"
	"strconv"
	"strings"
	"sync"
	"time"
)

// copyBytes is large so that a download costs few system calls.
const copyBytes = 256 << 10

// frameBytes lets an HTTP/2 frame and its header fill one TLS record. Left to itself, the server
// makes frames that need a second record, and a second system call on each side, for 9 bytes.
const frameBytes = 16<<10 - 9

// forward applies the limits to a client that is allowed, and passes its request on.
func (s *Server) forward(w http.ResponseWriter, r *http.Request, client Client) {
	if wait := s.signIns.admit(r, client); wait > 0 {
		id := s.opts.NewID()
		s.opts.OnThrottle(client, id)
		w.Header().Set("Retry-After", strconv.Itoa(int((wait+time.Second-1)/time.Second)))
		s.refuse(w, r, tooManySignIns, id)
		return
	}
	ctx, cancel := s.whileAllowed(context.WithValue(r.Context(), clientKey{}, client), client)
	defer cancel()
	r = r.WithContext(ctx)
	release, why := s.bufferBody(w, r)
	defer release()
	if why != nil {
		s.refuse(w, r, *why, s.opts.NewID())
		return
	}
	s.proxy.ServeHTTP(&patientWriter{w, http.NewResponseController(w), s.opts.Patience, r.ProtoMajor == 2}, r)
}

func (s *Server) newProxy() *httputil.ReverseProxy {
	return &httputil.ReverseProxy{
		Transport:  s.opts.Upstream,
		BufferPool: &bufferPool{},
		ErrorLog:   slog.NewLogLogger(s.opts.Logger.Handler(), slog.LevelDebug),
		Rewrite: func(pr *httputil.ProxyRequest) {
			// The Host stays the client's, for the service's cross-origin check.
			pr.Out.URL.Scheme, pr.Out.URL.Host = "http", "service"
			// The proxy drops parameters that it cannot parse, which would turn a bad filter into none.
			pr.Out.URL.RawQuery = pr.In.URL.RawQuery
			for _, name := range []string{"Connection", "Upgrade", "Expect"} {
				pr.Out.Header.Del(name)
			}
			vouch(pr.Out.Header, Peer(pr.In))
		},
		ModifyResponse: func(resp *http.Response) error {
			if strings.HasPrefix(resp.Header.Get("Content-Type"), "text/event-stream") {
				body := resp.Body
				resp.Body = &eventStream{body, context.AfterFunc(s.closing, func() { _ = body.Close() })}
			}
			return nil
		},
		ErrorHandler: func(w http.ResponseWriter, r *http.Request, err error) {
			id := s.opts.NewID()
			if !errors.Is(err, context.Canceled) {
				s.opts.Logger.Warn("the service did not answer", "request_id", id, "error", err)
			}
			w.Header().Set("Retry-After", "2")
			s.refuse(w, r, unavailable, id)
		},
	}
}

// eventStream ends cleanly however its source does. Its client drops a half event and reconnects,
// whereas a download that is cut short must fail.
type eventStream struct {
	body io.ReadCloser
	stop func() bool
}

func (e *eventStream) Read(p []byte) (int, error) {
	n, err := e.body.Read(p)
	if err != nil {
		err = io.EOF
	}
	return n, err
}

func (e *eventStream) Close() error {
	e.stop()
	return e.body.Close()
}

// patientWriter bounds each write, not the response: a stream may be quiet, and a download long,
// but a client may not stop reading.
type patientWriter struct {
	http.ResponseWriter
	control  *http.ResponseController
	patience time.Duration
	framed   bool // by HTTP/2
}

func (w *patientWriter) Write(p []byte) (written int, err error) {
	defer w.bound()()
	for w.framed && len(p)-written > frameBytes {
		n, err := w.ResponseWriter.Write(p[written : written+frameBytes])
		if written += n; err != nil {
			return written, err
		}
	}
	n, err := w.ResponseWriter.Write(p[written:])
	return written + n, err
}

func (w *patientWriter) FlushError() error {
	defer w.bound()()
	return w.control.Flush()
}

func (w *patientWriter) bound() (lift func()) {
	_ = w.control.SetWriteDeadline(time.Now().Add(w.patience))
	return func() { _ = w.control.SetWriteDeadline(time.Time{}) }
}

type bufferPool struct{ pool sync.Pool }

func (p *bufferPool) Get() []byte {
	if buffer, ok := p.pool.Get().(*[copyBytes]byte); ok {
		return buffer[:]
	}
	return make([]byte, copyBytes)
}

func (p *bufferPool) Put(buffer []byte) { p.pool.Put((*[copyBytes]byte)(buffer)) }
