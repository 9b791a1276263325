package report

import (
	"encoding/json"
	"encoding/xml"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/schematest"
	"github.com/runtower/runtower/plans"
	"github.com/runtower/runtower/runbundle"
	"github.com/runtower/runtower/runbundle/drift"
	"github.com/runtower/runtower/runbundle/inventory"
)

const plan = `
name: audit-trail
steps:
  - {id: seen, technique: T1078, run: "true", expect: [{name: arrives, marker: true}]}
  - {id: unseen, technique: T1053, run: "true", expect: [{name: "<script>alert(1)</script>", marker: true}]}
  - {id: broken, technique: T1110, run: "false", matrix: {WHO: ["<img src=x>"]}}
  - {id: unreached, run: "true"}
`

var start = time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)

// finishedRun is the plan above on some assets, with the outcomes that its steps' names say.
func finishedRun(t *testing.T, assets int) (runbundle.Bundle, runbundle.Manifest) {
	var lab inventory.Snapshot
	for i := range assets {
		lab.Assets = append(lab.Assets, inventory.Asset{ID: fmt.Sprintf("web-%04d", i)})
	}
	compiled := plans.Compile([]byte(plan), lab.Normalised(), plans.CompileOptions{})
	require.Empty(t, compiled.Problems)
	b := runbundle.Workspace(t.TempDir()).Bundle("run-1")
	require.NoError(t, b.WriteJSON(runbundle.GraphPath, compiled.Graph))
	require.NoError(t, b.WriteFile(runbundle.SnapshotPath, lab.Canonical()))

	var attempts []runbundle.Attempt
	var verdicts []runbundle.Verdict
	for i, node := range compiled.Graph.Nodes {
		at := start.Add(time.Duration(i) * 100 * time.Millisecond)
		a := runbundle.Attempt{ActionID: node.ActionID, Attempt: 1, StartedAt: at, EndedAt: at.Add(80 * time.Millisecond), Outcome: runbundle.OutcomeSuccess}
		v := runbundle.Verdict{ActionID: node.ActionID, StepID: node.StepID, TargetAssetID: node.TargetAssetID, Attempt: 1, MinCount: 1}
		switch node.StepID {
		case "seen":
			v.Expectation, v.Verdict, v.Count, v.LatencyMS = "arrives", runbundle.ResultMet, 1, new(int64(200+i))
			v.Matches = []runbundle.RecordRef{{Path: runbundle.RawLogsPath, Line: i + 1}}
			verdicts = append(verdicts, v)
		case "unseen":
			v.Expectation, v.Verdict, v.ReasonCode = "<script>alert(1)</script>", runbundle.ResultNoMatch, "no_match"
			verdicts = append(verdicts, v)
		case "broken":
			a.Outcome, a.ReasonCode, a.Message = runbundle.OutcomeFailed, runbundle.ReasonNonzeroExit, "exit status 1 \x1b"
		default:
			continue
		}
		attempts = append(attempts, a)
	}
	appendAttempts(t, b, attempts...)
	require.NoError(t, b.WriteVerdicts(verdicts))
	return b, runbundle.Manifest{
		StartedAt: start, EndedAt: start.Add(4 * time.Second), Status: runbundle.StatusFailed, Plan: runbundle.PlanRef{Name: "audit-trail"},
		StageOutcomes: []runbundle.StageOutcome{{Stage: runbundle.StageRunner, Status: runbundle.StageFailed}},
	}
}

func appendAttempts(t *testing.T, b runbundle.Bundle, attempts ...runbundle.Attempt) {
	truth, err := b.OpenGroundTruth()
	require.NoError(t, err)
	defer truth.Close()
	require.NoError(t, truth.Append(attempts...))
}

type written struct {
	json  document
	junit junitSuites
	html  string
}

func write(t *testing.T, b runbundle.Bundle, m runbundle.Manifest) (w written) {
	require.NoError(t, Write(b, m))
	read := func(path string) []byte {
		data, err := os.ReadFile(b.Path(path))
		require.NoError(t, err)
		return data
	}
	schematest.ValidFile(t, "schema/report.schema.json", b.Path(runbundle.ReportJSONPath))
	require.NoError(t, json.Unmarshal(read(runbundle.ReportJSONPath), &w.json))
	require.NoError(t, xml.Unmarshal(read(runbundle.ReportJUnitPath), &w.junit))
	w.html = string(read(runbundle.ReportHTMLPath))
	require.NotContains(t, w.html, "ZgotmplZ", "html/template refused a value")
	return w
}

