package audit_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/runtower/runtower/audit"
)

var (
	actors   = []string{"op-a", "op-b", `"quoted" <op>`}
	actions  = []string{"auth.login", "auth.logout", "runs.start", "artifact.read"}
	outcomes = []audit.Outcome{audit.Allowed, audit.Denied, audit.Failed}
	reasons  = []string{"ok", "run_busy"}
	labs     = []string{"red", "blue", ""}
	epoch    = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
)

func pick[T any](random *rand.Rand, from []T) T { return from[random.IntN(len(from))] }

// populate appends n varied rows, under a clock that also runs backwards.
func populate(t testing.TB, s site, n int) *audit.Log {
	t.Helper()
	clock := rand.New(rand.NewPCG(1, 1))
	log := s.open(t, func(o *audit.Options) {
		o.Now = func() time.Time { return epoch.Add(time.Duration(clock.IntN(100)) * 500 * time.Millisecond) }
	})
	var writers sync.WaitGroup
	for w := range 50 {
		writers.Go(func() {
			random := rand.New(rand.NewPCG(2, uint64(w)))
			for range n / 50 {
				assert.NoError(t, log.Append(audit.Event{
					Actor: audit.Actor{Username: pick(random, actors)}, Action: pick(random, actions),
					Outcome: pick(random, outcomes), ReasonCode: pick(random, reasons),
					Target: map[string]any{"lab": pick(random, labs), "run_id": fmt.Sprint("run-", random.IntN(n/20))},
				}))
			}
		})
	}
	writers.Wait()
	return log
}

func searchAll(t require.TestingT, log *audit.Log, q audit.Query) []uint64 {
	var seqs []uint64
	for {
		page, err := log.Search(context.Background(), q)
		require.NoError(t, err)
		require.True(t, q.Cursor == "" || len(page.Rows) > 0, "a cursor led to an empty page")
		for _, row := range page.Rows {
			seqs = append(seqs, row.Seq)
		}
		if q.Cursor = page.NextCursor; q.Cursor == "" {
			return seqs
		}
	}
}

func maybe[T any](t *rapid.T, from []T) T {
	var zero T
	return rapid.SampledFrom(append([]T{zero, zero}, from...)).Draw(t, "filter")
}

func matchesPlainly(q audit.Query, row audit.Row) bool {
	is := func(want string, got any) bool { return want == "" || want == got }
	lab, _ := row.Target["lab"].(string)
	return is(q.Actor, row.Actor.Username) && is(string(q.Outcome), string(row.Outcome)) &&
		is(q.ReasonCode, row.ReasonCode) && is(q.RunID, row.Target["run_id"]) &&
		(q.Actions == nil || slices.ContainsFunc(q.Actions, func(a string) bool { return strings.HasPrefix(row.Action, strings.TrimSuffix(a, "*")) })) &&
		(q.Labs == nil || (lab != "" && slices.Contains(q.Labs, lab))) &&
		!row.Time.Before(q.Since) && (q.Until.IsZero() || row.Time.Before(q.Until))
}

func TestSearchAgreesWithReadingEveryRow(t *testing.T) {
	s := site(t.TempDir())
	log := populate(t, s, 550)
	searchAll(t, log, audit.Query{Limit: 1000})
	populate(t, s, 50) // rows that the stored index does not cover
	rows := s.rows(t)
	slices.Reverse(rows)
	times := []time.Time{epoch.Add(10 * time.Second), epoch.Add(20500 * time.Millisecond), epoch.Add(40 * time.Second)}
	rapid.Check(t, func(t *rapid.T) {
		q := audit.Query{
			Actor: maybe(t, actors), Outcome: maybe(t, outcomes), ReasonCode: maybe(t, reasons), RunID: maybe(t, []string{"run-1"}),
			Actions: maybe(t, [][]string{{"auth.*"}, {"runs.start", "auth.login"}}), Labs: maybe(t, [][]string{{}, {"red", ""}, {"red", "blue"}}),
			Since: maybe(t, times), Until: maybe(t, times), Limit: maybe(t, []int{30}),
		}
		var want []uint64
		for _, row := range rows {
			if matchesPlainly(q, row) {
				want = append(want, row.Seq)
			}
		}
		assert.Equal(t, want, searchAll(t, log, q))
	})
}

func TestTheIndexIsDisposable(t *testing.T) {
	s := site(t.TempDir())
	log, q := populate(t, s, 600), audit.Query{Actor: "op-a", Limit: 1000}
	want, path := searchAll(t, log, q), s.state("audit_index.bin")
	good, err := os.ReadFile(path)
	require.NoError(t, err)
	other := site(t.TempDir())
	searchAll(t, populate(t, other, 550), q)
	foreign, err := os.ReadFile(other.state("audit_index.bin"))
	require.NoError(t, err)

	for name, content := range map[string][]byte{
		"empty": nil, "cut": good[:len(good)/2], "of another log": foreign,
		"zeroed": slices.Concat(good[:4096], make([]byte, 4096), good[8192:]),
	} {
		require.NoError(t, os.WriteFile(path, content, 0o600))
		assert.Equal(t, want, searchAll(t, log, q), name)
		rebuilt, err := os.ReadFile(path)
		require.NoError(t, err)
		assert.Equal(t, good, rebuilt, name)
	}
}

func TestSearchLimits(t *testing.T) {
	log := populate(t, site(t.TempDir()), 1050)
	page, err := log.Search(t.Context(), audit.Query{Limit: 5000})
	require.NoError(t, err)
	assert.Len(t, page.Rows, 1000)
	_, err = log.Search(t.Context(), audit.Query{Cursor: "-1"})
	require.ErrorIs(t, err, audit.ErrInvalidCursor)
}

func TestWatchChecksAndIndexes(t *testing.T) {
	s := site(t.TempDir())
	log := populate(t, s, 600)
	assert.False(t, log.Status().Checked)
	ctx, stop := context.WithCancel(t.Context())
	var watching sync.WaitGroup
	watching.Go(func() { log.Watch(ctx) })
	require.Eventually(t, func() bool { return log.Status().OK }, time.Minute, 10*time.Millisecond)
	stop()
	watching.Wait()
	assert.FileExists(t, s.state("audit_index.bin"))
}

// BenchmarkSearch searches 1,000,000 rows. All but "newest" read the whole index.
func BenchmarkSearch(b *testing.B) {
	s := site(b.TempDir())
	log := populate(b, s, 1_000_000)
	for _, step := range []struct {
		name string
		do   func() error
	}{
		{"index", func() error { _, err := log.Search(b.Context(), audit.Query{}); return err }},
		{"verify", func() error { _, err := log.Check(b.Context()); return err }},
		{"open", func() error { return s.open(b).Close() }},
	} {
		start := time.Now()
		require.NoError(b, step.do())
		fmt.Println(step.name, time.Since(start))
	}
	for name, q := range map[string]audit.Query{
		"newest": {}, "one run": {RunID: "run-7"},
		"nothing": {Actor: "op-a", Outcome: audit.Denied, Actions: []string{"auth.*"}, Labs: []string{"green"}},
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				_, err := log.Search(b.Context(), q)
				require.NoError(b, err)
			}
		})
	}
}
