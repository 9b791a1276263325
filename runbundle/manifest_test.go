package runbundle

import (
	"io/fs"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

const minimalManifest = `{"run_id":"run-1","started_at_utc":"2026-03-01T12:00:00Z"}`

func TestManifestAndHealthFitTheirSchemas(t *testing.T) {
	b, hash := newBundle(t, t.TempDir()), strings.Repeat("a", 64)
	stages := []StageOutcome{{StageRunner, StageFailed, FailClosed, ReasonActionFailed, "one failed", noon, noon}}
	want := Manifest{
		StartedAt: noon, EndedAt: noon, Status: StatusFailed, ReasonCode: ReasonActionFailed, StageOutcomes: stages,
		Lab: LabRef{"east", hash}, Plan: PlanRef{"smoke", map[string]string{"campaign": "q1"}}, StartedBy: "ana",
		BaselineRunRef: "run-0", AppliedDecisions: []string{"d"}, Extensions: Extensions{OperatorInterface{DraftID: "draft", PlanDraftSHA256: "sha256:" + hash}},
	}
	require.NoError(t, b.WriteManifest(want))
	require.NoError(t, b.WriteHealth(Health{Stages: stages}))
	fitsSchema(t, "manifest", b.Path(ManifestPath))
	fitsSchema(t, "health", b.Path(HealthPath))

	got, err := b.Manifest()
	require.NoError(t, err)
	want.SchemaVersion, want.RunID = manifestVersion, b.ID()
	require.Equal(t, want, got)
}

func TestManifestKeepsWhatItDoesNotKnow(t *testing.T) {
	b := newBundle(t, t.TempDir())
	put(t, b, ManifestPath, byteOrderMark+`{"schema_version":"other:3","run_id":"run-1","started_at_utc":"2026-03-01T12:00:00Z",
		"big":12345678901234567890,"started_by":{"name":"ci"},"status":"failed","lab":{"name":"east","site":7},
		"stage_outcomes":[{"stage":"scoring","status":"failed","score":1}],"extensions":{"theirs":[1]}}`)
	m, err := b.Manifest()
	require.NoError(t, err)
	m.Status, m.Lab.Name = "", "west"
	m.StageOutcomes = []StageOutcome{{Stage: StageRunner, Status: StageSuccess}, {Stage: "scoring", Status: StageSuccess}}
	require.NoError(t, b.WriteManifest(m))

	data, err := os.ReadFile(b.Path(ManifestPath))
	require.NoError(t, err)
	require.Contains(t, string(data), "12345678901234567890")
	require.JSONEq(t, `{"schema_version":"other:3","run_id":"run-1","started_at_utc":"2026-03-01T12:00:00Z",
		"big":12345678901234567890,"started_by":{"name":"ci"},"lab":{"name":"west","site":7},"extensions":{"theirs":[1]},
		"stage_outcomes":[{"stage":"runner","status":"success"},{"stage":"scoring","status":"success","score":1}]}`, string(data))
}

func TestUnreadableManifests(t *testing.T) {
	for text, want := range map[string]error{
		"": ErrDamaged, "null": ErrDamaged, "[]": ErrDamaged, minimalManifest[:30]: ErrDamaged,
		`{"run_id":"x"}`: ErrDamaged, `{"run_id":"x","started_at_utc":"yesterday"}`: ErrDamaged,
		minimalManifest + strings.Repeat(" ", maxDocumentBytes):           ErrDamaged,
		`{"schema_version":"runtower:manifest:v2",` + minimalManifest[1:]: ErrVersion,
	} {
		b := newBundle(t, t.TempDir())
		put(t, b, ManifestPath, text)
		_, err := b.Manifest()
		require.ErrorIs(t, err, want, "%.60s", text)
	}
}

func TestOnlyRegularFilesAreRead(t *testing.T) {
	b := newBundle(t, t.TempDir())
	require.NoError(t, os.Symlink(ManifestPath, b.Path(GroundTruthPath)))
	_, err := b.Attempts()
	require.ErrorIs(t, err, ErrDamaged)

	require.NoError(t, os.Remove(b.Path(ManifestPath)))
	require.NoError(t, syscall.Mkfifo(b.Path(ManifestPath), FilePerm))
	_, err = b.Manifest()
	require.ErrorIs(t, err, ErrDamaged)
}

func TestABadIDNamesNoPath(t *testing.T) {
	dir := t.TempDir()
	for _, id := range []string{"", ".", "..", "../state", "a/b", ".locks", "-rf", "a\x00", strings.Repeat("a", 129)} {
		b := Workspace(dir).Bundle(id)
		require.Error(t, b.WriteManifest(Manifest{StartedAt: noon}), id)
		_, err := b.Lock(VerbBuild)
		require.Error(t, err, id)
		_, err = b.State()
		require.ErrorIs(t, err, fs.ErrNotExist, id)
	}
}

func TestState(t *testing.T) {
	with := func(members string) string { return "{" + members + "," + minimalManifest[1:] }
	for name, c := range map[string]struct {
		path, text, verb string
		want             State
	}{
		"no status":                 {ManifestPath, minimalManifest, "", StateBuilt},
		"success":                   {ManifestPath, with(`"status":"success"`), "", StateSuccess},
		"partial":                   {ManifestPath, with(`"status":"partial"`), "", StatePartial},
		"failed":                    {ManifestPath, with(`"status":"failed"`), "", StateFailed},
		"cancelled":                 {ManifestPath, with(`"status":"failed","reason_code":"run_cancelled"`), "", StateCancelled},
		"cancelled, says its stage": {ManifestPath, with(`"status":"failed","stage_outcomes":[{"reason_code":"run_cancelled"}]`), "", StateCancelled},
		"ground truth begun":        {GroundTruthPath, "", "", StateInterrupted},
		"runner begun, says health": {HealthPath, `{"stages":[{"stage":"runner","status":"running"}]}`, "", StateInterrupted},
		"runner pending":            {HealthPath, `{"stages":[{"stage":"runner","status":"pending"}]}`, "", StateBuilt},
		"damaged":                   {ManifestPath, "{", "", StateDamaged},
		"locked":                    {ManifestPath, with(`"status":"success"`), VerbReplay, StateRunning},
		"being exported":            {ManifestPath, with(`"status":"success"`), VerbExport, StateSuccess},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBundle(t, t.TempDir())
			put(t, b, c.path, c.text)
			if c.verb != "" {
				hold(t, b, c.verb)
			}
			got, err := b.State()
			require.NoError(t, err)
			require.Equal(t, c.want, got)
		})
	}
}