func TestTheThreeFilesAgree(t *testing.T) {
	b, m := finishedRun(t, 2)
	w := write(t, b, m)

	assert.Equal(t, counts{Actions: 8, Succeeded: 4, Failed: 2, Pending: 2, Met: 2, Missed: 2}, w.json.Summary.counts)
	assert.EqualValues(t, 201, *w.json.Summary.MaxLatencyMS)
	got := map[string]coverage{}
	for _, technique := range w.json.Techniques {
		got[technique.Technique] = technique.Coverage
	}
	assert.Equal(t, map[string]coverage{"T1078": covered, "T1053": uncovered, "T1110": untested}, got)
	assert.Equal(t, junitTotals{Name: "audit-trail", Tests: 12, Failures: 4, Skipped: 2}, w.junit.junitTotals)
	assert.Len(t, w.junit.Suites, 2)
	assert.Contains(t, w.html, "4 of 8 actions succeeded")
	assert.Equal(t, w, write(t, b, m), "the same bundle gives the same report")
}

func TestThePageIsSelfContainedAndKeepsTextAsText(t *testing.T) {
	b, m := finishedRun(t, 1)
	m.StartedBy = `"><iframe>`
	page := write(t, b, m).html
	for _, forbidden := range []string{"<script", "<img", "<iframe", "<link", "href=", "url(", "//"} {
		assert.NotContains(t, page, forbidden)
	}
	assert.Contains(t, page, "&lt;script&gt;alert(1)")
}

func TestARunThatNeverBuiltIsNotGreen(t *testing.T) {
	w := write(t, runbundle.Workspace(t.TempDir()).Bundle("run-1"), runbundle.Manifest{
		StartedAt: start, Status: runbundle.StatusFailed,
		StageOutcomes: []runbundle.StageOutcome{{Stage: runbundle.StageLabProvider, Status: runbundle.StageFailed, Message: "labs/default.ini:14"}},
	})
	assert.Equal(t, 1, w.junit.Errors)
	assert.Contains(t, w.html, "labs/default.ini:14")
}

func TestAStageIsShownAsFailedOnlyIfItFailsTheRun(t *testing.T) {
	b, m := finishedRun(t, 1)
	for want, stage := range map[string]runbundle.StageOutcome{
		"failed":    {FailMode: runbundle.FailClosed, ReasonCode: runbundle.ReasonActionFailed},
		"partial":   {FailMode: runbundle.WarnAndSkip, ReasonCode: runbundle.ReasonStoppedByPause},
		"cancelled": {FailMode: runbundle.FailClosed, ReasonCode: runbundle.ReasonRunCancelled},
	} {
		stage.Stage, stage.Status = runbundle.StageRunner, runbundle.StageFailed
		m.StageOutcomes = []runbundle.StageOutcome{stage}
		assert.Regexp(t, `runner</strong>\s*<span>`+want+`<`, write(t, b, m).html)
	}
}

func TestAVerdictOfAnEarlierAttemptIsNotShown(t *testing.T) {
	b, m := finishedRun(t, 1)
	first := write(t, b, m).json.Actions[0]
	appendAttempts(t, b, runbundle.Attempt{ActionID: first.ActionID, Attempt: 2, StartedAt: start, EndedAt: start, Outcome: runbundle.OutcomeCancelled})
	assert.Zero(t, write(t, b, m).json.Summary.Met)
}

func TestDriftNamesTheAssets(t *testing.T) {
	b, m := finishedRun(t, 1)
	m.BaselineRunRef = "run-0"
	require.NoError(t, b.WriteManifest(m))
	changes := drift.Report{Drifted: true, Added: []string{"new-host"}, Removed: []string{"old-host"}, Changed: []string{"moved-host"}}
	require.NoError(t, b.WriteDecision(runbundle.Decision{Kind: runbundle.Resume, Decision: drift.ContinuationRun, RunID: b.ID(), Drift: changes}))
	w := write(t, b, m)
	assert.Equal(t, &changes, w.json.Drift)
	for _, name := range []string{"run-0", "new-host", "old-host", "moved-host"} {
		assert.Contains(t, w.html, name)
	}
}

func TestALargeRunGivesASmallPage(t *testing.T) {
	b, m := finishedRun(t, 500)
	w := write(t, b, m)
	assert.Len(t, w.json.Actions, 2000)
	assert.Less(t, len(w.html), 1<<20)
	_, actions, _ := strings.Cut(w.html, "<h2>Actions</h2>")
	assert.Contains(t, actions, "1700 more")
	assert.NotContains(t, actions, ">seen<", "trouble goes first")
}
