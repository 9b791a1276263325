package client_test

import (
	"bytes"
	"crypto/sha256"
	"crypto/x509"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/artifacts/export"
	"github.com/runtower/runtower/controlplane/client"
	"github.com/runtower/runtower/runbundle"
)

// These tests break the connection at exact places. Those in internal/e2e use the real appliance.

// script is a server that gives one prepared answer after another, and then 503.
type script struct {
	mu       sync.Mutex
	answers  []http.HandlerFunc
	requests []*http.Request
}

func (s *script) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	s.requests = append(s.requests, r)
	answer := answers(http.StatusServiceUnavailable, "")
	if len(s.requests) <= len(s.answers) {
		answer = s.answers[len(s.requests)-1]
	}
	s.mu.Unlock()
	answer(w, r)
}

func (s *script) seen() (lines []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, r := range s.requests {
		lines = append(lines, strings.TrimSpace(r.Method+" "+r.RequestURI+" "+r.Header.Get("Range")))
	}
	return lines
}

func serve(t *testing.T, patience time.Duration, answers ...http.HandlerFunc) (*client.Client, *script) {
	s := &script{answers: answers}
	server := httptest.NewUnstartedServer(s)
	server.EnableHTTP2 = true
	server.StartTLS()
	t.Cleanup(server.Close)
	roots := x509.NewCertPool()
	roots.AddCert(server.Certificate())
	c, err := client.New(client.Options{URL: server.URL + "/", Token: "secret\r\n", RootCAs: roots, Patience: patience})
	require.NoError(t, err)
	return c, s
}

func answers(status int, body string, header ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		for i := 0; i < len(header); i += 2 {
			w.Header().Set(header[i], header[i+1])
		}
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

func breaksOff(answer http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		answer(w, r)
		_ = http.NewResponseController(w).Flush()
		panic(http.ErrAbortHandler)
	}
}

func events(text string) http.HandlerFunc {
	return answers(http.StatusOK, text, "Content-Type", "text/event-stream")
}

func refuses(status int, reason string) http.HandlerFunc {
	return answers(status, `{"error": {"reason_code": "`+reason+`", "message": "no"}}`, "X-Request-ID", "r1")
}

func refusalOf(t *testing.T, err error) *client.Error {
	t.Helper()
	var refusal *client.Error
	require.ErrorAs(t, err, &refusal)
	return refusal
}

func TestATokenGoesOnlyOverTLSToTheNamedHost(t *testing.T) {
	for _, address := range []string{"", "console.example", "http://console.example", "https://", "https://a:hunter2@console.example", "https://console.example/runs"} {
		_, err := client.New(client.Options{URL: address, Token: "secret"})
		require.Error(t, err, address)
		assert.NotContains(t, err.Error(), "hunter2")
	}
	_, err := client.New(client.Options{URL: "https://console.example", Token: "Bearer hunter2"})
	require.Error(t, err)
	assert.NotContains(t, err.Error(), "hunter2")

	c, s := serve(t, 0, answers(http.StatusFound, "", "Location", "/elsewhere"))
	_, err = c.Run(t.Context(), "../a?b")
	assert.Equal(t, http.StatusFound, refusalOf(t, err).Status)
	require.Error(t, c.Call(t.Context(), http.MethodGet, "api/status", nil, nil))
	assert.Equal(t, []string{"GET /api/runs/..%2Fa%3Fb"}, s.seen())
	assert.Equal(t, "Bearer secret", s.requests[0].Header.Get("Authorization"))
}

func TestOnlyWhatIsSafeIsRepeatedAndOnlyForAWhile(t *testing.T) {
	c, s := serve(t, time.Millisecond, answers(http.StatusBadGateway, "<html>"), answers(http.StatusOK, "{}"), answers(http.StatusBadGateway, ""),
		refuses(http.StatusServiceUnavailable, "audit_unavailable"))
	_, err := c.Run(t.Context(), "a")
	require.Equal(t, http.StatusBadGateway, refusalOf(t, err).Status, "an appliance that never answered is not waited for")
	_, err = c.Run(t.Context(), "a")
	require.NoError(t, err)
	_, err = c.Retry(t.Context(), "a", client.ResumeOptions{})
	require.Equal(t, http.StatusBadGateway, refusalOf(t, err).Status)
	_, err = c.Run(t.Context(), "a")
	require.Equal(t, "r1", refusalOf(t, err).RequestID)
	require.Len(t, s.seen(), 4)

	_, err = c.Run(t.Context(), "a")
	require.Equal(t, http.StatusServiceUnavailable, refusalOf(t, err).Status)
	require.Len(t, s.seen(), 6)
}

