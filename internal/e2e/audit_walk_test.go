package e2e

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/audit"
	"github.com/runtower/runtower/controlplane"
	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/filelock"
)

// TestEveryOperationIsAuditedBeforeItsEffect walks the operation table with requests that would succeed.
//
// While the log cannot be written, an operation with an audit action must answer 503, change nothing
// and show nothing; the same request must then succeed and leave its row. One that only takes away must
// wait for the log while that is merely slow, and go ahead when it is broken. An operation without an
// action must work without the log, and so must neither change anything nor show evidence.
func TestEveryOperationIsAuditedBeforeItsEffect(t *testing.T) {
	t.Parallel()
	w := startAuditWalk(t)
	for _, op := range controlplane.Operations() {
		t.Log(op.Name)
		prepare, known := auditWalkRequests[op.Name]
		method, _, _ := strings.Cut(op.Route, " ")
		require.True(t, known || method == http.MethodGet, "%s has no request in auditWalkRequests", op.Name)
		next := func() walkRequest {
			r := walkRequest{}
			if known {
				r = prepare(w)
			}
			return w.complete(r, op)
		}
		switch r := next(); {
		case op.Action == "":
			w.proveHarmless(op, r)
		case r.takesAway:
			w.proveItWaitsForItsRow(op, r)
			w.proveItGoesAhead(op, next())
		default:
			w.proveRefused(op, r)
			w.proveRecorded(op, r)
		}
		w.settle()
	}
	w.app.Stop()
	assert.Contains(t, w.app.Ctl("audit", "verify"), "ok:")
}

func (w *auditWalk) proveHarmless(op controlplane.Operation, r walkRequest) {
	before := w.everything(r)
	send := w.withoutLog
	if r.readsLog {
		send = walkRequest.send
	}
	answer := send(r)
	assert.Less(w.t, answer.Status, http.StatusBadRequest, "%s: %s", op.Name, answer.Body)
	assert.NotContains(w.t, string(answer.Body), walkEvidence, "%s shows evidence, so it needs an audit action", op.Name)
	assert.Equal(w.t, before, w.everything(r), "%s changes something, so it needs an audit action", op.Name)
}

func (w *auditWalk) proveRefused(op controlplane.Operation, r walkRequest) {
	before := w.everything(r)
	answer := w.withoutLog(r)
	if !r.redirects {
		assert.Equal(w.t, http.StatusServiceUnavailable, answer.Status, op.Name)
	}
	assert.Contains(w.t, string(answer.Body)+answer.Header.Get("Location"), "audit_unavailable", op.Name)
	assert.NotContains(w.t, string(answer.Body), walkEvidence, op.Name)
	after := w.everything(r)
	delete(before, r.spends)
	delete(after, r.spends)
	assert.Equal(w.t, before, after, "%s had an effect without its row", op.Name)
}

func (w *auditWalk) proveRecorded(op controlplane.Operation, r walkRequest) {
	if r.once {
		r = w.complete(auditWalkRequests[op.Name](w), op)
	}
	rows := len(w.app.Audit(op.Action))
	w.checkRow(op, r.send(), rows)
}

func (w *auditWalk) checkRow(op controlplane.Operation, answer *apptest.Response, earlier int) {
	assert.Less(w.t, answer.Status, http.StatusBadRequest, "%s: %s", op.Name, answer.Body)
	assert.True(w.t, slices.ContainsFunc(w.app.Audit(op.Action)[earlier:], func(row audit.Row) bool {
		return row.Outcome == audit.Allowed || row.Outcome == audit.Succeeded
	}), "%s left no %s row", op.Name, op.Action)
}

// proveItWaitsForItsRow holds the log's lock until the appliance is seen to wait for it.
func (w *auditWalk) proveItWaitsForItsRow(op controlplane.Operation, r walkRequest) {
	before, rows := w.everything(r), len(w.app.Audit(op.Action))
	apptest.Eventually(w.t, "the signer, who takes the same lock, is done", func() bool {
		report, err := audit.Verify(w.t.Context(), w.app.Path(walkLog), w.app.Path("state"))
		return err == nil && report.SignedSeq == report.Rows
	})
	unlock, err := filelock.Lock(w.app.Path("state/audit.lock"))
	require.NoError(w.t, err)
	info, err := os.Stat(w.app.Path("state/audit.lock"))
	require.NoError(w.t, err)
	waiter := regexp.MustCompile(fmt.Sprintf(`-> FLOCK .*:%d `, info.Sys().(*syscall.Stat_t).Ino))

	answered := make(chan *apptest.Response, 1)
	go func() {
		defer close(answered)
		answered <- r.send()
	}()
	apptest.Eventually(w.t, op.Name+" waits for the log", func() bool {
		locks, _ := os.ReadFile("/proc/locks")
		return waiter.Match(locks)
	})
	assert.Equal(w.t, before, w.everything(r), "%s had its effect before its row", op.Name)
	unlock()
	w.checkRow(op, <-answered, rows)
	assert.NotEqual(w.t, before, w.everything(r), "the effect of %s is one that this test cannot see", op.Name)
	w.settle()
}

func (w *auditWalk) proveItGoesAhead(op controlplane.Operation, r walkRequest) {
	before := w.everything(r)
	answer := w.withoutLog(r).Refused(http.StatusServiceUnavailable, "audit_unavailable")
	assert.Equal(w.t, true, answer.Value("error.details.completed"), op.Name)
	assert.NotEqual(w.t, before, w.everything(r), "%s only takes away, so it must not need the log", op.Name)
}

const walkLog = "logs/ui_audit.jsonl"

// withoutLog sends a request while a directory stands in the log's place, which stops root too.
// The log's lock keeps the appliance from seeing the moment at which neither is there.
func (w *auditWalk) withoutLog(r walkRequest) *apptest.Response {
	log, aside := w.app.Path(walkLog), w.app.Path(walkLog+".aside")
	swap := func(first, second func() error) {
		unlock, err := filelock.Lock(w.app.Path("state/audit.lock"))
		require.NoError(w.t, err)
		defer unlock()
		require.NoError(w.t, cmp.Or(first(), second()))
	}
	swap(func() error { return os.Rename(log, aside) }, func() error { return os.Mkdir(log, 0o700) })
	defer swap(func() error { return os.Remove(log) }, func() error { return os.Rename(aside, log) })
	return r.send()
}

var (
	// notAnEffect matches what the appliance writes by itself: the log, indexes, locks and times last seen.
	notAnEffect = regexp.MustCompile(`^(logs/|telemetry/|state/(audit_|run_registry|sessions))|\.lock$|\.tmp`)
	// notOfTheLogin matches what a session's description has from the clock or from the account's file.
	notOfTheLogin = regexp.MustCompile(`"(idle_)?expires_at":"[^"]*"|"recovery_codes_left":\d+`)
)

// everything returns the hash of each file in the workspace, and the state of the requester's login.
func (w *auditWalk) everything(r walkRequest) map[string]string {
	session := r.client.Get("/api/auth/session")
	state := map[string]string{"the login": notOfTheLogin.ReplaceAllString(string(session.Body), "")}
	err := filepath.WalkDir(w.app.Dir, func(path string, entry fs.DirEntry, err error) error {
		name := strings.TrimPrefix(path, w.app.Dir+"/")
		if err != nil || !entry.Type().IsRegular() || notAnEffect.MatchString(name) {
			return nil // a file may go while a run that was stopped ends
		}
		data, _ := os.ReadFile(path)
		state[name] = fmt.Sprintf("%.8x", sha256.Sum256(data))
		return nil
	})
	require.NoError(w.t, err)
	return state
}
