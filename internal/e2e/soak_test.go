package e2e

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/otlpgw"
	"github.com/runtower/runtower/runbundle"
)

const soakSteps = `
- {id: once, matrix: {N: [a, b, c, d]}, run: 'echo $RUNTOWER_ACTION_ID | tee -a OUT/$RUNTOWER_RUN_ID; sleep 0.02', cleanup: "true"}
- {id: again, matrix: {N: [a, b, c, d]}, idempotent: true, run: 'echo $RUNTOWER_ACTION_ID >>OUT/$RUNTOWER_RUN_ID; sleep 0.02'}`

// A soak keeps what the appliance has acknowledged since the last kill.
type soak struct {
	*controlRig
	draft, finished string
	idleTimeout     int
	spool           []byte
	settled         map[string]bool

	mu      sync.Mutex
	checks  []func()
	audited []string // ids that an audit row must name
	counts  map[string]int
}

func (s *soak) acknowledged(kind, auditedID string, check func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.checks, s.audited = append(s.checks, check), append(s.audited, auditedID)
	s.counts[kind]++
}

// TestSoak kills the appliance, the orchestrators or both while every store is being written to.
// RUNTOWER_SOAK_ROUNDS and RUNTOWER_SOAK_SEED change how often, and at which moments.
func TestSoak(t *testing.T) {
	rounds, err := strconv.Atoi(cmp.Or(os.Getenv("RUNTOWER_SOAK_ROUNDS"), "3"))
	require.NoError(t, err)
	seed, err := strconv.ParseUint(cmp.Or(os.Getenv("RUNTOWER_SOAK_SEED"), "1"), 10, 64)
	require.NoError(t, err)
	s := &soak{
		controlRig:  newControlRig(t, "ui: {limits: {max_concurrent_runs: 2}}"),
		idleTimeout: 1200, settled: map[string]bool{}, counts: map[string]int{},
	}
	// A token, since signing in after every restart would run into the limit on logins.
	s.admin = s.Stranger()
	s.admin.Header.Set("Authorization", "Bearer "+strings.TrimSpace(s.Ctl("token", "create", apptest.Admin, "--name", "soak")))
	s.draft, s.finished = s.admin.SaveDraft(s.plan(soakSteps)), s.start(soakSteps)
	s.admin.WaitEnd(s.finished, "success")
	loads := []load{s.saveDraft, s.raiseSetting, s.addPause, s.addToken, s.startRun, s.export, s.sender()}

	spool := otlpgw.NewReader(s.Path("telemetry"), otlpgw.Filter{})
	defer spool.Close()
	random := rand.New(rand.NewPCG(seed, 0))
	for round := 0; round < rounds && !t.Failed(); round++ {
		s.loadAndKill(round, random, loads)
		s.readSpool(spool)
		log := s.ReadFile("logs/ui_audit.jsonl")
		for i, check := range s.checks {
			check()
			assert.True(t, strings.Contains(log, s.audited[i]), "no audit row names %s", s.audited[i])
		}
		s.checks, s.audited = nil, nil
		s.settleRuns()
	}
	s.Stop()
	s.Ctl("audit", "verify")
	t.Logf("%d rounds with seed %d: %v", rounds, seed, s.counts)
}

func (s *soak) loadAndKill(round int, random *rand.Rand, loads []load) {
	ctx, stop := context.WithCancel(s.t.Context())
	var workers sync.WaitGroup
	for i, load := range loads {
		own := rand.New(rand.NewPCG(random.Uint64(), 0))
		workers.Go(func() {
			for n := 0; ctx.Err() == nil; n++ {
				load(ctx, own, fmt.Sprintf("soak-%d-%d-%d", round, i, n))
				time.Sleep(time.Duration(own.IntN(60)) * time.Millisecond)
			}
		})
	}
	time.Sleep(time.Duration(100+random.IntN(900)) * time.Millisecond)
	appliance, orchestrators := round%3 != 1, round%3 != 2
	if appliance {
		s.Kill()
	}
	if holders, err := runbundle.Workspace(s.Dir).Holders(); assert.NoError(s.t, err) && orchestrators {
		for id, holder := range holders {
			if appliance || holder.PID != s.PID() { // it holds a lock until it has spawned the verb
				_ = s.Bundle(id).SignalHolder(syscall.SIGKILL) // it may just have ended
			}
		}
	}
	stop()
	workers.Wait()
	if appliance {
		s.admin.HTTP.CloseIdleConnections()
		s.Start()
	}
}

func (s *soak) readSpool(reader *otlpgw.Reader) {
	s.spool = s.spool[:0]
	for {
		batch, err := reader.Next()
		if err != nil {
			require.ErrorIs(s.t, err, io.EOF)
			return
		}
		s.spool = append(s.spool, batch.Request...)
	}
}

// settleRuns finishes every new run, acknowledged or not, and holds its record against what really ran.
func (s *soak) settleRuns() {
	apptest.Eventually(s.t, "no run is left running", func() bool { return s.admin.Get("/api/runs?state=running").Value("runs.0") == nil })
	entries, err := os.ReadDir(s.Path("runs"))
	require.NoError(s.t, err)
	for _, entry := range entries {
		id := entry.Name()
		if _, err := os.Stat(s.Bundle(id).Path(runbundle.ManifestPath)); err != nil || s.settled[id] {
			continue
		}
		state := s.awaitIdle(id)
		s.settled[id] = true
		s.counts[state]++
		if state != "success" {
			id = s.post(id, "resume", nil).Expect(http.StatusOK).Text("run_id")
			state, s.settled[id] = s.awaitIdle(id), true
		}
		s.checkRecord(id, state)
	}
}

func (s *soak) awaitIdle(id string) (state string) {
	apptest.Eventually(s.t, "run "+id+" is over", func() bool {
		state = s.run(id).Text("state")
		return state != "running"
	})
	return state
}

func (s *soak) checkRecord(id, state string) {
	rows, err := s.Bundle(id).Attempts()
	require.NoError(s.t, err)
	latest, executions, cutOff := runbundle.Latest(rows), s.executions(id), false
	assert.Len(s.t, latest, 8, id)
	for actionID, row := range latest {
		if row.Outcome == runbundle.OutcomeSuccess {
			assert.Positive(s.t, executions[actionID], "%s: %s never ran", id, actionID)
		} else {
			cutOff = true
			assert.Equal(s.t, "once", row.StepID, "%s: the resume left %s unfinished", id, actionID)
			assert.Contains(s.t, []string{"interrupted", "run_cancelled"}, row.ReasonCode, id)
		}
		if row.StepID == "once" {
			assert.LessOrEqual(s.t, executions[actionID], 1, "%s: %s was repeated", id, actionID)
		}
	}
	assert.Equal(s.t, cutOff, state != "success", "%s is %s", id, state)
}
