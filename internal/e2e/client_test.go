package e2e

import (
	"bufio"
	"encoding/json"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/textfile/textfiletest"
)

// pipeline is runtowerctl on a host that has only a URL, the CA and a token.
type pipeline struct {
	*testing.T
	app *apptest.App
	dir string
	env []string
}

func newPipeline(t *testing.T, config string) *pipeline {
	app := apptest.Start(t, config)
	token := app.Ctl("token", "create", apptest.Admin, "--name", "ci")
	return &pipeline{t, app, t.TempDir(), []string{"RUNTOWER_WORKSPACE=none", "RUNTOWER_URL=" + app.URL, "RUNTOWER_CA=" + app.CAPath, "RUNTOWER_TOKEN=" + token}}
}

func (p *pipeline) command(stdin string, args ...string) *exec.Cmd {
	cmd := p.app.Command("runtowerctl", args...)
	cmd.Dir, cmd.Env, cmd.Stdin = p.dir, append(cmd.Env, p.env...), strings.NewReader(stdin)
	return cmd
}

// exits requires the exit code, and returns the trimmed stdout, and stderr.
func (p *pipeline) exits(code int, stdin string, args ...string) (string, string) {
	p.Helper()
	var stderr strings.Builder
	cmd := p.command(stdin, args...)
	cmd.Stderr = &stderr
	stdout, _ := cmd.Output()
	require.Equal(p, code, cmd.ProcessState.ExitCode(), "%q\n%s%s", args, stdout, &stderr)
	return strings.TrimSpace(string(stdout)), stderr.String()
}

func (p *pipeline) ok(args ...string) string {
	p.Helper()
	stdout, _ := p.exits(0, "", args...)
	return stdout
}

// until starts a command and reads its stderr up to a line that holds text. The result waits for the
// command's end, and returns its exit code and all of stderr.
func (p *pipeline) until(text, stdin string, args ...string) (end func() (int, string)) {
	p.Helper()
	cmd := p.command(stdin, args...)
	pipe, err := cmd.StderrPipe()
	require.NoError(p, err)
	require.NoError(p, cmd.Start())
	p.Cleanup(func() { _ = cmd.Process.Kill() })
	var all strings.Builder
	lines := bufio.NewScanner(pipe)
	for !strings.Contains(all.String(), text) && lines.Scan() {
		all.WriteString(lines.Text() + "\n")
	}
	require.Contains(p, all.String(), text)
	return func() (int, string) {
		for lines.Scan() {
			all.WriteString(lines.Text() + "\n")
		}
		_ = cmd.Wait()
		return cmd.ProcessState.ExitCode(), all.String()
	}
}

// gatedPlan prints "before", waits for the file "gate" in the pipeline's directory, and prints "after".
func (p *pipeline) gatedPlan() string {
	return "name: gated\nsteps:\n- id: wait\n  idempotent: true\n  env: {GATE: " + filepath.Join(p.dir, "gate") + "}\n" +
		`  run: echo be''fore; until [ -e "$GATE" ]; do sleep 0.05; done; echo af''ter`
}

func (p *pipeline) openGate() {
	require.NoError(p, os.WriteFile(filepath.Join(p.dir, "gate"), nil, 0o600))
}

func TestOneLineRunsAPlanAndExitsAsTheRunEnded(t *testing.T) {
	t.Parallel()
	p := newPipeline(t, "")
	saved := textfiletest.Variants(t, "name: good\nlabels: {team: red}\nsteps:\n- {id: a, run: 'printf \"h\\145llo\\033]0;title\\007\\n\"'}\n")
	good, progress := p.exits(0, string(saved["utf16le-bom-crlf"]), "run", "start", "-", "--lab", "default", "--wait")
	assert.Contains(t, progress, "hello")
	assert.NotContains(t, progress, "\x1b")
	partial, _ := p.exits(10, "{name: soft, steps: [{id: a, run: 'false', continue_on_error: true}]}", "run", "start", "-", "--wait")
	failed, _ := p.exits(20, "{name: bad, steps: [{id: a, run: 'false'}]}", "run", "start", "-", "--wait", "--json")
	var run struct {
		ID    string `json:"run_id"`
		State string `json:"state"`
	}
	require.NoError(t, json.Unmarshal([]byte(failed), &run))
	assert.Equal(t, "failed", run.State)

	p.exits(2, "{name: lost, steps: [{id: a, run: 'true'}]}", "run", "start", "-", "--lab", "")
	stdout, problems := p.exits(1, "name: typo\nsteps: [{id: a, rn: x}]", "run", "start", "-", "--wait")
	assert.Empty(t, stdout)
	assert.Contains(t, problems, "-:2:17: ")
	assert.Empty(t, p.app.Login(apptest.Admin).Get("/api/plans/drafts").Expect(http.StatusOK).Value("drafts"), "no draft is left behind")

	assert.Regexp(t, "(?s)"+run.ID+" +failed.*"+partial+" +partial.*"+good+" +success", p.ok("run", "list"))
	assert.NotContains(t, p.ok("run", "list", "--limit", "2"), good)
	assert.Regexp(t, "^RUN.*\n"+good+".*$", p.ok("run", "list", "--label", "team=red", "--state", "success,failed", "--since", "1d"))
	log := strings.TrimSpace(p.app.ReadFile("runs", good, "logs/run.txt"))
	assert.Equal(t, log, p.ok("run", "logs", good))
	assert.Equal(t, log, p.ok("run", "logs", "-f", good))
	p.exits(1, "", "run", "logs", "no-such-run")
	p.exits(2, "", "run", "export", "")

	offered := p.ok("__complete", "run", "retry", "")
	assert.Contains(t, offered, partial+"\tpartial: soft")
	assert.NotContains(t, offered, good)
	assert.Contains(t, p.ok("__complete", "run", "retry", partial, "--action", ""), "a-local-")

	for _, archive := range []string{p.ok("run", "export", good), p.ok("run", "export", good, "-o", "evidence.tar.zst")} {
		assert.Contains(t, p.ok("export", "verify", archive), good)
	}
	_, refusal := p.exits(1, "", "run", "export", good, "--include-binary-evidence", "--confirm", "-o", "refused.zip")
	assert.Contains(t, refusal, "export_policy_denied")
	left, err := filepath.Glob(filepath.Join(p.dir, "*"))
	require.NoError(t, err)
	assert.ElementsMatch(t, []string{filepath.Join(p.dir, good+".zip"), filepath.Join(p.dir, "evidence.tar.zst")}, left)
}

