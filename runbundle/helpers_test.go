package runbundle

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/ids"
	"github.com/runtower/runtower/internal/schematest"
	"github.com/runtower/runtower/runbundle/drift"
	"github.com/runtower/runtower/runbundle/inventory"
)

const (
	patience = 30 * time.Second
	tick     = 5 * time.Millisecond
)

var noon = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

// newBundle returns a built run in the workspace at dir.
func newBundle(t testing.TB, dir string) Bundle {
	t.Helper()
	b := Workspace(dir).Bundle("run-1")
	require.NoError(t, b.WriteManifest(Manifest{StartedAt: noon}))
	return b
}

// put writes a file as another program would.
func put(t testing.TB, b Bundle, path, text string) {
	t.Helper()
	require.NoError(t, os.MkdirAll(filepath.Dir(b.Path(path)), DirPerm))
	require.NoError(t, os.WriteFile(b.Path(path), []byte(text), FilePerm))
}

func hold(t *testing.T, b Bundle, verb string) *Lock {
	t.Helper()
	lock, err := b.Lock(verb)
	require.NoError(t, err)
	t.Cleanup(lock.Release)
	return lock
}

func record(t *testing.T, b Bundle, attempts ...Attempt) {
	t.Helper()
	truth, err := b.OpenGroundTruth()
	require.NoError(t, err)
	require.NoError(t, truth.Append(attempts...))
	require.NoError(t, truth.Close())
}

func attempt(action, asset string, outcome Outcome, reason string) Attempt {
	return Attempt{ActionID: action, StepID: "step", TargetAssetID: asset, Attempt: 1, StartedAt: noon, EndedAt: noon, Outcome: outcome, ReasonCode: reason}
}

func cancelOf(mode CancelMode, scope Scope, target Target) Cancel {
	return Cancel{RequestID: ids.New(), RequestedAt: noon, RequestedBy: "ana", Mode: mode, Scope: scope, Target: target}
}

func decisionOf(b Bundle, kind DecisionKind) Decision {
	var lab inventory.Snapshot
	d := Decision{RequestID: ids.New(), RequestedAt: noon, RequestedBy: "ana", Kind: kind, Scope: ScopeRun, InventorySnapshotSHA256: lab.SHA256()}
	d.SetOutputs(drift.Decide(drift.Input{RunID: b.ID(), PriorSHA256: lab.SHA256()}))
	return d
}

func history(t *testing.T, b Bundle) (names []string) {
	t.Helper()
	entries, _ := os.ReadDir(b.Path(HistoryDir))
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

func fitsSchema(t *testing.T, name, path string) {
	t.Helper()
	schematest.ValidFile(t, "schema/"+name+".schema.json", path)
}
