package e2e

import (
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/filelock"
)

func TestARunThatEndsWithoutALogIsAuditedOnceItIsBack(t *testing.T) {
	r := newControlRig(t, "")
	id := r.startHeld(heldSteps)
	log := r.Path("logs/ui_audit.jsonl")
	locked := func(swap func()) {
		unlock, err := filelock.Lock(r.Path("state/audit.lock"))
		require.NoError(t, err)
		defer unlock()
		swap()
	}
	locked(func() {
		require.NoError(t, os.Rename(log, log+".away"))
		require.NoError(t, os.Mkdir(log, 0o700))
	})
	r.touch("go")
	apptest.Eventually(t, "the row fails", func() bool { return strings.Contains(r.Log(), "action=runs.complete") })
	r.admin.WaitEnd(id, "success")
	locked(func() {
		require.NoError(t, os.Remove(log))
		require.NoError(t, os.Rename(log+".away", log))
	})

	apptest.Eventually(t, "the end is audited", func() bool { return len(r.Audit("runs.complete")) > 0 })
	rows := r.Audit("runs.complete")
	require.Len(t, rows, 1)
	assert.Subset(t, rows[0].Target, map[string]any{"run_id": id, "status": "success", "exit_code": 0.0})
}
