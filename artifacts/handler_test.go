package artifacts_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"mime"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/artifacts"
)

// tree makes a run whose files each hold their own path.
func tree(t testing.TB, names ...string) string {
	t.Helper()
	dir := t.TempDir()
	for _, name := range names {
		require.NoError(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o700))
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(name), 0o600))
	}
	return dir
}

func get(h http.Handler, target string, header ...string) *httptest.ResponseRecorder {
	request := httptest.NewRequest(http.MethodGet, target, nil)
	for i := 0; i < len(header); i += 2 {
		request.Header.Set(header[i], header[i+1])
	}
	answer := httptest.NewRecorder()
	h.ServeHTTP(answer, request)
	return answer
}

func reasonOf(t testing.TB, answer *httptest.ResponseRecorder) string {
	t.Helper()
	var body struct {
		Error struct {
			ReasonCode string `json:"reason_code"`
		} `json:"error"`
	}
	require.NoError(t, json.Unmarshal(answer.Body.Bytes(), &body), answer.Body.String())
	return body.Error.ReasonCode
}

func listed(t *testing.T, h http.Handler, target string) (paths []string, cursor string) {
	t.Helper()
	answer := get(h, target)
	require.Equal(t, http.StatusOK, answer.Code, answer.Body.String())
	var listing artifacts.Listing
	require.NoError(t, json.Unmarshal(answer.Body.Bytes(), &listing))
	for _, entry := range listing.Entries {
		paths = append(paths, entry.Path)
	}
	return paths, listing.NextCursor
}

func TestEverySpecifiedRootAndExtensionIsServed(t *testing.T) {
	names := []string{"manifest.json", "ground_truth.jsonl", "report/100%.txt", "report/a%20b.txt"}
	for root := range strings.FieldsSeq("inputs lab runner raw_parquet raw normalized criteria bridge detections scoring report logs security") {
		names = append(names, root+"/deep/er/a.json")
	}
	for i, extension := range strings.Fields(".json .jsonl .parquet .txt .html .md .csv .JSON .Html") {
		names = append(names, fmt.Sprint("report/", i, extension))
	}
	h := artifacts.Handler{Dir: tree(t, names...)}
	for _, name := range names {
		answer := get(h, (&url.URL{Path: "/" + name}).EscapedPath())
		assert.Equal(t, name, answer.Body.String())
		assert.Equal(t, "nosniff", answer.Header().Get("X-Content-Type-Options"))
	}
	assert.Equal(t, "report/0.json", get(h, "/report//0.json").Body.String())
	assert.Equal(t, artifacts.ReasonNotFound, reasonOf(t, get(h, "/report/absent.txt")))
	assert.Equal(t, artifacts.ReasonNotFound, reasonOf(t, get(h, "/report/0.json/below.txt")))
	assert.Equal(t, artifacts.ReasonNotFound, reasonOf(t, get(h, "/report/"+strings.Repeat("n", 300)+".txt")))
}

