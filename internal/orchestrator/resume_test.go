package orchestrator_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/attempts"
	"github.com/runtower/runtower/internal/orchestrator"
	"github.com/runtower/runtower/runbundle"
	"github.com/runtower/runtower/runbundle/drift"
)

const flaky = `
- {id: good, run: 'echo good@$RUNTOWER_ASSET_ID >>OUT/ran'}
- {id: flaky, run: 'echo flaky@$RUNTOWER_ASSET_ID >>OUT/ran; ls OUT/mended'}
- {id: child, needs: [flaky], run: 'echo child@$RUNTOWER_ASSET_ID >>OUT/ran'}`

func TestRetryRepeatsOnlyWhatFailedAndKeepsEarlierAttempts(t *testing.T) {
	t.Parallel()
	l := newLab(t, flaky)
	l.simulate(runbundle.StateFailed)
	before, complaint := l.file(runbundle.GroundTruthPath), l.output("flaky", attempts.Stderr)

	l.touch("mended")
	l.again(runbundle.Resume, runbundle.Target{}, runbundle.StateFailed)
	assert.Equal(t, before, l.file(runbundle.GroundTruthPath), "a failure has finished, so a resume leaves it")
	l.again(runbundle.Retry, runbundle.Target{}, runbundle.StateSuccess)
	l.again(runbundle.Retry, runbundle.Target{}, runbundle.StateSuccess)
	l.again(runbundle.Retry, l.action("good"), runbundle.StateSuccess)
	assert.Equal(t, []string{"good@one", "flaky@one", "flaky@one", "child@one", "good@one"}, l.written("ran"))
	assert.Equal(t, before, l.file(runbundle.GroundTruthPath)[:len(before)])

	records, err := attempts.Of(l.bundle(), l.action("flaky").ActionID)
	require.NoError(t, err)
	require.Len(t, records, 2)
	assert.Equal(t, complaint, l.file(records[0].Files[1].Path))
	assert.Empty(t, l.file(records[1].Files[1].Path))
	assert.NotEqual(t, records[0].Marker, records[1].Marker)
}

func TestACutOffActionRunsAgainOnlyByName(t *testing.T) {
	t.Parallel()
	l := newLab(t, `
- {id: risky, run: 'echo risky >>OUT/ran; touch OUT/began; test -e OUT/go || sleep 300'}
- {id: child, needs: [risky], run: echo child >>OUT/ran}
- {id: apart, run: echo apart >>OUT/ran}`)
	wait := l.start("simulate")
	l.waitFor("began")
	l.cancel(runbundle.CancelForce, runbundle.Target{})
	wait(runbundle.StateCancelled)
	l.touch("go")

	l.again(runbundle.Resume, runbundle.Target{}, runbundle.StatePartial)
	l.again(runbundle.Retry, runbundle.Target{}, runbundle.StatePartial)
	l.again(runbundle.Retry, runbundle.Target{Stage: "runner"}, runbundle.StatePartial)
	assert.Equal(t, "failed not_idempotent", l.stages()["runner"])
	assert.Equal(t, []string{"risky", "apart"}, l.written("ran"))

	l.again(runbundle.Retry, l.action("risky"), runbundle.StateSuccess)
	assert.Equal(t, []string{"risky", "apart", "risky", "child"}, l.written("ran"))
}

func TestSimulateByHandPassesTheDriftGate(t *testing.T) {
	t.Parallel()
	drifted := func(policy drift.Policy, override bool) *lab {
		l := newLab(t, "\n- {id: a, run: 'echo $RUNTOWER_ASSET_ID >>OUT/ran'}")
		l.run("build", runbundle.StateBuilt)
		l.setAssets("{asset_id: one, connection: local, role: changed}", local("two"))
		l.DriftPolicy, l.OverrideDrift = policy, override
		return l
	}

	l := drifted(drift.Policy{}, false)
	l.simulate(runbundle.StateSuccess)
	assert.NotEqual(t, "run", l.RunID)
	assert.Contains(t, l.file(runbundle.ManifestPath), `"baseline_run_ref": "run"`)
	assert.ElementsMatch(t, []string{"one", "two"}, l.written("ran"))

	l = drifted(drift.Policy{AllowOverride: true}, true)
	l.simulate(runbundle.StateSuccess)
	assert.Equal(t, "run", l.RunID)
	assert.Equal(t, []string{"one"}, l.written("ran"), "the compiled plan does not change")
	used := l.rows()[0].InventorySnapshotSHA256
	assert.NotContains(t, l.file(runbundle.ManifestPath), used)
	assert.Contains(t, l.file("lab/snapshots", used+".json"), "changed")

	for _, l := range []*lab{drifted(drift.Policy{Deny: true}, false), drifted(drift.Policy{}, true)} {
		_, err := orchestrator.Run("simulate", l.Options)
		require.Error(t, err)
		assert.Empty(t, l.written("ran"))
		assert.Contains(t, l.file(runbundle.ResumeDecisionPath), `"decision": "denied"`)
	}
}

func TestADecisionHoldsOnlyForTheLabThatWasJudged(t *testing.T) {
	t.Parallel()
	l := newLab(t, flaky)
	l.simulate(runbundle.StateFailed)
	require.NoError(t, l.bundle().WriteDecision(runbundle.Decision{
		RequestID: "1", Kind: runbundle.Retry, Decision: drift.SameRun, RunID: l.RunID, InventorySnapshotSHA256: l.rows()[0].InventorySnapshotSHA256,
	}))
	l.setAssets("{asset_id: one, connection: local, role: changed}")
	_, err := orchestrator.Run("simulate", l.Options)
	require.Error(t, err)
	assert.Len(t, l.written("ran"), 2)
}

func TestAContinuationOfOneThatNeverBeganInheritsFromTheFirstRun(t *testing.T) {
	t.Parallel()
	l := newLab(t, flaky)
	l.simulate(runbundle.StateFailed)
	for _, id := range []string{"killed-before-its-build", "third"} {
		manifest := firstManifest()
		manifest.BaselineRunRef, l.RunID = l.RunID, id
		require.NoError(t, l.bundle().WriteManifest(manifest))
	}
	l.touch("mended")
	l.simulate(runbundle.StateSuccess)
	assert.Equal(t, []string{"good@one", "flaky@one", "flaky@one", "child@one"}, l.written("ran"))
	assert.Equal(t, "run", l.rows()[0].CarriedOverFrom)
}
