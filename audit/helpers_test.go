package audit_test

import (
	"bytes"
	"context"
	"encoding/json"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/audit"
)

// site is a directory with a log and its state.
type site string

func (s site) path() string             { return filepath.Join(string(s), "logs", "audit.jsonl") }
func (s site) state(name string) string { return filepath.Join(string(s), "state", name) }

func (s site) options() audit.Options {
	return audit.Options{Path: s.path(), StateDir: s.state(""), Logger: slog.New(slog.DiscardHandler)}
}

func (s site) open(t testing.TB, changes ...func(*audit.Options)) *audit.Log {
	t.Helper()
	opts := s.options()
	for _, change := range changes {
		change(&opts)
	}
	log, err := audit.Open(opts)
	require.NoError(t, err)
	t.Cleanup(func() { _ = log.Close() })
	return log
}

// filled returns a cleanly closed log of n rows.
func filled(t testing.TB, n int) site {
	t.Helper()
	s := site(t.TempDir())
	log := s.open(t)
	for i := range n {
		require.NoError(t, log.Append(event(i+1)))
	}
	require.NoError(t, log.Close())
	return s
}

func event(n int) audit.Event {
	return audit.Event{
		Actor:  audit.Actor{Username: "operator", AuthProvider: "local"},
		Action: "runs.start", Target: map[string]any{"n": n}, Outcome: audit.Allowed,
	}
}

func (s site) verify(t require.TestingT, kept ...audit.Head) audit.Report {
	report, err := audit.Verify(context.Background(), s.path(), s.state(""), kept...)
	require.NoError(t, err)
	return report
}

func (s site) read(t require.TestingT) []byte {
	data, err := os.ReadFile(s.path())
	require.NoError(t, err)
	return data
}

func (s site) write(t require.TestingT, data []byte) {
	require.NoError(t, os.WriteFile(s.path(), data, 0o600))
}

// lines keep their newlines.
func (s site) lines(t require.TestingT) [][]byte { return slices.Collect(bytes.Lines(s.read(t))) }

func (s site) rows(t require.TestingT) []audit.Row {
	var rows []audit.Row
	for _, line := range s.lines(t) {
		var row audit.Row
		require.NoError(t, json.Unmarshal(line, &row), "%s", line)
		rows = append(rows, row)
	}
	return rows
}

func (s site) count(t require.TestingT, action string) int {
	return len(slices.DeleteFunc(s.rows(t), func(r audit.Row) bool { return r.Action != action }))
}