func TestAStartWhoseAnswerIsLostIsRepeatedUnderOneKey(t *testing.T) {
	c, s := serve(t, 0, answers(http.StatusCreated, `{"draft_id": "d"}`), refuses(http.StatusConflict, "concurrency_limit"),
		breaksOff(answers(http.StatusCreated, `{"run_`)), answers(http.StatusCreated, `{"run_id": "r"}`), answers(http.StatusInternalServerError, ""))
	runID, err := c.StartPlan(t.Context(), []byte("name: x"), client.StartOptions{Queue: time.Hour})
	require.NoError(t, err)
	assert.Equal(t, "r", runID)
	require.Equal(t, []string{"POST /api/plans/drafts", "POST /api/runs", "POST /api/runs", "POST /api/runs", "DELETE /api/plans/drafts/d"}, s.seen())
	assert.NotEmpty(t, s.requests[2].Header.Get("Idempotency-Key"))
	assert.Equal(t, s.requests[2].Header.Get("Idempotency-Key"), s.requests[3].Header.Get("Idempotency-Key"))
}

const twoEvents = ":\n\nid: 3\nevent: log\ndata: {\"next\":3,\"text\":\"é\\n\"}\n\nevent: log\ndata: {\"next\":5,\"text\":\"b\\n\"}\n\n"

func TestALogThatBreaksOffHasNoGapAndNoRepeat(t *testing.T) {
	_, second, _ := strings.Cut(twoEvents, "}\n\n")
	c, s := serve(t, 0, events(strings.TrimSuffix(twoEvents, "\n")), answers(http.StatusBadGateway, ""),
		events(second+"event: later\ndata: x\n\nevent: end\ndata: {\"state\":\"partial\"}\n\n"))
	var log strings.Builder
	state, err := c.FollowLog(t.Context(), "r", 0, &log)
	require.NoError(t, err)
	assert.Equal(t, runbundle.StatePartial, state)
	assert.Equal(t, "é\nb\n", log.String())
	assert.Equal(t, []string{"GET /api/runs/r/log?offset=0", "GET /api/runs/r/log?offset=3", "GET /api/runs/r/log?offset=3"}, s.seen())
}

func TestAListFollowsItsCursor(t *testing.T) {
	c, s := serve(t, 0, answers(http.StatusOK, `{"runs": [{"run_id": "a"}], "next_cursor": "c+1"}`), answers(http.StatusOK, `{"runs": [{"run_id": "b"}]}`))
	var ids []string
	for run, err := range c.Runs(t.Context(), client.Filter{Label: "k=v"}) {
		require.NoError(t, err)
		ids = append(ids, run.RunID)
	}
	assert.Equal(t, []string{"a", "b"}, ids)
	assert.Equal(t, []string{"GET /api/runs?label=k%3Dv", "GET /api/runs?cursor=c%2B1&label=k%3Dv"}, s.seen())
}

func TestADownloadIsContinuedAndChecked(t *testing.T) {
	record := export.Record{ExportID: "e", SHA256: fmt.Sprintf("%x", sha256.Sum256([]byte("archive")))}
	for rest, want := range map[string]error{"hive": nil, "HIVE": client.ErrChecksum} {
		c, s := serve(t, 0, breaksOff(answers(http.StatusOK, "arc")), answers(http.StatusPartialContent, rest))
		var saved bytes.Buffer
		require.ErrorIs(t, c.DownloadExport(t.Context(), record, &saved), want)
		assert.Equal(t, "arc"+rest, saved.String())
		assert.Equal(t, []string{"GET /api/exports/e/download", "GET /api/exports/e/download bytes=3-"}, s.seen())
	}

	c, s := serve(t, 0, breaksOff(answers(http.StatusOK, "arc")))
	require.Error(t, c.Artifact(t.Context(), "r", "report/a b.txt", io.Discard))
	assert.Equal(t, []string{"GET /api/runs/r/artifacts/report/a%20b.txt"}, s.seen())
}

func TestAFailedExportGivesItsReason(t *testing.T) {
	c, _ := serve(t, 0, answers(http.StatusAccepted, `{"export_id": "e"}`), answers(http.StatusOK, `{"state": "running", "progress": {"files_done": 2}}`),
		answers(http.StatusOK, `{"state": "failed", "reason_code": "export_no_space"}`))
	var shown []int
	_, err := c.Export(t.Context(), "r", client.ExportOptions{Progress: func(p export.Progress) { shown = append(shown, p.Files) }})
	assert.Equal(t, export.ReasonNoSpace, refusalOf(t, err).ReasonCode)
	assert.Equal(t, []int{2}, shown)
}
