package ingress_test

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/controlplane/ingress"
)

// patience is short enough to outwait, and long enough for a handshake on a busy machine.
const patience = time.Second

func TestSignInsAreLimitedTo30AMinuteForEachAddress(t *testing.T) {
	var elapsed, throttled atomic.Int64
	start := time.Now()
	r := newRig(t, echo, ingress.Options{
		Allowlist:  prefixes("127.0.0.2/32"),
		Now:        func() time.Time { return start.Add(time.Duration(elapsed.Load())) },
		OnThrottle: func(ingress.Client, string) { throttled.Add(1) },
	})
	local := r.local()
	try := func(client *http.Client, path string) answer {
		return r.do(client, r.request(http.MethodPost, path, strings.NewReader("{}")))
	}
	for i := range 30 {
		elapsed.Store(int64(time.Duration(i) * time.Second))
		require.Equal(t, http.StatusOK, try(local, "/api/auth/login").status)
	}
	for _, path := range []string{"/api/auth/login", "/api/auth/%6cogin", "/api//auth/login/", "/api/auth/step-up"} {
		got := try(local, path)
		assert.Equal(t, http.StatusTooManyRequests, got.status, path)
		assert.Equal(t, "auth_rate_limited", got.reason())
		assert.Equal(t, "31", got.header.Get("Retry-After"))
	}
	assert.EqualValues(t, 4, throttled.Load())
	assert.Equal(t, http.StatusOK, try(local, "/api/runs").status)
	assert.Equal(t, http.StatusOK, try(r.client("127.0.0.2", true), "/api/auth/login").status)

	elapsed.Store(int64(time.Minute)) // only the first try has left the window
	assert.Equal(t, http.StatusOK, try(local, "/api/auth/login").status)
	assert.Equal(t, http.StatusTooManyRequests, try(local, "/api/auth/login").status)
}

func TestBodyLimitIsExact(t *testing.T) {
	r := newRig(t, echo, ingress.Options{})
	data := make([]byte, ingress.MaxBodyBytes+1)
	for name, body := range map[string]func([]byte) io.Reader{
		"declared": func(data []byte) io.Reader { return bytes.NewReader(data) },
		"streamed": func(data []byte) io.Reader { return io.MultiReader(bytes.NewReader(data)) },
	} {
		assert.EqualValues(t, ingress.MaxBodyBytes, r.seen(r.do(r.local(), r.request(http.MethodPut, "/api/x", body(data[1:])))).BodyBytes, name)
		got := r.do(r.local(), r.request(http.MethodPut, "/api/x", body(data)))
		assert.Equal(t, http.StatusRequestEntityTooLarge, got.status, name)
		assert.Equal(t, "request_too_large", got.reason())
	}
}

func TestHeadersAreLimited(t *testing.T) {
	r := newRig(t, echo, ingress.Options{})
	req := r.get("/")
	req.Header.Set("X-Padding", strings.Repeat("a", 40<<10))
	assert.Equal(t, http.StatusRequestHeaderFieldsTooLarge, r.do(r.client("127.0.0.1", false), req).status)
}

func TestSlowRequestsAreCutOffBeforeTheServiceSeesThem(t *testing.T) {
	t.Parallel()
	r := newRig(t, func(http.ResponseWriter, *http.Request) { t.Error("half a request got through") }, ingress.Options{Patience: patience})
	silent, err := net.Dial("tcp", r.addr)
	require.NoError(t, err)
	defer silent.Close()
	require.NoError(t, silent.SetDeadline(time.Now().Add(generous)))
	head := r.dial()
	fmt.Fprint(head, "GET / HTTP/1.1\r\nHost: 127.")
	body := r.dial()
	fmt.Fprint(body, "POST /api/runs HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: 10\r\n\r\nhalf")

	for _, conn := range []net.Conn{silent, head} {
		_, err := io.ReadAll(conn)
		require.NoError(t, err, "the server hangs up")
	}
	status, err := bufio.NewReader(body).ReadString('\n')
	require.NoError(t, err)
	assert.Contains(t, status, " 408 ")
}

