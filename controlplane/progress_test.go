package controlplane_test

import (
	"bytes"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/authn"
	"github.com/runtower/runtower/internal/attempts"
	"github.com/runtower/runtower/runbundle"
)

// spoil makes a file unreadable in a way that only reading it again would show.
func spoil(t *testing.T, path string) (mend func()) {
	t.Helper()
	info, err := os.Stat(path)
	require.NoError(t, err)
	sound, err := os.ReadFile(path)
	require.NoError(t, err)
	write := func(data []byte) {
		require.NoError(t, os.WriteFile(path, data, 0o600))
		require.NoError(t, os.Chtimes(path, info.ModTime(), info.ModTime()))
	}
	write(bytes.ReplaceAll(sound, []byte("{"), []byte("?")))
	return func() { write(sound) }
}

func TestAPollOfARunParsesOnlyWhatHasChanged(t *testing.T) {
	t.Parallel()
	p := openClockedPlane(t, "")
	p.addUser("ana", authn.RoleAdmin)
	ana, bundle := p.signIn("ana"), runbundle.Workspace(p.dir).Bundle("polled")
	write := func(path, text string) { require.NoError(t, bundle.WriteFile(path, []byte(text+"\n"))) }
	expect := func(progress map[string]int) {
		t.Helper()
		run, err := p.GetRun(ana(), "polled")
		require.NoError(t, err)
		assert.Empty(t, run.Problems)
		assert.Equal(t, progress, run.Progress)
		clear(run.Progress) // it is the caller's own
	}
	lock, err := bundle.Lock(runbundle.VerbSimulate)
	require.NoError(t, err)
	require.NoError(t, bundle.WriteManifest(runbundle.Manifest{RunID: "polled", StartedAt: p.now()}))
	expect(map[string]int{"total": 0})

	write(runbundle.GraphPath, `{"steps": [{"id": "s"}], "nodes": [{"action_id": "a", "step_id": "s"}, {"action_id": "b", "step_id": "s"}]}`)
	expect(map[string]int{"total": 2, "pending": 2})
	mendGraph := spoil(t, bundle.Path(runbundle.GraphPath))
	write(runbundle.GroundTruthPath, `{"action_id": "a", "attempt": 1, "outcome": "success"}`)
	expect(map[string]int{"total": 2, "success": 1, "pending": 1})
	write(attempts.JournalPath, `{"schema_version": "runtower:journal:v1", "event": "began", "action_id": "b", "attempt": 1}`)
	expect(map[string]int{"total": 2, "success": 1, "running": 1})

	lock.Release()
	expect(map[string]int{"total": 2, "success": 1, "interrupted": 1})
	mendHistory := spoil(t, bundle.Path(attempts.JournalPath))
	expect(map[string]int{"total": 2, "success": 1, "interrupted": 1})

	mendGraph()
	mendHistory()
	write(runbundle.GraphPath, `{"steps": [{"id": "s"}], "nodes": [{"action_id": "a", "step_id": "s"}]}`)
	expect(map[string]int{"total": 1, "success": 1})
}
