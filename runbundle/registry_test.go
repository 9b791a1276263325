package runbundle

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func openRegistry(t *testing.T, w Workspace, options RegistryOptions) *Registry {
	t.Helper()
	r, err := OpenRegistry(w, options)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, r.Close()) })
	return r
}

func listed(t *testing.T, r *Registry, q Query) (runIDs []string) {
	t.Helper()
	for {
		page, err := r.List(q)
		require.NoError(t, err)
		for _, run := range page.Runs {
			runIDs = append(runIDs, run.RunID)
		}
		if q.Cursor = page.NextCursor; q.Cursor == "" {
			return runIDs
		}
	}
}

func awaitState(t *testing.T, r *Registry, id string, want State) {
	t.Helper()
	require.Eventually(t, func() bool { s, _ := r.Get(id); return s.State == want }, patience, tick, "%s never became %q", id, want)
}

// fourRuns are listed as d, a, b, c: a and b started at once.
func fourRuns(t *testing.T) Workspace {
	w, q1 := Workspace(t.TempDir()), map[string]string{"campaign": "q1"}
	for id, m := range map[string]Manifest{
		"a": {StartedAt: noon, Status: StatusSuccess, Lab: LabRef{Name: "east"}, Plan: PlanRef{"smoke", q1}, StartedBy: "ana"},
		"b": {StartedAt: noon, Status: StatusFailed, Lab: LabRef{Name: "west"}, Plan: PlanRef{"smoke", q1}},
		"c": {StartedAt: noon.Add(-time.Hour), Status: StatusFailed, Plan: PlanRef{"deep", map[string]string{"campaign": "q2"}}},
		"d": {StartedAt: noon.Add(time.Hour), Lab: LabRef{Name: "east"}, BaselineRunRef: "b"},
	} {
		require.NoError(t, w.Bundle(id).WriteManifest(m))
	}
	record(t, w.Bundle("b"), attempt("1", "web", OutcomeFailed, ReasonTimeout))
	record(t, w.Bundle("c"), attempt("1", "web", OutcomeFailed, ReasonTimeout))
	return w
}

func TestOrderFiltersAndPages(t *testing.T) {
	r := openRegistry(t, fourRuns(t), RegistryOptions{})
	for _, c := range []struct {
		query Query
		want  string
	}{
		{Query{}, "[d a b c]"}, {Query{States: []State{StateFailed, StateBuilt}}, "[d b c]"},
		{Query{Labs: []string{"east"}}, "[d a]"}, {Query{Labs: []string{}}, "[]"}, {Query{Plan: "smoke"}, "[a b]"},
		{Query{Label: "campaign"}, "[a b c]"}, {Query{Label: "campaign=q2"}, "[c]"}, {Query{User: "ana"}, "[a]"},
		{Query{Asset: "web"}, "[b c]"}, {Query{Baseline: "b"}, "[d]"}, {Query{Since: noon}, "[d a b]"}, {Query{Until: noon}, "[c]"},
		{Query{Since: noon.Add(time.Hour), Until: noon}, "[]"},
	} {
		for c.query.Limit = range 4 {
			require.Equal(t, c.want, fmt.Sprint(listed(t, r, c.query)), "%+v", c.query)
		}
	}
	_, err := r.List(Query{Cursor: "nonsense"})
	require.ErrorIs(t, err, ErrInvalidCursor)
}

func TestACursorOutlivesItsRun(t *testing.T) {
	w := fourRuns(t)
	r := openRegistry(t, w, RegistryOptions{})
	page, err := r.List(Query{Limit: 2})
	require.NoError(t, err)
	require.NoError(t, os.RemoveAll(w.Bundle("a").Dir()))
	_, found := r.Refresh("a")
	require.False(t, found)
	require.Equal(t, []string{"b", "c"}, listed(t, r, Query{Cursor: page.NextCursor}))
}

func TestSummaryCountsLastAttempts(t *testing.T) {
	b := newBundle(t, t.TempDir())
	carried := attempt("5", "old", OutcomeSuccess, ReasonOK)
	carried.CarriedOverFrom = "run-0"
	record(t, b, attempt("1", "web", OutcomeFailed, ReasonTimeout), attempt("1", "web", OutcomeSuccess, ReasonOK),
		attempt("2", "db", OutcomeFailed, ReasonNonzeroExit), attempt("3", "db", OutcomeFailed, ReasonNonzeroExit),
		attempt("4", "idle", OutcomeSkipped, ReasonDependencyFailed), carried)
	require.NoError(t, b.WriteVerdicts([]Verdict{
		{TargetAssetID: "web", Verdict: ResultMet}, {TargetAssetID: "web", Verdict: ResultNoMatch, ReasonCode: "no_match"},
		{TargetAssetID: "db", Verdict: ResultNotRun},
	}))
	require.NoError(t, b.MarkInvestigated(Investigation{Note: "seen"}))

	got, _ := openRegistry(t, b.Workspace(), RegistryOptions{}).Get(b.ID())
	require.Equal(t, Summary{
		RunID: b.ID(), State: StateInterrupted, StartedAt: noon, ReasonCode: ReasonInterrupted, Investigated: true,
		Actions: ActionCounts{Success: 2, Failed: 2, Skipped: 1}, Expectations: ExpectationCounts{1, 1},
		Assets: []AssetResult{
			{"db", true, []string{ReasonNonzeroExit}, nil}, {AssetID: "idle"}, {AssetID: "old"}, {"web", true, nil, []string{"no_match"}},
		},
	}, got)
}

