package e2e

import (
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/testtool"
)

func TestAShellScriptCanBeTheOrchestrator(t *testing.T) {
	testtool.Need(t, "jq")
	testtool.Need(t, "setsid")
	r := newControlRig(t, "orchestrator: {command: '"+filepath.Join(apptest.Root(t), "examples/shell-orchestrator/orchestrator.sh")+"'}")
	job := "#!/bin/sh\ncd " + r.out + "\necho \"$(head -1 \"$1\") in $2\"; echo job >>ran; touch began\nuntil [ -e go ]; do sleep 0.05; done; test ! -e fail\n"
	r.WriteFile("job", job)
	require.NoError(t, os.Chmod(r.Path("job"), 0o700))

	for _, mode := range []string{"graceful", "force"} {
		id := r.startHeld("\n- {id: a, run: ignored}")
		r.admin.Stream("/api/runs/"+id+"/log").Until("log", "name: control in default")
		assert.Equal(t, "running", r.run(id).Text("health.stages.0.status"))
		r.post(id, "verbs/destroy", nil).Refused(http.StatusConflict, "run_busy")
		r.post(id, "cancel", apptest.JSON{"mode": mode}).Expect(http.StatusAccepted)
		assert.Equal(t, "terminal_observed", r.admin.WaitEnd(id, "cancelled").Text("cancel_state"))
	}

	r.touch("go")
	r.touch("fail")
	id := r.admin.StartPlan(quickPlan, "")
	r.admin.WaitEnd(id, "failed")
	r.post(id, "verbs/simulate", nil).Expect(http.StatusAccepted)
	r.admin.WaitEnd(id, "failed")
	assert.Len(t, r.ran(), 3, "without a decision, a run that has begun is left alone")

	require.NoError(t, os.Remove(filepath.Join(r.out, "fail")))
	assert.Equal(t, "same_run", r.post(id, "retry", nil).Expect(http.StatusOK).Text("decision"))
	run := r.admin.WaitEnd(id, "success")
	assert.Equal(t, apptest.Admin, run.Text("manifest.started_by"))
	rows := r.Audit("runs.complete")
	assert.InDelta(t, 0, rows[len(rows)-1].Target["exit_code"], 0)
}
