package audit_test

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/audit"
	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/internal/ids"
	"github.com/runtower/runtower/internal/schematest"
)

// TestMain doubles as another process that appends, and prints each row that was acknowledged.
func TestMain(m *testing.M) {
	dir := os.Getenv("AUDIT_TEST_WRITER")
	if dir == "" {
		os.Exit(m.Run())
	}
	log, err := audit.Open(site(dir).options())
	for n := os.Getpid() * 100_000; err == nil; n++ {
		if err = log.Append(event(n)); err == nil {
			_, err = fmt.Println(n)
		}
	}
	panic(err)
}

func TestRowsAreChainedAndFitTheirSchema(t *testing.T) {
	s := filled(t, 2)
	log := s.open(t)
	full := event(3)
	full.Actor.Username = "line\nbreak \xff \u2028"
	full.SessionID, full.ClientIP, full.RequestID, full.Ingress, full.BreakGlass = "s", "192.0.2.1", "r", "edge", true
	require.NoError(t, log.Append(full))
	require.NoError(t, log.Close())

	schematest.ValidFile(t, "schema/audit_row.schema.json", s.path())
	schematest.ValidFile(t, "schema/audit_head.schema.json", s.state("audit_head.json"))
	prev, lines := strings.Repeat("0", 64), s.lines(t)
	for i, row := range s.rows(t) {
		assert.EqualValues(t, i+1, row.Seq)
		assert.Equal(t, prev, row.PrevSHA256)
		assert.Equal(t, audit.ReasonOK, row.ReasonCode)
		sum := sha256.Sum256(bytes.TrimSuffix(lines[i], []byte("\n")))
		prev = hex.EncodeToString(sum[:])
	}
	assert.Contains(t, string(lines[0]), `"session_id":null,"client_ip":null`)
	assert.Equal(t, audit.Report{OK: true, Rows: 3, Head: audit.Head{Seq: 3, SHA256: prev}, SignedSeq: 3, Problems: []audit.Problem{}}, s.verify(t))
}

func TestFixedClockAndIDsGiveTheSameBytesButNotTheSameKey(t *testing.T) {
	var logs, keys [2][]byte
	for i := range logs {
		s := site(t.TempDir())
		log := s.open(t, func(o *audit.Options) {
			o.Now, o.NewID = func() time.Time { return time.Unix(1e9, 0) }, ids.Seeded("seed")
		})
		for n := range 5 {
			e := event(n)
			e.Target["lab"], e.Target["run_id"] = "default", "r"
			require.NoError(t, log.Append(e))
		}
		logs[i] = s.read(t)
		keys[i], _ = os.ReadFile(s.state("audit_signing.key"))
	}
	assert.Equal(t, logs[0], logs[1])
	assert.NotEqual(t, keys[0], keys[1])
}

func TestInvalidEventsAreRefusedAndHarmNoOther(t *testing.T) {
	s := site(t.TempDir())
	log := s.open(t)
	for _, e := range []audit.Event{
		{Outcome: audit.Allowed},
		{Action: "a.b", Outcome: "fine"},
		{Action: "a.b", Outcome: audit.Allowed, Target: map[string]any{"f": func() {}}},
		{Action: "a.b", Outcome: audit.Allowed, Target: map[string]any{"big": strings.Repeat("x", 1<<20)}},
	} {
		require.ErrorIs(t, log.Append(e), audit.ErrInvalidEvent)
	}
	require.NoError(t, log.Append(audit.Event{Action: "a.b", Outcome: audit.Allowed, Target: map[string]any{"big": strings.Repeat("x", 1<<20-200)}}))
	require.NoError(t, log.Close())
	require.ErrorIs(t, log.Append(event(1)), audit.ErrUnavailable)
	require.NoError(t, s.open(t).Append(event(2)))
	assert.True(t, s.verify(t).OK)
	assert.Len(t, s.rows(t), 2)
}

func TestWritersShareSyncs(t *testing.T) {
	s := site(t.TempDir())
	log := s.open(t)
	var syncs atomic.Int64
	defer durable.Intercept(s.path(), func(step durable.Step) error {
		if step.Kind == durable.StepSync {
			syncs.Add(1)
		}
		return nil
	})()
	var writers sync.WaitGroup
	for w := range 64 {
		writers.Go(func() {
			for n := range 20 {
				assert.NoError(t, log.Append(event(w*20+n)))
			}
		})
	}
	writers.Wait()
	report := s.verify(t)
	assert.True(t, report.OK)
	assert.EqualValues(t, 64*20, report.Rows)
	assert.Positive(t, syncs.Load())
	assert.Less(t, syncs.Load(), int64(64*20/2))
}

func TestSignedHeadFollowsUnasked(t *testing.T) {
	s := site(t.TempDir())
	log := s.open(t)
	for n := range uint64(2) {
		require.NoError(t, log.Append(event(1)))
		require.Eventually(t, func() bool { return s.verify(t).SignedSeq == n+1 }, time.Minute, 20*time.Millisecond)
	}
}

func TestProcessesAppendAtOnceAndSurviveKills(t *testing.T) {
	s := site(t.TempDir())
	var mu sync.Mutex
	var acknowledged []string
	var writers sync.WaitGroup
	for w := range 3 {
		child := exec.CommandContext(t.Context(), os.Args[0])
		child.Env = append(os.Environ(), "AUDIT_TEST_WRITER="+string(s))
		out, err := child.StdoutPipe()
		require.NoError(t, err)
		require.NoError(t, child.Start())
		writers.Go(func() {
			for n, lines := 1, bufio.NewScanner(out); lines.Scan(); n++ {
				mu.Lock()
				acknowledged = append(acknowledged, lines.Text())
				mu.Unlock()
				if n == 30*(w+1) {
					assert.NoError(t, child.Process.Kill())
				}
			}
			assert.Error(t, child.Wait())
		})
	}
	writers.Wait()
	require.NoError(t, s.open(t).Close())

	assert.Empty(t, s.verify(t).Problems)
	assert.GreaterOrEqual(t, len(acknowledged), 180)
	var stored []string
	for _, row := range s.rows(t) {
		if n, ok := row.Target["n"].(float64); ok {
			stored = append(stored, strconv.Itoa(int(n)))
		}
	}
	assert.Subset(t, stored, acknowledged)
}

func TestNewerFormatsAreRefused(t *testing.T) {
	for _, name := range []string{"row", "head"} {
		s := filled(t, 1)
		if name == "row" {
			s.write(t, append(s.read(t), `{"schema_version":"runtower:audit_row:v2","seq":2}`+"\n"...))
		} else {
			require.NoError(t, os.WriteFile(s.state("audit_head.json"), []byte(`{"schema_version":"runtower:audit_head:v2"}`), 0o600))
		}
		before := s.read(t)
		_, err := audit.Open(s.options())
		require.ErrorIs(t, err, audit.ErrVersion, name)
		_, err = audit.Verify(t.Context(), s.path(), s.state(""))
		require.ErrorIs(t, err, audit.ErrVersion, name)
		assert.Equal(t, before, s.read(t))
	}
}
