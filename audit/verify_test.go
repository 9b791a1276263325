package audit_test

import (
	"bytes"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/runtower/runtower/audit"
)

func edit(line []byte) []byte { return bytes.Replace(line, []byte("operator"), []byte("somebody"), 1) }

func TestVerifyNamesThePlace(t *testing.T) {
	type lines = [][]byte
	for name, tc := range map[string]struct {
		tamper    func(l lines) lines
		kind      audit.ProblemKind
		seq, line uint64
	}{
		"edited":          {func(l lines) lines { l[2] = edit(l[2]); return l }, audit.Edited, 3, 3},
		"last edited":     {func(l lines) lines { l[5] = edit(l[5]); return l }, audit.Rewritten, 6, 0},
		"removed":         {func(l lines) lines { return slices.Delete(l, 2, 4) }, audit.Removed, 3, 3},
		"first removed":   {func(l lines) lines { return l[1:] }, audit.Removed, 1, 1},
		"swapped":         {func(l lines) lines { l[2], l[3] = l[3], l[2]; return l }, audit.Reordered, 3, 4},
		"doubled":         {func(l lines) lines { return slices.Insert(l, 2, l[1]) }, audit.Reordered, 2, 3},
		"garbled":         {func(l lines) lines { l[2] = []byte("oops\n"); return l }, audit.Malformed, 0, 3},
		"blank inserted":  {func(l lines) lines { return slices.Insert(l, 2, []byte("\n")) }, audit.Malformed, 0, 3},
		"overlong":        {func(l lines) lines { l[2] = append(make([]byte, 3<<20), '\n'); return l }, audit.Malformed, 0, 3},
		"tail cut":        {func(l lines) lines { return l[:4] }, audit.Cut, 5, 5},
		"cut inside line": {func(l lines) lines { l[5] = l[5][:40]; return l }, audit.Cut, 6, 6},
		"emptied":         {func(lines) lines { return nil }, audit.Cut, 1, 1},
	} {
		t.Run(name, func(t *testing.T) {
			s := filled(t, 6)
			s.write(t, bytes.Join(tc.tamper(s.lines(t)), nil))
			report := s.verify(t)
			assert.False(t, report.OK)
			require.Len(t, report.Problems, 1)
			assert.Equal(t, audit.Problem{Kind: tc.kind, Seq: tc.seq, Line: tc.line, Message: report.Problems[0].Message}, report.Problems[0])

			// However often it is started and checked, the mismatch gets one row and stays a failure.
			for range 2 {
				log := s.open(t)
				require.NoError(t, log.Append(event(7)))
				status, err := log.Check(t.Context())
				require.NoError(t, err)
				assert.False(t, status.OK)
				assert.Equal(t, status, log.Status())
				require.NoError(t, log.Close())
			}
			assert.False(t, s.verify(t).OK)
			assert.Equal(t, 1, bytes.Count(s.read(t), []byte(audit.ActionChainMismatch)))
		})
	}
}

func TestAnyChangeToAClosedLogIsFound(t *testing.T) {
	s := filled(t, 5)
	original := s.read(t)
	rapid.Check(t, func(t *rapid.T) {
		from := rapid.IntRange(0, len(original)-1).Draw(t, "from")
		to := rapid.IntRange(from, len(original)).Draw(t, "to")
		changed := slices.Concat(original[:from], rapid.SliceOfN(rapid.Byte(), 0, 3).Draw(t, "put"), original[to:])
		s.write(t, changed)
		if report, err := audit.Verify(t.Context(), s.path(), s.state("")); err == nil {
			assert.Equal(t, bytes.HasPrefix(changed, original), report.OK)
		}
	})
}

func TestLosingTheHeadOrKeyIsRecorded(t *testing.T) {
	for file, kind := range map[string]audit.ProblemKind{"audit_head.json": audit.HeadMissing, "audit_signing.key": audit.HeadInvalid} {
		s := filled(t, 3)
		require.NoError(t, os.Remove(s.state(file)))
		assert.Equal(t, kind, s.verify(t).Problems[0].Kind)
		require.NoError(t, s.open(t).Close())
		problems := s.verify(t).Problems
		require.Len(t, problems, 1)
		assert.Equal(t, audit.Recorded, problems[0].Kind)
	}
}

