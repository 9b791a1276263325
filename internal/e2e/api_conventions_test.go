package e2e

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/runtower/runtower/internal/apptest"
)

func TestAPIConventions(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "")
	admin, stranger := app.Login(apptest.Admin), app.Stranger()
	draft := apptest.JSON{"yaml": quickPlan}

	assert.JSONEq(t, `{"status":"ok"}`, string(stranger.Get("/healthz").Expect(http.StatusOK).Body))
	stranger.Get("/api/nothing").Refused(http.StatusUnauthorized, "auth_required")
	stranger.Post("/api/runs", "not JSON").Refused(http.StatusUnauthorized, "auth_required")

	seen := map[string]bool{}
	for _, answer := range []*apptest.Response{
		admin.Get("/api/status").Expect(http.StatusOK),
		admin.Do(http.MethodHead, "/api/status", nil).Expect(http.StatusOK),
		admin.Do(http.MethodHead, "/api/events", nil).Expect(http.StatusOK),
		admin.Get("/api/nothing").Refused(http.StatusNotFound, "not_found"),
		admin.Get("/api/runs/").Refused(http.StatusNotFound, "not_found"),
		admin.Get("/api/runs/..").Refused(http.StatusNotFound, "not_found"),
		admin.Do(http.MethodDelete, "/api/x/../plans/drafts/"+admin.SaveDraft(quickPlan), nil).Refused(http.StatusNotFound, "not_found"),
		admin.Do(http.MethodPatch, "/api/runs", nil).Refused(http.StatusMethodNotAllowed, "method_not_allowed"),
	} {
		id := answer.Header.Get("X-Request-ID")
		assert.True(t, id != "" && !seen[id], "request id %q", id)
		seen[id] = true
		assert.Equal(t, "no-store", answer.Header.Get("Cache-Control"))
		assert.Equal(t, "nosniff", answer.Header.Get("X-Content-Type-Options"))
	}

	status := admin.Get("/api/status")
	assert.Equal(t, apptest.Admin, status.Text("user"))
	assert.NotEmpty(t, status.Text("version"))
	assert.Equal(t, true, status.Value("otlp_gateway.mtls_required"))

	for _, header := range [][]string{
		{"Origin", "https://elsewhere.example"},
		{"Origin", "null"},
		{"Origin", strings.Replace(app.URL, "https", "http", 1)},
		{"Sec-Fetch-Site", "cross-site"},
		{"Sec-Fetch-Site", "same-site"},
	} {
		admin.Post("/api/plans/drafts", draft, header...).Refused(http.StatusForbidden, "origin_mismatch")
		stranger.Post("/api/auth/login", nil, header...).Refused(http.StatusForbidden, "origin_mismatch")
	}
	admin.Post("/api/plans/drafts", draft, "Origin", app.URL).Expect(http.StatusCreated)
	assert.Len(t, admin.Get("/api/plans/drafts").Value("drafts"), 2)

	for body, named := range map[string]string{
		`{"yml": "x"}`:               `"yml"`,
		`{"yaml": 7}`:                `"yaml" must be a string`,
		`{}`:                         `"yaml"`,
		`[]`:                         "object",
		`{"yaml": "a", "yaml": "b"}`: "JSON",
		`{"yaml": "a"} trailing`:     "JSON",
	} {
		refusal := admin.Post("/api/plans/drafts", body).Refused(http.StatusBadRequest, "invalid_request")
		assert.Contains(t, refusal.Text("error.message"), named, body)
		assert.InDelta(t, http.StatusBadRequest, refusal.Value("error.http_status"), 0)
	}
	admin.Post("/api/plans/drafts", "\ufeff{\r\n\"yaml\": \"name: x\"}\r\n").Expect(http.StatusCreated)
	for _, query := range []string{"limit=many", "limit=-1", "cursor=nonsense", "state=happy", "since=yesterday"} {
		admin.Get("/api/runs?"+query).Refused(http.StatusBadRequest, "invalid_request")
	}
}
