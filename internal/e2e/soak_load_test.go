package e2e

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/otlpclient"
	"github.com/runtower/runtower/runbundle"
	"github.com/runtower/runtower/tlsca"
)

// A load makes one change to a store, under a name that is new each time. If the
// change is acknowledged, it tells the soak what must hold from then on.
type load func(ctx context.Context, random *rand.Rand, name string)

// try is a request that a kill may cut off. It returns the answer only if the request succeeded.
func (s *soak) try(ctx context.Context, method, path string, body apptest.JSON) (answer apptest.JSON) {
	data, _ := json.Marshal(body) // plain values
	request, _ := http.NewRequestWithContext(ctx, method, s.URL+path, bytes.NewReader(data))
	request.Header = s.admin.Header.Clone()
	response, err := s.admin.HTTP.Do(request)
	if err != nil {
		return nil
	}
	defer response.Body.Close()
	if json.NewDecoder(response.Body).Decode(&answer) != nil || response.StatusCode >= http.StatusMultipleChoices {
		assert.NotContains(s.t, []int{http.StatusBadRequest, http.StatusInternalServerError}, response.StatusCode, "%s %s: %v", method, path, answer)
		return nil
	}
	return answer
}

func (s *soak) saveDraft(ctx context.Context, _ *rand.Rand, name string) {
	text := quickPlan + "# " + name + "\n"
	if draft := s.try(ctx, http.MethodPost, "/api/plans/drafts", apptest.JSON{"yaml": text}); draft != nil {
		id := draft["draft_id"].(string)
		s.acknowledged("draft", id, func() { assert.Equal(s.t, text, s.admin.Get("/api/plans/drafts/"+id).Text("yaml")) })
	}
}

// raiseSetting counts upwards, so a later value also vouches for an earlier one.
func (s *soak) raiseSetting(ctx context.Context, _ *rand.Rand, _ string) {
	s.idleTimeout++
	value := float64(s.idleTimeout)
	if s.try(ctx, http.MethodPut, "/api/settings", apptest.JSON{"ui": apptest.JSON{"sessions": apptest.JSON{"idle_timeout_seconds": value}}}) != nil {
		s.acknowledged("setting", "", func() {
			assert.GreaterOrEqual(s.t, s.admin.Get("/api/settings").Value("ui.sessions.idle_timeout_seconds"), value)
		})
	}
}

func (s *soak) addPause(ctx context.Context, _ *rand.Rand, name string) {
	if pause := s.try(ctx, http.MethodPost, "/api/pauses", apptest.JSON{"control": "runs.execute", "plan": name, "reason": "soak"}); pause != nil {
		id := pause["pause_id"].(string)
		s.acknowledged("pause", id, func() { s.admin.Do(http.MethodDelete, "/api/pauses/"+id, nil).Expect(http.StatusNoContent) })
	}
}

// addToken changes the accounts from the command line, which the end of the round kills too.
func (s *soak) addToken(ctx context.Context, _ *rand.Rand, name string) {
	var token strings.Builder
	cmd := s.Command("runtowerctl", "token", "create", apptest.Admin, "--name", name)
	cmd.Stdout = &token
	if !assert.NoError(s.t, cmd.Start()) {
		return
	}
	defer context.AfterFunc(ctx, func() { _ = cmd.Process.Kill() })()
	if cmd.Wait() == nil {
		s.acknowledged("token", name, func() {
			s.admin.Get("/api/status", "Authorization", "Bearer "+strings.TrimSpace(token.String())).Expect(http.StatusOK)
			s.Ctl("token", "revoke", apptest.Admin, name)
		})
	}
}

func (s *soak) startRun(ctx context.Context, random *rand.Rand, _ string) {
	started := s.try(ctx, http.MethodPost, "/api/runs", apptest.JSON{"draft_id": s.draft})
	if started == nil {
		return
	}
	id := started["run_id"].(string)
	s.acknowledged("run", id, func() { s.run(id) })
	if random.IntN(4) > 0 {
		return
	}
	time.Sleep(time.Duration(random.IntN(200)) * time.Millisecond)
	if cancelled := s.try(ctx, http.MethodPost, "/api/runs/"+id+"/cancel", nil); cancelled != nil {
		request := cancelled["cancel"].(apptest.JSON)["request_id"].(string)
		s.acknowledged("cancel", request, func() { assert.Contains(s.t, s.ReadFile("runs", id, runbundle.CancelPath), request) })
	}
}

func (s *soak) export(ctx context.Context, _ *rand.Rand, _ string) {
	created := s.try(ctx, http.MethodPost, "/api/runs/"+s.finished+"/exports", nil)
	if created == nil {
		return
	}
	id := created["export_id"].(string)
	s.acknowledged("export", id, func() {
		var export *apptest.Response
		apptest.Eventually(s.t, "the export is over", func() bool {
			export = s.admin.Get("/api/exports/" + id).Expect(http.StatusOK)
			return export.Text("state") != "running"
		})
		if export.Text("state") == "ready" {
			s.Ctl("export", "verify", s.Path("exports", s.finished, id, export.Text("file_name")))
		}
	})
}

// sender returns a load that sends log records over mutual TLS.
func (s *soak) sender() load {
	dir := s.t.TempDir()
	s.Run("", "runtower-cert", "issue", "local", "--out", dir)
	pair, err := tls.LoadX509KeyPair(dir+"/client.pem", dir+"/client.key")
	require.NoError(s.t, err)
	roots, err := tlsca.LoadPool(dir + "/ca.pem")
	require.NoError(s.t, err)
	client, err := otlpclient.New(otlpclient.Options{
		Endpoint: s.HTTPAddr, Protocol: "http", TLS: &tls.Config{RootCAs: roots, Certificates: []tls.Certificate{pair}},
	})
	require.NoError(s.t, err)
	s.t.Cleanup(func() { _ = client.Close() })
	return func(ctx context.Context, _ *rand.Rand, name string) {
		body := fmt.Sprintf("<%s>", name)
		if _, err := client.Export(ctx, otlpclient.Logs, otlpclient.LogRequest(nil, body)); err == nil {
			s.acknowledged("record", "", func() { assert.True(s.t, bytes.Contains(s.spool, []byte(body)), "the spool lost %s", body) })
		}
	}
}

// executions counts how often each action's command has run.
func (s *soak) executions(runID string) map[string]int {
	data, _ := os.ReadFile(s.out + "/" + runID) // there is none if no command ran
	counts := map[string]int{}
	for actionID := range strings.FieldsSeq(string(data)) {
		counts[actionID]++
	}
	return counts
}