func TestAForgedHeadIsFound(t *testing.T) {
	s, other := filled(t, 3), filled(t, 2)
	s.write(t, other.read(t))
	require.NoError(t, os.Rename(other.state("audit_head.json"), s.state("audit_head.json")))
	assert.Equal(t, audit.HeadInvalid, s.verify(t).Problems[0].Kind)
}

func TestAKeptHeadShowsARewriteOfEverything(t *testing.T) {
	original := filled(t, 3)
	kept := original.verify(t).Head
	assert.True(t, original.verify(t, kept).OK)
	assert.Equal(t, audit.Rewritten, filled(t, 4).verify(t, kept).Problems[0].Kind)
	assert.Equal(t, audit.Cut, filled(t, 2).verify(t, kept).Problems[0].Kind)
}

func TestTamperingBesideAnOpenLogIsNeverSignedAway(t *testing.T) {
	for name, tamper := range map[string]func(s site){
		"cut":     func(s site) { s.write(t, s.lines(t)[0]) },
		"removed": func(s site) { require.NoError(t, os.Remove(s.path())) },
	} {
		s := filled(t, 1)
		log := s.open(t)
		require.NoError(t, log.Append(event(2)))
		tamper(s)
		require.NoError(t, log.Append(event(3)))
		assert.False(t, log.Status().OK, name)
		require.NoError(t, log.Close())
		assert.Equal(t, 1, s.count(t, audit.ActionChainMismatch), name)
		assert.False(t, s.verify(t).OK, name)
	}
}

func TestUndoingAnEditDoesNotUndoItsDiscovery(t *testing.T) {
	s := filled(t, 3)
	s.write(t, edit(s.read(t)))
	_, err := s.open(t).Check(t.Context())
	require.NoError(t, err)
	s.write(t, bytes.Replace(s.read(t), []byte("somebody"), []byte("operator"), 1))
	problems := s.verify(t).Problems
	require.Len(t, problems, 1)
	assert.Equal(t, audit.Recorded, problems[0].Kind)
}

func TestATornRowIsRecordedAndIsNotTampering(t *testing.T) {
	for _, fragment := range []string{`{"schema_version":"runtower:au`, "\x00\x00\x00\x00"} {
		s := filled(t, 2)
		s.write(t, append(s.read(t), fragment...))
		for range 2 { // before and after it is recorded
			report := s.verify(t)
			assert.True(t, report.OK)
			assert.Equal(t, 1, report.TornRows)
			require.NoError(t, s.open(t).Close())
		}
		rows := s.rows(t)
		require.Len(t, rows, 3)
		assert.Equal(t, audit.ReasonTornRow, rows[2].ReasonCode)
		assert.Equal(t, fragment, rows[2].Target["fragment"])
	}
}

func TestVerifyOfNothingIsOKAndCreatesNothing(t *testing.T) {
	s := site(t.TempDir())
	assert.True(t, s.verify(t).OK)
	assert.NoDirExists(t, s.state(""))
}

// FuzzLog holds that, whatever the file has in it, a log can be opened, appended to and searched.
func FuzzLog(f *testing.F) {
	sample := filled(f, 3).read(f)
	f.Add(sample)
	f.Add(sample[:len(sample)-9])
	f.Add([]byte("{}\n\n[1]\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		s := filled(t, 0)
		s.write(t, data)
		log, err := audit.Open(s.options())
		if err != nil {
			require.ErrorIs(t, err, audit.ErrVersion)
			return
		}
		defer log.Close()
		require.NoError(t, log.Append(audit.Event{Action: "fuzz.last", Outcome: audit.Succeeded}))
		page, err := log.Search(t.Context(), audit.Query{})
		require.NoError(t, err)
		assert.Equal(t, "fuzz.last", page.Rows[0].Action)
		s.verify(t)
	})
}
