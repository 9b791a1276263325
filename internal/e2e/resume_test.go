package e2e

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/audit"
	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/schematest"
	"github.com/runtower/runtower/runbundle"
)

const (
	flakySteps = `
- {id: good, run: 'echo good@$RUNTOWER_ASSET_ID >>OUT/ran'}
- {id: flaky, targets: {assets: [same]}, run: 'echo flaky >>OUT/ran; test -e OUT/mended'}`
	sameAsset = "{asset_id: same, connection: local}"
)

// failThenDrift returns a run in which flaky failed, and whose lab has since changed in every way.
func (r *controlRig) failThenDrift() string {
	r.t.Helper()
	r.setAssets(sameAsset, "{asset_id: changed, connection: local}", "{asset_id: removed, connection: local}")
	id := r.start(flakySteps)
	r.admin.WaitEnd(id, "failed")
	r.setAssets(sameAsset, "{asset_id: changed, connection: local, role: new}", "{asset_id: added, connection: local}")
	return id
}

func TestResumeConformanceNoDrift(t *testing.T) {
	r := newControlRig(t, "")
	id := r.startHeld(heldSteps)
	r.post(id, "resume", nil).Refused(http.StatusConflict, "run_busy")
	r.post(id, "cancel", nil).Expect(http.StatusAccepted)
	r.admin.WaitEnd(id, "cancelled")
	graph, truth := r.ReadFile("runs", id, runbundle.GraphPath), r.ReadFile("runs", id, runbundle.GroundTruthPath)
	r.touch("go")

	preview := r.post(id, "resume", apptest.JSON{"dry_run": true}).Expect(http.StatusOK)
	held, _ := r.node(id, "held")
	last, _ := r.node(id, "last")
	assert.Equal(t, []any{held, last}, preview.Value("would_run.actions"))
	assert.Equal(t, []string{"cancel.json"}, r.controlFiles(id))
	assert.Equal(t, "cancelled", r.run(id).Text("state"))

	decision := r.post(id, "resume", nil).Expect(http.StatusOK)
	assert.Equal(t, "same_run", decision.Text("decision"))
	assert.Equal(t, id, decision.Text("run_id"))
	assert.Contains(t, string(decision.Body), `"baseline_run_ref":null`)
	assert.Equal(t, "no_request", r.admin.WaitEnd(id, "success").Text("cancel_state"))
	assert.Equal(t, []string{"first@local", "last@local"}, r.ran())
	assert.Equal(t, []string{"history", "resume_decision.json"}, r.controlFiles(id))
	assert.FileExists(t, r.Bundle(id).Path(runbundle.HistoryDir, "0001-cancel.json"))
	schematest.ValidFile(t, "../../runbundle/schema/decision.schema.json", r.Bundle(id).Path(runbundle.ResumeDecisionPath))
	assert.Equal(t, graph, r.ReadFile("runs", id, runbundle.GraphPath))
	assert.Equal(t, truth, r.ReadFile("runs", id, runbundle.GroundTruthPath)[:len(truth)])
}

func TestResumeConformanceDriftGivesAContinuation(t *testing.T) {
	r := newControlRig(t, "")
	baseline := r.failThenDrift()
	truth := r.ReadFile("runs", baseline, runbundle.GroundTruthPath)
	r.touch("mended")

	decision := r.post(baseline, "retry", nil).Expect(http.StatusOK)
	assert.Equal(t, "continuation_run", decision.Text("decision"))
	assert.Equal(t, baseline, decision.Text("baseline_run_ref"))
	for _, kind := range []string{"added", "removed", "changed"} {
		assert.Equal(t, []any{kind}, decision.Value("drift."+kind))
	}
	id := decision.Text("run_id")
	run := r.admin.WaitEnd(id, "success")
	assert.Equal(t, baseline, run.Text("manifest.baseline_run_ref"))
	assert.ElementsMatch(t, []string{"good@added", "good@changed", "flaky"}, r.ran()[4:])

	latest := r.latest(id)
	assert.Equal(t, baseline, latest["good@same"].CarriedOverFrom)
	assert.Equal(t, decision.Text("drift.prior_sha256"), latest["good@same"].InventorySnapshotSHA256)
	assert.Equal(t, decision.Text("drift.current_sha256"), latest["good@changed"].InventorySnapshotSHA256)
	assert.Contains(t, r.ReadFile("runs", id, runbundle.ReportJSONPath), `"removed"`)
	assert.Equal(t, "failed", r.run(baseline).Text("state"))
	assert.Equal(t, truth, r.ReadFile("runs", baseline, runbundle.GroundTruthPath))
	assert.Contains(t, r.ReadFile("runs", baseline, runbundle.RetryDecisionPath), id)

	again := r.post(baseline, "retry", nil).Refused(http.StatusConflict, "run_continued")
	assert.Equal(t, id, again.Text("error.details.run_id"))
	r.post(baseline, "retry", apptest.JSON{"override_drift": true}).Refused(http.StatusConflict, "run_continued")
}

