package orchestrator_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/attempts"
	"github.com/runtower/runtower/internal/orchestrator"
	"github.com/runtower/runtower/internal/proctest"
	"github.com/runtower/runtower/internal/schematest"
	"github.com/runtower/runtower/internal/testtool"
	"github.com/runtower/runtower/runbundle"
)

func TestNeedsOrderAndSkips(t *testing.T) {
	t.Parallel()
	l := newLab(t, `
- {id: last, needs: [middle], run: echo last >>OUT/ran}
- {id: middle, needs: [first], run: echo middle >>OUT/ran}
- {id: first, run: echo first >>OUT/ran}
- {id: broken, run: exit 3, cleanup: echo cleanup >>OUT/ran}
- {id: child, needs: [broken, first], run: echo child >>OUT/ran}
- {id: grandchild, needs: [child], run: echo grandchild >>OUT/ran}
- {id: apart, run: echo apart >>OUT/ran}`)
	assert.Equal(t, 20, l.run("simulate", runbundle.StateFailed).ExitCode)
	assert.Equal(t, []string{"first", "middle", "last", "cleanup", "apart"}, l.written("ran"))
	assert.Equal(t, map[string]string{
		"first@one": "ok", "middle@one": "ok", "last@one": "ok", "apart@one": "ok",
		"broken@one": "nonzero_exit", "child@one": "dependency_failed", "grandchild@one": "dependency_failed",
	}, l.reasons())
	assert.Equal(t, map[string]string{"lab_provider": "success ok", "runner": "failed action_failed", "reporting": "success ok"}, l.stages())

	b := l.bundle()
	schematest.ValidFile(t, "../attempts/schema/journal.schema.json", b.Path("runner/journal.jsonl"))
	schematest.ValidFile(t, "../attempts/schema/result.schema.json", b.Path(attempts.Dir(l.action("broken").ActionID), attempts.Result))
	for name, path := range map[string]string{"manifest": runbundle.ManifestPath, "health": runbundle.HealthPath, "ground_truth": runbundle.GroundTruthPath} {
		schematest.ValidFile(t, "../../runbundle/schema/"+name+".schema.json", b.Path(path))
	}
	assert.NoDirExists(t, b.Path(runbundle.StagingDir))
}

func TestContinueOnErrorMakesTheRunPartial(t *testing.T) {
	t.Parallel()
	l := newLab(t, `
- {id: optional, run: "false", continue_on_error: true}
- {id: child, needs: [optional], run: "true"}`)
	assert.Equal(t, 10, l.run("simulate", runbundle.StatePartial).ExitCode)
	assert.Equal(t, "dependency_failed", l.reasons()["child@one"])
}

func TestParallelAcrossAssetsAndOneAtATimeOnEach(t *testing.T) {
	t.Parallel()
	// The first two meet, so they must overlap; the directories are the slots that may be in use.
	l := newLab(t, `
- id: work
  matrix: {N: [a, b, c]}
  timeout: 1m
  run: |
    mkdir OUT/$RUNTOWER_ASSET_ID || exit 1
    if mkdir OUT/1; then slot=1; elif mkdir OUT/2; then slot=2; else exit 2; fi
    touch OUT/seen$slot
    until [ -e OUT/seen2 ]; do sleep 0.01; done
    rmdir OUT/$slot OUT/$RUNTOWER_ASSET_ID`)
	l.MaxParallel = 2
	l.setAssets(local("one"), local("two"), local("three"))
	l.simulate(runbundle.StateSuccess)
	assert.Len(t, l.rows(), 9)
}

func TestTimeoutEndsTheTreeAndCleansUp(t *testing.T) {
	t.Parallel()
	l := newLab(t, `
- {id: slow, timeout: 1s, run: 'sleep 300 & echo $! >OUT/pid; touch made; wait', cleanup: 'ls >OUT/cleaned'}`)
	l.simulate(runbundle.StateFailed)
	assert.Equal(t, "timeout", l.reasons()["slow@one"])
	assert.Equal(t, []string{"made"}, l.written("cleaned"), "the cleanup shares the action's directory")
	assert.False(t, proctest.Alive(pidIn(t, l.written("pid"))))
}