func TestAClientThatStopsReadingIsCutOff(t *testing.T) {
	t.Parallel()
	var ended atomic.Int32
	r := newRig(t, func(w http.ResponseWriter, _ *http.Request) {
		defer ended.Add(1)
		for chunk, err := make([]byte, 1<<20), error(nil); err == nil; {
			_, err = w.Write(chunk)
		}
	}, ingress.Options{Patience: patience})
	r.open(r.client("127.0.0.1", false), "/")
	r.open(r.client("127.0.0.1", true), "/")
	require.Eventually(t, func() bool { return ended.Load() == 2 }, generous, often)
}

func TestNoLimitCutsAQuietStreamOrALongDownload(t *testing.T) {
	t.Parallel()
	resume := make(chan struct{})
	r := newRig(t, func(w http.ResponseWriter, req *http.Request) {
		w.Header().Set("Content-Type", req.URL.Query().Get("type"))
		fmt.Fprintln(w, "first")
		_ = http.NewResponseController(w).Flush()
		<-resume
		fmt.Fprintln(w, "last")
	}, ingress.Options{Patience: patience})
	var bodies []*bufio.Reader
	for _, http2 := range []bool{false, true} {
		for _, kind := range []string{"text/event-stream", "application/zip"} {
			body := bufio.NewReader(r.open(r.client("127.0.0.1", http2), "/?type="+kind))
			_, err := body.ReadString('\n')
			require.NoError(t, err)
			bodies = append(bodies, body)
		}
	}
	// A request that began later and has timed out shows that every limit has had its chance.
	slow := r.dial()
	fmt.Fprint(slow, "POST / HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: 1\r\n\r\n")
	_, err := slow.Read(make([]byte, 1))
	require.NoError(t, err)
	close(resume)
	for _, body := range bodies {
		rest, err := io.ReadAll(body)
		require.NoError(t, err)
		assert.Equal(t, "last\n", string(rest))
	}
}

func TestADownloadThatIsCutShortFails(t *testing.T) {
	r := newRig(t, func(w http.ResponseWriter, _ *http.Request) {
		_, _ = w.Write(make([]byte, 1<<20))
		panic(http.ErrAbortHandler)
	}, ingress.Options{})
	_, err := io.ReadAll(r.open(r.local(), "/"))
	require.Error(t, err)
}

func TestShutdownEndsStreamsAndWaitsForRequests(t *testing.T) {
	arrived, finish := make(chan struct{}), make(chan struct{})
	r := newRig(t, func(w http.ResponseWriter, req *http.Request) {
		if req.URL.Path == "/events" {
			events(nil)(w, req)
			return
		}
		close(arrived)
		_ = http.NewResponseController(w).Flush()
		<-finish
		fmt.Fprint(w, "whole")
	}, ingress.Options{})
	stream, slow := r.open(r.local(), "/events"), r.open(r.local(), "/slow")
	<-arrived
	stopped := make(chan error)
	go func() { stopped <- r.server.Shutdown(t.Context()) }()
	_, err := io.ReadAll(stream)
	require.NoError(t, err)
	close(finish)
	body, err := io.ReadAll(slow)
	require.NoError(t, err)
	assert.Equal(t, "whole", string(body))
	require.NoError(t, <-stopped)
}

func TestOneAddressCannotTakeEveryConnection(t *testing.T) {
	r := newRig(t, echo, ingress.Options{})
	dialer := &net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP("127.0.0.2")}}
	var last net.Conn
	for range 513 {
		conn, err := dialer.Dial("tcp", r.addr)
		require.NoError(t, err)
		t.Cleanup(func() { _ = conn.Close() })
		last = conn
	}
	require.NoError(t, last.SetDeadline(time.Now().Add(generous/2)))
	_, err := last.Read(make([]byte, 1))
	require.ErrorIs(t, err, io.EOF)
	assert.Equal(t, http.StatusOK, r.do(r.local(), r.get("/")).status)
}