func TestABaselineDoesNotRepeatWhatItsContinuationsDid(t *testing.T) {
	r := newControlRig(t, "")
	r.setAssets("{asset_id: a, connection: local}")
	baseline := r.start(`
- {id: once, targets: {assets: [a]}, run: 'test -e OUT/mended && touch OUT/began && sleep 600'}`)
	r.admin.WaitEnd(baseline, "failed")
	r.setAssets("{asset_id: a, connection: local}", "{asset_id: b, connection: local}")
	first := r.post(baseline, "retry", nil).Expect(http.StatusOK).Text("run_id")
	r.admin.WaitEnd(first, "failed")

	r.touch("mended")
	r.setAssets("{asset_id: a, connection: local}", "{asset_id: c, connection: local}")
	second := r.post(first, "retry", nil).Expect(http.StatusOK).Text("run_id")
	r.await("began")
	r.post(second, "cancel", nil).Expect(http.StatusAccepted)
	r.admin.WaitEnd(second, "cancelled")

	for _, id := range []string{baseline, first} {
		refused := r.post(id, "retry", nil).Refused(http.StatusConflict, "run_continued")
		assert.Equal(t, second, refused.Text("error.details.run_id"))
	}
}

func TestResumeConformanceDriftIsDeniedByPolicy(t *testing.T) {
	r := newControlRig(t, "runs: {on_drift: deny, allow_drift_override: false}")
	id := r.failThenDrift()
	for reason, override := range map[string]bool{"drift_denied": false, "drift_override_forbidden": true} {
		decision := r.post(id, "resume", apptest.JSON{"override_drift": override}).Expect(http.StatusOK)
		assert.Equal(t, "denied", decision.Text("decision"))
		assert.Equal(t, reason, decision.Text("reason_code"))
		assert.Contains(t, r.ReadFile("runs", id, runbundle.ResumeDecisionPath), reason)
		rows := r.Audit("runs.resume_retry_requested")
		assert.Equal(t, audit.Denied, rows[len(rows)-1].Outcome)
	}
	assert.Len(t, r.Audit("runs.start", "runs.complete"), 2, "only those of the first run")
	assert.Len(t, r.ran(), 4)
}

func TestResumeConformanceOverride(t *testing.T) {
	r := newControlRig(t, "runs: {on_drift: deny}")
	id := r.failThenDrift()
	r.touch("mended")
	decision := r.post(id, "retry", apptest.JSON{"override_drift": true}).Expect(http.StatusOK)
	assert.Equal(t, "same_run", decision.Text("decision"))
	assert.Equal(t, "drift_overridden", decision.Text("reason_code"))
	run := r.admin.WaitEnd(id, "success")

	assert.Equal(t, []string{"flaky"}, r.ran()[4:])
	assert.Equal(t, decision.Text("drift.prior_sha256"), run.Text("manifest.lab.inventory_snapshot_sha256"))
	assert.Equal(t, decision.Text("drift.current_sha256"), r.latest(id)["flaky@same"].InventorySnapshotSHA256)
	rows := r.Audit("runs.resume_retry_requested")
	require.Len(t, rows, 1)
	assert.Equal(t, audit.Allowed, rows[0].Outcome)
	assert.Equal(t, true, rows[0].Target["override_drift"])
	starts := r.Audit("runs.start")
	require.Len(t, starts, 2)
	assert.Subset(t, starts[1].Target, map[string]any{"run_id": id, "verb": "simulate", "kind": "retry", "lab": "default"})

	retry := apptest.JSON{"override_drift": true, "scope": "action", "target": apptest.JSON{"action_id": r.latest(id)["good@removed"].ActionID}}
	r.post(id, "retry", retry).Expect(http.StatusOK)
	r.admin.WaitEnd(id, "failed")
	assert.Equal(t, "asset_missing", r.latest(id)["good@removed"].ReasonCode)
}

