package e2e

import (
	"bytes"
	"encoding/csv"
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/audit"
	"github.com/runtower/runtower/controlplane"
	"github.com/runtower/runtower/internal/apptest"
)

func searchAudit(c *apptest.Client, query string) (list controlplane.AuditList) {
	c.Get("/api/audit?" + query).Expect(http.StatusOK).Decode(&list)
	return list
}

func TestAuditSearchFiltersAndStaysWithinSight(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, evidenceAllowed)
	copyInEvidence(app, "east-1", "east")
	copyInEvidence(app, "west-1", "west")
	app.CreateUser("east", "--role", "viewer", "--labs", "east")
	admin, east := app.Login(apptest.Admin), app.Login("east")
	app.Stranger().Post("/api/auth/login", apptest.JSON{"username": "east", "password": "not the password"}).Expect(http.StatusUnauthorized)
	openQuarantine(admin).Expect(http.StatusOK)
	admin.Get("/api/runs/east-1/artifacts/unredacted/private-name.txt").Expect(http.StatusOK)
	admin.Get("/api/runs/west-1/artifacts/logs/run.txt").Expect(http.StatusOK)
	east.Get("/api/runs/east-1/artifacts/raw/capture.pcap").Expect(http.StatusForbidden)

	for query, want := range map[string]int{
		"action=artifact.read": 3, "action=artifact.*,quarantine.toggle": 4, "actor=east&outcome=denied&lab=east": 1,
		"run_id=east-1": 2, "lab=west": 1, "reason_code=artifact_extension_denied": 1, "preset=access": 3,
		"since=2000-01-01&action=user.create": 2, "until=2000-01-01": 0,
	} {
		assert.Len(t, searchAudit(admin, query).Events, want, query)
	}
	for _, query := range []string{"outcome=fine", "preset=none", "since=yesterday", "cursor=x"} {
		admin.Get("/api/audit?"+query).Refused(http.StatusBadRequest, "invalid_request")
	}
	newest := searchAudit(admin, "limit=1")
	assert.Equal(t, newest.Events[0].Seq-1, searchAudit(admin, "cursor="+newest.NextCursor).Events[0].Seq)

	assert.Len(t, searchAudit(east, "").Events, 2)
	assert.Empty(t, searchAudit(east, "lab=west").Events)
	for _, path := range []string{"/api/audit", "/api/audit.csv"} {
		assert.NotRegexp(t, "west|private-name", string(east.Get(path).Expect(http.StatusOK).Body))
		assert.Contains(t, string(admin.Get(path).Body), "private-name")
	}
}

func TestAuditCSVHoldsEveryRowAndNoFormula(t *testing.T) {
	t.Parallel()
	app := apptest.New(t, "")
	log, err := audit.Open(audit.Options{Path: app.Path("logs/ui_audit.jsonl"), StateDir: app.Path("state")})
	require.NoError(t, err)
	const rows = 2100
	var writers sync.WaitGroup
	for range rows {
		writers.Go(func() {
			assert.NoError(t, log.Append(audit.Event{Actor: audit.Actor{Username: "=1+1"}, Action: "test.row", Outcome: audit.Denied}))
		})
	}
	writers.Wait()
	require.NoError(t, log.Close())
	app.Start()

	records, err := csv.NewReader(bytes.NewReader(app.Login(apptest.Admin).Get("/api/audit.csv?action=test.row").Expect(http.StatusOK).Body)).ReadAll()
	require.NoError(t, err)
	require.Len(t, records, 1+rows)
	assert.Equal(t, []string{"username", "'=1+1", "'=1+1"}, []string{records[0][3], records[1][3], records[rows][3]})
	assert.Equal(t, map[string]any{"action": []any{"test.row"}}, app.Audit("audit.download")[0].Target["filter"])
}

func TestAnEditWhileStoppedBecomesAPermanentRow(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "")
	chain := func() (status audit.Status) {
		admin := app.Login(apptest.Admin)
		apptest.Eventually(t, "the chain has been checked", func() bool {
			status = searchAudit(admin, "").Chain
			return status.Checked
		})
		return status
	}
	assert.True(t, chain().OK)
	app.Stop()
	const log = "logs/ui_audit.jsonl"
	report, err := audit.Verify(t.Context(), app.Path(log), app.Path("state"))
	require.NoError(t, err)
	assert.Equal(t, report.Rows, report.SignedSeq, "a clean stop signs the last row")

	app.WriteFile(log, strings.Replace(app.ReadFile(log), "user.create", "user.crEate", 1))
	app.Start()
	assert.False(t, chain().OK)
	app.Stop()
	app.WriteFile(log, strings.Replace(app.ReadFile(log), "user.crEate", "user.create", 1))
	app.Start()
	assert.False(t, chain().OK, "undoing the edit does not undo its discovery")
	assert.Len(t, app.Audit(audit.ActionChainMismatch), 1)
	assert.Error(t, app.Command("runtowerctl", "audit", "verify").Run())
}
