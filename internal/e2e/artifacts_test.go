package e2e

import (
	"net/http"
	"os"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/audit"
	"github.com/runtower/runtower/internal/apptest"
)

func TestThePolicyHoldsThroughIngressAndRouter(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "")
	copyInEvidence(app, "r1", "default")
	app.WriteFile("runs/r1/report/report.html", "<p>report")
	app.WriteFile(`runs/r1/report/"größe" 100%.TXT`, "0123456789")
	require.NoError(t, os.Symlink("../unredacted/private-name.txt", app.Path("runs/r1/report/link.txt")))
	require.NoError(t, syscall.Mkfifo(app.Path("runs/r1/report/pipe.txt"), 0o600))
	admin := app.Login(apptest.Admin)
	const base = "/api/runs/r1/artifacts/"

	for reason, paths := range map[string][]string{
		"artifact_path_traversal": {
			"../r1/manifest.json", "logs/../manifest.json", "logs/%2e%2e/manifest.json", "logs/%252e%252e/manifest.json",
			"/manifest.json", "%2Fmanifest.json", "logs%5Crun.txt", "logs%255Crun.txt", "logs/run.txt%00", "logs/run.txt%2500.txt",
		},
		"artifact_path_denied":       {".staging/half.json", "logs/.STAGING/none.json", "control/none.json", "report/link.txt", "report/pipe.txt"},
		"artifact_extension_denied":  {"raw/capture.pcap", "raw/none.pcap"},
		"quarantine_access_disabled": {"unredacted/private-name.txt", "unredacted/none.txt", "logs/UnRedacted/none.txt", "unredacted/"},
	} {
		for _, path := range paths {
			admin.Get(base+path).Refused(http.StatusForbidden, reason)
			rows := app.Audit("artifact.read")
			assert.Equal(t, []any{audit.Denied, reason}, []any{rows[len(rows)-1].Outcome, rows[len(rows)-1].ReasonCode}, path)
		}
	}
	assert.Len(t, admin.Get(base+"report/").Value("entries"), 2)
	assert.NotRegexp(t, "unredacted|staging", string(admin.Get("/api/runs/r1/artifacts").Expect(http.StatusOK).Body))

	const odd = base + "report/%22gr%C3%B6%C3%9Fe%22%20100%25.TXT"
	part := admin.Get(odd+"?download=1", "Range", "bytes=2-4").Expect(http.StatusPartialContent)
	assert.Equal(t, "234", string(part.Body))
	assert.Equal(t, `attachment; filename="_gr__e__100_.TXT"; filename*=UTF-8''%22gr%C3%B6%C3%9Fe%22%20100%25.TXT`, part.Header.Get("Content-Disposition"))
	assert.Equal(t, "10", admin.Do(http.MethodHead, odd, nil).Expect(http.StatusOK).Header.Get("Content-Length"))
	report := admin.Get(base + "report/report.html").Expect(http.StatusOK)
	assert.Equal(t, []string{"nosniff"}, report.Header.Values("X-Content-Type-Options"))
	assert.Contains(t, report.Header.Get("Content-Security-Policy"), "sandbox; default-src 'none'")
}

func TestQuarantineNeedsTheGateAndTheLoginsOwnToggle(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "")
	copyInEvidence(app, "r1", "default")
	admin := app.Login(apptest.Admin)
	const file, closed = "/api/runs/r1/artifacts/unredacted/private-name.txt", "quarantine_access_disabled"
	gate := func(open bool) {
		settings := apptest.JSON{"ui": apptest.JSON{"security": apptest.JSON{"allow_quarantine_access": open}}}
		admin.Do(http.MethodPut, "/api/settings", settings).Expect(http.StatusOK)
	}

	openQuarantine(admin).Refused(http.StatusForbidden, closed)
	gate(true)
	admin.Get(file).Refused(http.StatusForbidden, closed)
	admin.Post("/api/session/quarantine-access", apptest.JSON{"enabled": true, "reason": "ticket 7"}).Expect(http.StatusOK)
	assert.Equal(t, "ticket 7", app.Audit("quarantine.toggle")[1].Target["reason"])

	admin.Get("/api/runs/r1/artifacts?dir=unredacted").Expect(http.StatusOK)
	admin.Get(file).Expect(http.StatusOK)
	admin.Get(file + "?download=1").Expect(http.StatusOK)
	for i, access := range []string{"list", "read", "download"} {
		row := app.Audit("artifact.read")[1+i]
		assert.Equal(t, []any{apptest.Admin, audit.Allowed, access}, []any{row.Actor.Username, row.Outcome, row.Target["access"]})
		assert.Contains(t, row.Target["path"], "unredacted")
	}
	admin.Get("/api/runs/r1/artifacts/.staging/half.json").Refused(http.StatusForbidden, "artifact_path_denied")

	app.Login(apptest.Admin).Get(file).Refused(http.StatusForbidden, closed)
	gate(false)
	admin.Get(file).Refused(http.StatusForbidden, closed)
	gate(true)
	admin.Get(file).Refused(http.StatusForbidden, closed)
	openQuarantine(admin).Expect(http.StatusOK)
	admin.Login(apptest.Admin).Get(file).Refused(http.StatusForbidden, closed) // signing in again in the same browser
}