func TestDenialsDoNotDependOnWhatExists(t *testing.T) {
	denials := map[string][]string{
		artifacts.ReasonPathTraversal: {
			"../x.json", "report/../manifest.json", "report/%2e%2e/manifest.json", "report/%252e%252E/manifest.json",
			"report/.%25252e/x.txt", "report/%25%32%65./x.txt", "/etc/x.txt", "%2Fetc/x.txt", "%252fetc/x.txt", "report%252Fx.txt",
			"report%5Cx.txt", "report/%255cx.txt", "report/x%00.txt", "report/x%2500.txt", "report/a..b.txt",
		},
		artifacts.ReasonPathDenied: {
			".staging/x.txt", "report/.STAGING/x.txt", "unredacted/.staging/x.txt", "plan/expanded_graph.json", "control/cancel.json",
			"other.json", "Report/x.txt", "reports/x.txt", "manifest.json/x.txt", "report/a%0Ab.txt", "report/%ff.txt",
			"report/" + strings.Repeat("a/", 2100) + "x.txt",
		},
		artifacts.ReasonQuarantineDisabled: {"unredacted/x.txt", "UnRedacted/x.txt", "runner/a/unredacted/x.txt", "unredacted/x.exe", "unredacted/", "?dir=unredacted"},
		artifacts.ReasonExtensionDenied:    {"raw/x.evtx", "raw/x.txt.exe", "raw/txt", "raw/x.txt.", "raw/x.j%C5%BFon", "inputs/plan_draft.yaml"},
	}
	empty := artifacts.Handler{Dir: t.TempDir()}
	full := artifacts.Handler{Dir: tree(t, "manifest.json", ".staging/x.txt", "plan/expanded_graph.json", "other.json", "unredacted/x.txt",
		"runner/a/unredacted/x.txt", "raw/x.evtx", "report/x.txt", "report/a..b.txt", "inputs/plan_draft.yaml")}
	for reason, targets := range denials {
		for _, target := range targets {
			answer := get(full, "/"+target)
			assert.Equal(t, http.StatusForbidden, answer.Code, target)
			assert.Equal(t, reason, reasonOf(t, answer), target)
			assert.Equal(t, get(empty, "/"+target), answer, target)
		}
	}
}

func TestLinksAndSpecialFilesAreNeitherServedNorListed(t *testing.T) {
	dir := tree(t, "unredacted/keys.txt", "report/ok.txt")
	for link, target := range map[string]string{
		"report/x.txt": "../unredacted/keys.txt", "report/same.txt": "ok.txt", "report/dir": "../unredacted",
		"report/dangling.txt": "absent", "logs": "unredacted", "report/out.txt": filepath.Join(tree(t, "x.txt"), "x.txt"),
	} {
		require.NoError(t, os.Symlink(target, filepath.Join(dir, link)))
	}
	require.NoError(t, syscall.Mkfifo(filepath.Join(dir, "report/fifo.txt"), 0o600))
	h := artifacts.Handler{Dir: dir}
	for name := range strings.FieldsSeq("report/x.txt report/same.txt report/dir/keys.txt report/dir/absent.txt report/dir/ report/dangling.txt logs/keys.txt report/out.txt report/fifo.txt report/fifo.txt/") {
		assert.Equal(t, artifacts.ReasonPathDenied, reasonOf(t, get(h, "/"+name)), name)
	}
	_, err := artifacts.OpenFixed(dir, "report/x.txt")
	require.ErrorAs(t, err, new(*artifacts.Denial))
	paths, _ := listed(t, h, "/")
	assert.Equal(t, []string{"report"}, paths)
	paths, _ = listed(t, h, "/report/")
	assert.Equal(t, []string{"report/ok.txt"}, paths)
}

func TestALinkSwappedInDuringARequestIsNotFollowed(t *testing.T) {
	dir := tree(t, "report/unredacted/keys.txt")
	var done atomic.Bool
	go func() {
		defer done.Store(true)
		next, served := filepath.Join(dir, "next"), filepath.Join(dir, "report/x.txt")
		for range 1500 {
			assert.NoError(t, errors.Join(os.WriteFile(next, nil, 0o600), os.Rename(next, served),
				os.Symlink("unredacted/keys.txt", next), os.Rename(next, served)))
		}
	}()
	for !done.Load() {
		assert.NotContains(t, get(artifacts.Handler{Dir: dir}, "/report/x.txt").Body.String(), "keys.txt")
	}
}

func TestListingsAreSortedAndPaged(t *testing.T) {
	h := artifacts.Handler{Dir: tree(t, "raw/c.txt", "raw/a.txt", "raw/b/x.txt", "raw/b.pcap", "raw/B.TXT", "raw/unredacted/x.txt", "raw/z.exe", "raw/.staging/x.txt")}
	first, cursor := listed(t, h, "/?dir=raw&limit=2")
	second, cursor := listed(t, h, "/?dir=raw&limit=2&cursor="+cursor)
	assert.Equal(t, []string{"raw/B.TXT", "raw/a.txt", "raw/b", "raw/c.txt"}, append(first, second...))
	assert.Empty(t, cursor)
	assert.Equal(t, http.StatusBadRequest, get(h, "/?cursor=!").Code)

	var many []string
	for i := range 1001 {
		many = append(many, fmt.Sprintf("raw/%d.txt", i))
	}
	first, _ = listed(t, artifacts.Handler{Dir: tree(t, many...)}, "/raw/?limit=5000")
	assert.Len(t, first, 1000)
}