func TestEnvironmentIsCleanAndMarkersDiffer(t *testing.T) {
	t.Setenv("APPLIANCE_ONLY", "leak")
	l := newLab(t, `
- id: show
  matrix: {CELL: ["a b", "$(reboot)"]}
  env: {FIXED: "it's"}
  run: echo "$CELL|$FIXED|$RUNTOWER_RUN_ID|$RUNTOWER_ASSET_ID|$RUNTOWER_ACTION_ID|$RUNTOWER_MARKER|$APPLIANCE_ONLY$TOKEN"`)
	l.simulate(runbundle.StateSuccess)
	rows := l.rows()
	assert.NotEqual(t, rows[0].Marker, rows[1].Marker)
	for i, cell := range []string{"a b", "$(reboot)"} {
		assert.Equal(t, cell+"|it's|run|one|"+rows[i].ActionID+"|"+rows[i].Marker+"|\n", l.file(attempts.Dir(rows[i].ActionID), attempts.Stdout))
	}
}

func TestDestroyRunsOnlyOutstandingCleanups(t *testing.T) {
	t.Parallel()
	l := newLab(t, `
- {id: clean, run: "true", cleanup: echo clean >>OUT/cleaned}
- {id: early, run: touch made, cleanup: 'test -e OUT/mended && test -e made && echo early >>OUT/cleaned'}
- {id: late, run: 'echo $RUNTOWER_MARKER >marker', cleanup: 'test -e OUT/mended && grep -q $RUNTOWER_MARKER marker && echo late >>OUT/cleaned'}`)
	l.simulate(runbundle.StatePartial)
	assert.Equal(t, "failed cleanup_failed", l.stages()["runner"])
	truth := l.file(runbundle.GroundTruthPath)

	assert.Equal(t, 20, l.run("destroy", runbundle.StatePartial).ExitCode)
	l.touch("mended")
	for range 2 {
		assert.Equal(t, 0, l.run("destroy", runbundle.StatePartial).ExitCode)
		assert.Equal(t, []string{"clean", "late", "early"}, l.written("cleaned"))
	}
	assert.NoDirExists(t, l.bundle().Path(runbundle.StagingDir))
	assert.Equal(t, truth, l.file(runbundle.GroundTruthPath))
}

func TestBuildRunsNothingAndSimulateRunsOnce(t *testing.T) {
	t.Parallel()
	l := newLab(t, "\n- {id: a, run: echo a >>OUT/ran, cleanup: echo undo >>OUT/ran}")
	l.run("build", runbundle.StateBuilt)
	l.run("destroy", runbundle.StateBuilt)
	_, err := orchestrator.Run("replay", l.Options)
	require.Error(t, err)
	assert.Empty(t, l.written("ran"))

	graph := l.file(runbundle.GraphPath)
	for _, verb := range []string{"simulate", "simulate", "build", "replay"} {
		assert.Equal(t, 0, l.run(verb, runbundle.StateSuccess).ExitCode)
	}
	assert.Equal(t, []string{"a", "undo"}, l.written("ran"))
	assert.Equal(t, graph, l.file(runbundle.GraphPath))
}

func TestARefusedStartLeavesNoRun(t *testing.T) {
	t.Parallel()
	paused := errors.New("paused")
	for name, spoil := range map[string]func(*lab){
		"no such plan":   func(l *lab) { l.PlanFile += ".missing" },
		"no such lab":    func(l *lab) { l.Lab = "other" },
		"broken lab":     func(l *lab) { l.setAssets("{") },
		"no such secret": func(l *lab) { l.Secrets = func(string) (map[string]string, error) { return nil, nil } },
		"no shell":       func(l *lab) { l.LocalShell = filepath.Join(l.out, "sh") },
		"not admitted":   func(l *lab) { l.Admit = func(orchestrator.Start) error { return paused } },
	} {
		l := newLab(t, "\n- {id: a, secrets: [TOKEN], run: echo a >>OUT/ran}")
		spoil(l)
		_, err := orchestrator.Run("simulate", l.Options)
		require.Error(t, err, name)
		assert.NoDirExists(t, l.bundle().Dir(), name)
		assert.Empty(t, l.written("ran"), name)
	}
}