func TestResumeConformanceDeterminism(t *testing.T) {
	r := newControlRig(t, "")
	fixture := func() string {
		id := r.failThenDrift()
		decision := r.post(id, "resume", nil).Expect(http.StatusOK)
		r.admin.WaitEnd(decision.Text("run_id"), "failed")
		return timesAndIDs.ReplaceAllString(string(decision.Body), "*") + r.timeless(id, runbundle.ResumeDecisionPath)
	}
	assert.Equal(t, fixture(), fixture())
}

func TestAMissingPriorHashCountsAsDrift(t *testing.T) {
	r := newControlRig(t, "")
	id := r.admin.StartPlan(quickPlan, "")
	r.admin.WaitEnd(id, "success")
	manifest, err := r.Bundle(id).Manifest()
	require.NoError(t, err)
	manifest.Lab.InventorySnapshotSHA256 = ""
	require.NoError(t, r.Bundle(id).WriteManifest(manifest))
	assert.Equal(t, "continuation_run", r.post(id, "resume", apptest.JSON{"dry_run": true}).Text("decision"))
}

func TestSimulateOfABuiltRunPassesTheDriftGate(t *testing.T) {
	r := newControlRig(t, "")
	build := func() string {
		id := r.admin.Post("/api/runs", apptest.JSON{"draft_id": r.admin.SaveDraft(quickPlan), "verb": "build"}).Text("run_id")
		r.admin.WaitEnd(id, "built")
		return id
	}
	current, stale := build(), build()
	assert.Equal(t, current, r.post(current, "verbs/simulate", nil).Expect(http.StatusAccepted).Text("run_id"))
	r.admin.WaitEnd(current, "success")

	r.setAssets(sameAsset)
	next := r.post(stale, "verbs/simulate", nil).Expect(http.StatusAccepted).Text("run_id")
	assert.Equal(t, stale, r.admin.WaitEnd(next, "success").Text("manifest.baseline_run_ref"))
	assert.Equal(t, "built", r.run(stale).Text("state"))
}

func TestASecretThatALabMayNotHaveRefusesTheStart(t *testing.T) {
	r := newControlRig(t, "")
	const steps = "\n- {id: use, secrets: [TOKEN], run: 'echo $TOKEN; false'}"
	r.Run("value-of-the-token", "runtowerctl", "secret", "set", "TOKEN", "--labs", "other")
	r.admin.Post("/api/runs", apptest.JSON{"draft_id": r.admin.SaveDraft(r.plan(steps))}).Refused(http.StatusUnprocessableEntity, "plan_invalid")

	r.Run("value-of-the-token", "runtowerctl", "secret", "set", "TOKEN", "--labs", "default")
	id := r.start(steps)
	r.admin.WaitEnd(id, "failed")
	assert.Contains(t, r.ReadFile("runs", id, runbundle.RunLogPath), "| [REDACTED]")
	r.Ctl("secret", "remove", "TOKEN")
	r.post(id, "retry", nil).Refused(http.StatusUnprocessableEntity, "plan_invalid")
}

func TestALocalAssetThatCannotRunRefusesTheStart(t *testing.T) {
	r := newControlRig(t, "orchestrator: {local_user: no-such-user-here}")
	r.admin.Post("/api/runs", apptest.JSON{"draft_id": r.admin.SaveDraft(quickPlan)}).Refused(http.StatusUnprocessableEntity, "local_unavailable")
}