func TestBundlesAreFollowedWhoeverChangesThem(t *testing.T) {
	var changes sync.Map
	w := fourRuns(t)
	r := openRegistry(t, w, RegistryOptions{OnChange: func(s Summary) { changes.Store(fmt.Sprint(s.RunID, " ", s.State, " ", s.Removed), true) }})

	copied := w.Bundle("copied")
	put(t, copied, ManifestPath, minimalManifest[:20])
	awaitState(t, r, "copied", StateDamaged)
	put(t, copied, ManifestPath, minimalManifest)
	awaitState(t, r, "copied", StateBuilt)

	lock := hold(t, w.Bundle("d"), VerbSimulate)
	awaitState(t, r, "d", StateRunning)
	require.NoError(t, w.Bundle("d").WriteHealth(Health{Stages: []StageOutcome{{Stage: StageRunner, Status: StageRunning}}}))
	require.Eventually(t, func() bool { s, _ := r.Get("d"); return len(s.Activity.Stages) == 1 }, patience, tick)
	lock.drop() // as when its holder is killed
	awaitState(t, r, "d", StateInterrupted)

	put(t, w.Bundle("a"), ManifestPath, "edited in place")
	awaitState(t, r, "a", StateDamaged)
	require.NoError(t, os.Rename(w.Bundle("c").Dir(), filepath.Join(string(w), "c")))
	awaitState(t, r, "c", "")
	require.ElementsMatch(t, []string{"a", "b", "copied", "d"}, listed(t, r, Query{}))

	require.NoError(t, r.Close())
	for _, want := range []string{"copied built false", "d running false", "d interrupted false", "c failed true"} {
		_, told := changes.Load(want)
		require.True(t, told, want)
	}
}

func TestWhatIsNoBundleIsNotListed(t *testing.T) {
	w := fourRuns(t)
	put(t, w.Bundle("empty"), "notes.txt", "")
	require.NoError(t, os.WriteFile(filepath.Join(w.Runs(), "README"), nil, FilePerm))
	require.NoError(t, os.Symlink("a", filepath.Join(w.Runs(), "link")))
	require.Len(t, listed(t, openRegistry(t, w, RegistryOptions{}), Query{}), 4)
}

func TestTheIndexIsOnlyACache(t *testing.T) {
	w := fourRuns(t)
	options := RegistryOptions{IndexPath: filepath.Join(string(w), "state", "run_registry.json")}
	killedSave := filepath.Join(string(w), "state", ".run_registry.json.1.tmp")
	require.NoError(t, os.MkdirAll(killedSave, 0o700))
	cold := openRegistry(t, w, options)
	want := slices.Collect(cold.All(Query{}))
	require.NoError(t, cold.Close())
	require.NoDirExists(t, killedSave)
	fitsSchema(t, "run_registry", options.IndexPath)
	saved, err := os.ReadFile(options.IndexPath)
	require.NoError(t, err)
	entries, err := readIndex(bytes.NewReader(saved))
	require.NoError(t, err)
	require.Equal(t, cold.entries(), entries)

	for _, index := range [][]byte{saved, nil, saved[:len(saved)/2], bytes.Replace(saved, []byte("west"), []byte("east"), 1)} {
		require.NoError(t, os.WriteFile(options.IndexPath, index, 0o600))
		r := openRegistry(t, w, options)
		require.Equal(t, want, slices.Collect(r.All(Query{})))
		require.NoError(t, r.Close())
	}

	require.NoError(t, os.RemoveAll(w.Bundle("a").Dir()))
	put(t, w.Bundle("e"), ManifestPath, minimalManifest)
	put(t, w.Bundle("d"), GroundTruthPath, "")
	warm := openRegistry(t, w, options)
	require.Equal(t, []string{"d", "b", "e", "c"}, listed(t, warm, Query{}))
	awaitState(t, warm, "d", StateInterrupted)
}

func TestWithoutAWatcherPollingFindsBundles(t *testing.T) {
	w := fourRuns(t)
	r := openRegistry(t, w, RegistryOptions{})
	require.NoError(t, r.Close())
	r.workers.Go(func() { r.follow(t.Context(), nil) })
	put(t, w.Bundle("e"), ManifestPath, minimalManifest)
	awaitState(t, r, "e", StateBuilt)
}
