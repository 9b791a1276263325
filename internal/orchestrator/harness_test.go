package orchestrator_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/attempts"
	"github.com/runtower/runtower/internal/ids"
	"github.com/runtower/runtower/internal/orchestrator"
	"github.com/runtower/runtower/internal/orchestrator/runner"
	"github.com/runtower/runtower/internal/proctest"
	"github.com/runtower/runtower/internal/workspace"
	"github.com/runtower/runtower/plans"
	"github.com/runtower/runtower/runbundle"
	"github.com/runtower/runtower/runbundle/drift"
)

const secretValue = "s3cr3t-value-of-the-token"

// A lab is a workspace with one run. In its plan, OUT stands for a directory that scripts may write to.
type lab struct {
	orchestrator.Options
	t       *testing.T
	out     string
	signals chan os.Signal
}

func newLab(t *testing.T, steps string) *lab {
	t.Helper()
	return labAt(t, t.TempDir(), steps)
}

func labAt(t *testing.T, dir, steps string) *lab {
	t.Helper()
	l := &lab{t: t, out: t.TempDir(), signals: make(chan os.Signal, 4)}
	l.Options = orchestrator.Options{
		Settings:  runner.Settings{MaxParallel: 4, Grace: time.Minute, MaxOutputBytes: 1 << 20},
		Workspace: workspace.Dir(dir), RunID: "run", PlanFile: filepath.Join(l.out, "plan.yaml"), StartedBy: "tester",
		Admit:   func(orchestrator.Start) error { return nil },
		Secrets: func(string) (map[string]string, error) { return map[string]string{"TOKEN": secretValue}, nil },
		Signals: l.signals,
	}
	require.NoError(t, l.Workspace.Prepare())
	l.setAssets(local("one"))
	require.NoError(t, os.WriteFile(l.PlanFile, []byte("name: test\nsteps:"+strings.ReplaceAll(steps, "OUT", l.out)), 0o600))
	return l
}

func local(id string) string { return fmt.Sprintf("{asset_id: %s, connection: local}", id) }

func (l *lab) setAssets(assets ...string) {
	require.NoError(l.t, os.MkdirAll(l.Workspace.Labs(), 0o750))
	require.NoError(l.t, os.WriteFile(filepath.Join(l.Workspace.Labs(), "default.yaml"), []byte("assets: ["+strings.Join(assets, ", ")+"]"), 0o600))
}

func (l *lab) bundle() runbundle.Bundle { return runbundle.Workspace(l.Workspace).Bundle(l.RunID) }

// start runs a verb in the background. wait requires the state in which it leaves the run.
func (l *lab) start(verb string) (wait func(runbundle.State) orchestrator.Result) {
	var result orchestrator.Result
	var err error
	done := make(chan struct{})
	go func() {
		defer close(done)
		result, err = orchestrator.Run(verb, l.Options)
	}()
	l.t.Cleanup(func() {
		select {
		case <-done:
		default:
			l.cancel(runbundle.CancelForce, runbundle.Target{})
			<-done
		}
	})
	return func(state runbundle.State) orchestrator.Result {
		l.t.Helper()
		<-done
		require.NoError(l.t, err)
		l.RunID = result.RunID
		require.Equal(l.t, state, result.State, l.file(runbundle.RunLogPath))
		return result
	}
}

func (l *lab) run(verb string, state runbundle.State) orchestrator.Result {
	l.t.Helper()
	return l.start(verb)(state)
}

func (l *lab) simulate(state runbundle.State) { l.t.Helper(); l.run(runbundle.VerbSimulate, state) }

func scopeOf(target runbundle.Target) runbundle.Scope {
	switch {
	case target.Stage != "":
		return runbundle.ScopeStage
	case target.ActionID != "":
		return runbundle.ScopeAction
	}
	return runbundle.ScopeRun
}

// cancel writes the file, and sends no signal.
func (l *lab) cancel(mode runbundle.CancelMode, target runbundle.Target) {
	_, _, err := l.bundle().RequestCancel(runbundle.Cancel{
		RequestID: ids.New(), RequestedAt: time.Now(), RequestedBy: "alice", Mode: mode, Scope: scopeOf(target), Target: target,
	}, nil)
	assert.NoError(l.t, err)
}

// again asks for a resume or retry in the same run, as the control plane does, and carries it out.
func (l *lab) again(kind runbundle.DecisionKind, target runbundle.Target, state runbundle.State) {
	l.t.Helper()
	require.NoError(l.t, l.bundle().WriteDecision(runbundle.Decision{
		RequestID: ids.New(), RequestedAt: time.Now(), Kind: kind, Scope: scopeOf(target), Target: target, Decision: drift.SameRun, RunID: l.RunID,
	}))
	l.simulate(state)
}

func (l *lab) file(elem ...string) string {
	data, _ := os.ReadFile(l.bundle().Path(elem...)) // a missing file reads as empty
	return string(data)
}

// written returns the words that scripts have put in OUT/name.
func (l *lab) written(name string) []string {
	data, _ := os.ReadFile(filepath.Join(l.out, name))
	return strings.Fields(string(data))
}

func (l *lab) waitFor(name string) {
	l.t.Helper()
	proctest.WaitForFile(l.t, filepath.Join(l.out, name))
}

func (l *lab) touch(name string) {
	require.NoError(l.t, os.WriteFile(filepath.Join(l.out, name), nil, 0o600))
}

// action names the first action of a step.
func (l *lab) action(step string) runbundle.Target {
	l.t.Helper()
	graph, err := plans.ParseGraph([]byte(l.file(runbundle.GraphPath)))
	require.NoError(l.t, err)
	for _, node := range graph.Nodes {
		if node.StepID == step {
			return runbundle.Target{ActionID: node.ActionID}
		}
	}
	require.FailNow(l.t, "no such step", step)
	return runbundle.Target{}
}

func (l *lab) output(step, name string) string {
	l.t.Helper()
	return l.file(attempts.Dir(l.action(step).ActionID), name)
}

func (l *lab) rows() []runbundle.Attempt {
	rows, err := l.bundle().Attempts()
	require.NoError(l.t, err)
	return rows
}

// reasons gives the reason code of each action's last attempt, by "step@asset".
func (l *lab) reasons() map[string]string {
	reasons := map[string]string{}
	for _, row := range l.rows() {
		reasons[row.StepID+"@"+row.TargetAssetID] = row.ReasonCode
	}
	return reasons
}

// stages gives "status reason" of each stage, on which manifest and health must agree.
func (l *lab) stages() map[string]string {
	l.t.Helper()
	manifest, err := l.bundle().Manifest()
	require.NoError(l.t, err)
	health, err := l.bundle().Health()
	require.NoError(l.t, err)
	require.Equal(l.t, health.Stages, manifest.StageOutcomes)
	stages := map[string]string{}
	for _, stage := range health.Stages {
		stages[stage.Stage] = string(stage.Status) + " " + stage.ReasonCode
	}
	return stages
}