func TestAWaitingPipelineOutlivesARestartAndAQueue(t *testing.T) {
	t.Parallel()
	p := newPipeline(t, "")
	first := p.until("before", p.gatedPlan(), "run", "start", "-", "--wait")
	_, refusal := p.exits(1, p.gatedPlan(), "run", "start", "-")
	assert.Contains(t, refusal, "--queue")
	second := p.until("concurrency_limit", p.gatedPlan(), "run", "start", "-", "--wait", "--queue", "5m")

	p.app.Kill()
	p.app.Start()
	p.openGate()
	for _, end := range []func() (int, string){first, second} {
		code, progress := end()
		assert.Zero(t, code, progress)
		assert.Equal(t, 1, strings.Count(progress, "before"), progress)
		assert.Equal(t, 1, strings.Count(progress, "after\n"), progress)
	}
	assert.Len(t, strings.Split(p.ok("run", "list"), "\n"), 3)
}

func TestAPipelineCancelsResumesAndRetries(t *testing.T) {
	t.Parallel()
	p := newPipeline(t, "runs.on_drift: deny")
	end := p.until("before", p.gatedPlan(), "run", "start", "-", "--wait")
	id := strings.Fields(strings.Split(p.ok("run", "list"), "\n")[1])[0]
	p.exits(2, "", "run", "cancel", id, "--action", "")
	assert.Equal(t, "terminal_observed", p.ok("run", "cancel", id, "--reason", "wrong lab", "--wait"))
	code, _ := end()
	assert.Equal(t, 20, code)
	_, refusal := p.exits(1, "", "run", "cancel", id)
	assert.Contains(t, refusal, "run_already_terminal")

	p.openGate()
	assert.Regexp(t, `(?s)same_run.*would run: +wait-local-`, p.ok("run", "resume", id, "--dry-run"))
	p.app.WriteFile("labs/default.yaml", apptest.LocalLab+"  - {asset_id: extra, connection: local}\n")
	stdout, refusal := p.exits(1, "", "run", "resume", id, "--wait")
	assert.Empty(t, stdout)
	assert.Regexp(t, "(?s)added: +extra.*drift_denied", refusal)

	stdout, progress := p.exits(0, "", "run", "resume", id, "--override-drift", "--wait")
	assert.Equal(t, id, stdout)
	assert.Equal(t, 1, strings.Count(progress, "before"), "only what is new is shown:\n%s", progress)
	assert.Contains(t, p.ok("run", "retry", id, "--stage", "reporting", "--override-drift", "--json"), `"decision": "same_run"`)
}

func TestAFirstUseIsToldTheWayOut(t *testing.T) {
	t.Parallel()
	p := newPipeline(t, "")
	working := p.env
	for variable, want := range map[string]struct {
		code   int
		advice string
	}{
		"RUNTOWER_URL=":        {2, "--url"},
		"RUNTOWER_TOKEN=":      {2, "token create"},
		"RUNTOWER_CA=":         {1, "--ca"},
		"RUNTOWER_TOKEN=wrong": {1, "RUNTOWER_TOKEN"},
		"RUNTOWER_URL=" + strings.Replace(p.app.URL, "https", "http", 1): {2, "https://"},
	} {
		p.env = slices.Concat(working, []string{variable})
		_, stderr := p.exits(want.code, "", "run", "list")
		assert.Contains(t, stderr, want.advice, variable)
	}
	p.env = slices.Concat(working, []string{"RUNTOWER_URL=", "RUNTOWER_CA="})
	p.ok("run", "list", "--url", p.app.URL, "--ca", p.app.CAPath)
	assert.Contains(t, p.ok("completion", "bash"), "__start_runtowerctl")
}

func TestDoctorPassesBesideARunningAppliance(t *testing.T) {
	t.Parallel()
	app := apptest.Start(t, "storage.min_free_bytes: 1")
	assert.Regexp(t, `(?s)ok +ports +an appliance.*ok +certificates.*warn +labs.*fix: .*local_user.*ok +audit`, app.Ctl("doctor"))

	app.WriteFile("labs/red.ini", "web[3:1]")
	cmd := app.Command("runtowerctl", "doctor", "--json")
	stdout, _ := cmd.Output()
	assert.Equal(t, 1, cmd.ProcessState.ExitCode())
	assert.Contains(t, string(stdout), `"ok": false`)
}
