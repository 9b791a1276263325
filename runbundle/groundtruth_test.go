package runbundle

import (
	"encoding/json"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestRowsFitTheirSchemas(t *testing.T) {
	b := newBundle(t, t.TempDir())
	skipped := attempt("b", "web", OutcomeSkipped, ReasonStoppedByPause)
	skipped.Skip = Stop{PauseID: "p", RequestedBy: "ana", Reason: "freeze"}.Skip()
	record(t, b, attempt("a", "web", OutcomeSuccess, ReasonOK), skipped)
	fitsSchema(t, "ground_truth", b.Path(GroundTruthPath))

	verdict := Verdict{ActionID: "a", Verdict: ResultMet, LatencyMS: new(int64(4)), Matches: []RecordRef{{RawLogsPath, 1, 0}}}
	require.NoError(t, b.WriteVerdicts([]Verdict{verdict}))
	fitsSchema(t, "criteria_result", b.Path(CriteriaPath))
	got, err := b.Verdicts()
	require.NoError(t, err)
	verdict.SchemaVersion = verdictVersion
	require.Equal(t, []Verdict{verdict}, got)
}

func TestATornRowIsDroppedWhereverItWasCut(t *testing.T) {
	row, err := json.Marshal(attempt("a", "web", OutcomeSuccess, ReasonOK))
	require.NoError(t, err)
	b := newBundle(t, t.TempDir())
	for cut := len(row); cut >= 0; cut -= 7 {
		put(t, b, GroundTruthPath, string(row)+"\r\n"+string(row[:cut]))
		whole := 1 + cut/len(row)
		before, err := b.Attempts()
		require.NoError(t, err)
		require.Len(t, before, whole)

		record(t, b, attempt("b", "web", OutcomeFailed, ReasonTimeout))
		after, err := b.Attempts()
		require.NoError(t, err)
		require.Len(t, after, whole+1)
		require.Equal(t, ReasonTimeout, Latest(after)["b"].ReasonCode)
	}
}

func TestDamageInTheMiddleIsNotAppendedTo(t *testing.T) {
	b := newBundle(t, t.TempDir())
	for _, damage := range []string{"{oops}", strings.Repeat("x", maxRowBytes)} {
		put(t, b, GroundTruthPath, `{"action_id":"a"}`+"\n"+damage+"\n{}\n")
		rows, err := b.Attempts()
		require.ErrorIs(t, err, ErrDamaged)
		require.Len(t, rows, 1)
		_, err = b.OpenGroundTruth()
		require.ErrorIs(t, err, ErrDamaged)
	}
}

func TestConcurrentAppends(t *testing.T) {
	b := newBundle(t, t.TempDir())
	truth, err := b.OpenGroundTruth()
	require.NoError(t, err)
	defer truth.Close()
	var writers sync.WaitGroup
	for i := range 50 {
		writers.Go(func() { assert.NoError(t, truth.Append(attempt(strconv.Itoa(i), "web", OutcomeSuccess, ReasonOK))) })
	}
	writers.Wait()
	rows, err := b.Attempts()
	require.NoError(t, err)
	require.Len(t, Latest(rows), 50)
}
