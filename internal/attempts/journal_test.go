package attempts_test

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/attempts"
	"github.com/runtower/runtower/runbundle"
)

const (
	journalPath = "runner/journal.jsonl"
	began       = `{"schema_version":"runtower:journal:v1","event":"began","action_id":"a","attempt":2}` + "\n"
)

func bundleWith(t *testing.T, journal string) runbundle.Bundle {
	b := runbundle.Workspace(t.TempDir()).Bundle("run")
	require.NoError(t, b.WriteFile(journalPath, []byte(journal)))
	return b
}

func TestOnlyATornLastLineIsForgiven(t *testing.T) {
	started, err := attempts.Started(bundleWith(t, began+began[:40]))
	require.NoError(t, err)
	assert.Equal(t, map[string]int{"a": 2}, started)

	_, err = attempts.Started(bundleWith(t, began[:40]+"\n"+began))
	require.ErrorIs(t, err, runbundle.ErrDamaged)
	_, err = attempts.Started(bundleWith(t, `{"schema_version":"runtower:journal:v2"}`+"\n"))
	require.ErrorIs(t, err, runbundle.ErrVersion)
}

func TestAnAttemptUnderWayHasFilesAndNoOutcome(t *testing.T) {
	b := bundleWith(t, began)
	require.NoError(t, b.WriteFile(attempts.Dir("a")+"/"+attempts.Stdout, []byte("so far")))
	records, err := attempts.Of(b, "a")
	require.NoError(t, err)
	assert.Equal(t, []attempts.Record{{
		Attempt: runbundle.Attempt{ActionID: "a", Attempt: 2},
		Files:   []attempts.File{{Name: "stdout.txt", Path: "runner/actions/a/stdout.txt", Size: 6}},
	}}, records)
}

// FuzzJournal checks that whatever opens can be added to, and loses nothing by it.
func FuzzJournal(f *testing.F) {
	f.Add(began + began[:40])
	f.Add("null\n")
	f.Fuzz(func(t *testing.T, text string) {
		b := bundleWith(t, text)
		want, err := attempts.Started(b)
		if err != nil {
			require.True(t, errors.Is(err, runbundle.ErrDamaged) || errors.Is(err, runbundle.ErrVersion), err)
			return
		}
		journal, err := attempts.OpenJournal(b)
		require.NoError(t, err)
		defer journal.Close()
		require.NoError(t, journal.Append(attempts.Entry{Event: attempts.Began, ActionID: "new", Attempt: 1}))
		want["new"] = 1
		got, err := attempts.Started(b)
		require.NoError(t, err)
		assert.Equal(t, want, got)
	})
}