func TestAnAcceptedStartThatCannotBeBuiltSaysWhy(t *testing.T) {
	t.Parallel()
	l := newLab(t, "\n- {id: a, run: 'true'}")
	l.LocalShell = filepath.Join(l.out, "sh")
	require.NoError(t, l.bundle().WriteManifest(firstManifest()))
	l.simulate(runbundle.StateFailed)
	assert.Equal(t, map[string]string{"lab_provider": "failed local_unavailable", "reporting": "success ok"}, l.stages())
	assert.Contains(t, l.file(runbundle.ManifestPath), `"started_by": "alice"`)
}

func TestOutputIsCappedAndMarked(t *testing.T) {
	t.Parallel()
	l := newLab(t, `
- {id: long, run: 'head -c 30000000 /dev/zero | tr "\0" x'}
- {id: exact, run: 'head -c 1048576 /dev/zero'}
- {id: binary, run: 'printf "\377\376a\0b\r"'}`)
	l.simulate(runbundle.StateSuccess)
	kept, mark, _ := strings.Cut(l.output("long", attempts.Stdout), "\n")
	assert.Len(t, kept, 1<<20)
	assert.Contains(t, mark, "truncated")
	assert.Contains(t, l.output("long", attempts.Result), `"bytes": 30000000,`+"\n"+`    "truncated": true`)
	assert.Len(t, l.output("exact", attempts.Stdout), 1<<20)
	assert.Equal(t, "\xff\xfea\x00b\r", l.output("binary", attempts.Stdout))
	assert.Less(t, len(l.file(runbundle.RunLogPath)), 3<<20)
}

func TestOutputStopsAtTheFreeSpaceFloor(t *testing.T) {
	t.Parallel()
	l := newLab(t, "\n- {id: a, run: echo lost}")
	l.MinFreeBytes = 1 << 62
	l.simulate(runbundle.StateSuccess)
	assert.Contains(t, l.output("a", attempts.Stdout), "storage.min_free_bytes")
	assert.NotContains(t, l.output("a", attempts.Stdout)+l.file(runbundle.RunLogPath), "lost")
}

func TestSecretsAreStoredNowhereAndPatternsOnlyInQuarantine(t *testing.T) {
	t.Parallel()
	l := newLab(t, `
- id: leak
  secrets: [TOKEN]
  run: |
    printf %.5s "$TOKEN"; sleep 0.05; echo "${TOKEN#?????}"
    echo "pass""word=hunter"2 $TOKEN
    echo $TOKEN >&2
  cleanup: echo $TOKEN`)
	l.simulate(runbundle.StateSuccess)
	assert.Equal(t, "[REDACTED]\npassword=[REDACTED] [REDACTED]\n", l.output("leak", attempts.Stdout))
	var quarantined []string
	require.NoError(t, filepath.WalkDir(string(l.Workspace), func(path string, _ os.DirEntry, err error) error {
		data, _ := os.ReadFile(path)
		assert.NotContains(t, string(data), secretValue[5:], path)
		if strings.Contains(path, runbundle.QuarantineDir) && len(data) > 0 {
			quarantined = append(quarantined, string(data))
		} else {
			assert.NotContains(t, string(data), "hunter2", path)
		}
		return err
	}))
	assert.Equal(t, []string{"[REDACTED]\npassword=hunter2 [REDACTED]\n"}, quarantined)
}

func TestALocalUserGetsADirectoryThatItCanReach(t *testing.T) {
	t.Parallel()
	testtool.NeedRoot(t)
	l := newLab(t, "\n- {id: a, run: 'id -un; pwd; touch made', cleanup: 'false'}")
	l.LocalUser = "nobody"
	l.simulate(runbundle.StatePartial)
	user, dir, _ := strings.Cut(strings.TrimSpace(l.output("a", attempts.Stdout)), "\n")
	assert.Equal(t, "nobody", user)
	assert.FileExists(t, filepath.Join(dir, "made"), "an outstanding cleanup still needs it")
	require.NoError(t, l.ClearStaging(l.bundle()))
	assert.NoDirExists(t, dir)
}