func TestQuarantineIsAskedEachTimeAndEveryAccessIsAuditedFirst(t *testing.T) {
	var open bool
	var accesses []artifacts.Access
	var auditErr error
	h := artifacts.Handler{
		Dir:        tree(t, "unredacted/x.txt", "unredacted/x.pcap"),
		Quarantine: func(*http.Request) bool { return open },
		Audit:      func(_ *http.Request, a artifacts.Access) error { accesses = append(accesses, a); return auditErr },
	}
	open = true
	assert.Equal(t, "unredacted/x.txt", get(h, "/unredacted/x.txt?download=1").Body.String())
	paths, _ := listed(t, h, "/?dir=unredacted")
	assert.Equal(t, []string{"unredacted/x.txt"}, paths)
	open = false
	assert.Equal(t, http.StatusForbidden, get(h, "/unredacted/x.txt").Code)
	assert.Equal(t, []artifacts.Access{
		{Path: "unredacted/x.txt", Type: "download", Quarantined: true, Allowed: true},
		{Path: "unredacted", Type: "list", Quarantined: true, Allowed: true},
		{Path: "unredacted/x.txt", Type: "read", Quarantined: true, ReasonCode: artifacts.ReasonQuarantineDisabled},
	}, accesses)

	open, auditErr = true, syscall.ENOSPC
	for _, target := range []string{"/unredacted/x.txt", "/unredacted/absent.txt", "/"} {
		answer := get(h, target)
		assert.Equal(t, http.StatusServiceUnavailable, answer.Code)
		assert.Equal(t, "audit_unavailable", reasonOf(t, answer))
	}
}

func TestRangeHeadAndHeaders(t *testing.T) {
	odd := "a \"b\"; ü\u202e.txt"
	h := artifacts.Handler{Dir: tree(t, "report/report.html", "report/x.svg", "report/"+odd), Extensions: []string{".html", ".SVG", ".txt"}}

	part := get(h, "/report/report.html", "Range", "bytes=7-12")
	assert.Equal(t, http.StatusPartialContent, part.Code)
	assert.Equal(t, "report", part.Body.String())
	assert.Equal(t, "text/html; charset=utf-8", part.Header().Get("Content-Type"))
	assert.True(t, strings.HasPrefix(part.Header().Get("Content-Security-Policy"), "sandbox; default-src 'none';"))

	beyond := get(h, "/report/report.html", "Range", "bytes=99-")
	assert.Equal(t, "range_not_satisfiable", reasonOf(t, beyond))
	assert.Equal(t, "bytes */18", beyond.Header().Get("Content-Range"))
	assert.Equal(t, "no-store", beyond.Header().Get("Cache-Control"))

	for method, status := range map[string]int{http.MethodHead: http.StatusOK, http.MethodPut: http.StatusMethodNotAllowed} {
		answer := httptest.NewRecorder()
		h.ServeHTTP(answer, httptest.NewRequest(method, "/report/report.html", nil))
		assert.Equal(t, status, answer.Code)
		assert.NotContains(t, answer.Body.String(), "report.html")
	}

	svg := get(h, "/report/x.svg").Header()
	assert.Equal(t, "application/octet-stream", svg.Get("Content-Type"))
	assert.Equal(t, `attachment; filename="x.svg"`, svg.Get("Content-Disposition"))
	kind, params, err := mime.ParseMediaType(get(h, "/report/"+url.PathEscape(odd)+"?download=1").Header().Get("Content-Disposition"))
	require.NoError(t, err)
	assert.Equal(t, "attachment", kind)
	assert.Equal(t, "a \"b\"; ü_.txt", params["filename"])
}
