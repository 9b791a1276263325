package e2e

import (
	"bytes"
	"crypto/tls"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/controlplane"
	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/tlsca"
)

// operatorAddress is the one address that the appliance allows through an edge.
const operatorAddress = "127.0.0.2"

// firewalledLab is an appliance with the labs default and red, and a port for remote ingresses.
type firewalledLab struct {
	*apptest.App
	t    *testing.T
	port string
}

func newFirewalledLab(t *testing.T) *firewalledLab {
	t.Parallel()
	port := freePort(t)
	app := apptest.Start(t, fmt.Sprintf("ui: {network: {allowlist: [%s], remote_ingress: {port: %s}}}", operatorAddress, port))
	app.WriteFile("labs/red.yaml", "assets: [{asset_id: red-01}]")
	return &firewalledLab{app, t, port}
}

// edgeHost is a running "runtower ingress".
type edgeHost struct {
	served
	t              *testing.T
	dir, plainPort string
}

func (l *firewalledLab) edge(name string, issueFlags ...string) *edgeHost {
	e := &edgeHost{t: l.t, dir: l.t.TempDir(), plainPort: freePort(l.t)}
	l.Run("", "runtower-cert", append([]string{"issue", name, "--ingress", "--out", filepath.Join(e.dir, "id")}, issueFlags...)...)
	e.served = startServing(l.t, l.Command("runtower", "ingress", "--json", "--workspace", e.dir, "--upstream", "127.0.0.1:"+l.port,
		"--credentials", filepath.Join(e.dir, "id"), "--listen", "127.0.0.1:0", "--http-port", e.plainPort, "--allow", "127.0.0.2,127.0.0.3"))
	e.awaitHealth(http.StatusOK)
	return e
}

func (e *edgeHost) from(address string) *apptest.Client {
	return connectingFrom(address, apptest.NewClient(e.t, e.URL, e.CAPath))
}

func (e *edgeHost) login(username string) *apptest.Client {
	return e.from(operatorAddress).Login(username)
}

func (e *edgeHost) awaitHealth(status int) {
	e.t.Helper()
	monitor := apptest.NewClient(e.t, "http://localhost:"+e.plainPort, e.CAPath)
	apptest.Eventually(e.t, fmt.Sprint("the edge's health is ", status), func() bool { return monitor.Get("/healthz").Status == status })
}

func (l *firewalledLab) states() map[string]string {
	var status controlplane.Status
	l.Login(apptest.Admin).Get("/api/status").Decode(&status)
	states := map[string]string{}
	for _, edge := range status.Ingresses {
		states[edge.Name] = edge.State + " " + edge.ReasonCode
	}
	return states
}

func TestALogTailThroughAnEdgeSurvivesRestarts(t *testing.T) {
	lab := newFirewalledLab(t)
	edge := lab.edge("edge-1")
	admin := edge.login(apptest.Admin)
	plan, release := gatedPlan(t)
	id := admin.StartPlan(plan, "")

	var text, offset string
	tail := func(until string) *apptest.Stream {
		stream := admin.Stream("/api/runs/"+id+"/log", "Last-Event-ID", offset)
		for !strings.Contains(text, until) {
			event, ok := stream.Next()
			require.True(t, ok, "the tail ended before %q", until)
			var chunk controlplane.LogChunk
			if event.Name == "log" && assert.NoError(t, json.Unmarshal([]byte(event.Data), &chunk)) {
				text, offset = text+chunk.Text, event.ID
			}
		}
		return stream
	}
	stream := tail("first-line")
	lab.Stop()
	for open := true; open; {
		_, open = stream.Next()
	}
	assert.Contains(t, admin.Get("/runs").Expect(http.StatusServiceUnavailable).Header.Get("Content-Type"), "text/plain")
	admin.Post("/api/plans/drafts", apptest.JSON{"yaml": quickPlan}).Refused(http.StatusServiceUnavailable, "service_unavailable")
	edge.awaitHealth(http.StatusServiceUnavailable)

	lab.Start()
	edge.awaitHealth(http.StatusOK)
	stream = tail("first-line")
	lab.Kill()
	lab.Start()
	for open := true; open; {
		_, open = stream.Next()
	}
	apptest.Eventually(t, "the edge is back", func() bool { return admin.Get("/healthz").Status == http.StatusOK })
	admin.Login(apptest.Admin)
	release()
	tail("second-line").Until("end", "success")
	assert.True(t, strings.HasPrefix(lab.ReadFile("runs", id, "logs/run.txt"), text), "no gap and no repeat")
	assert.Len(t, lab.Audit("draft.create"), 1, "the refused write was not sent later")

	start := lab.Audit("runs.start")[0]
	assert.Equal(t, []string{apptest.Admin, operatorAddress, "edge-1"}, []string{start.Actor.Username, *start.ClientIP, start.Ingress})
	kept, err := filepath.Glob(filepath.Join(edge.dir, "[^i]*", "[^.]*"))
	require.NoError(t, err)
	assert.Equal(t, []string{filepath.Join(edge.dir, "state/ui_ca.key"), edge.CAPath}, kept)
}

func TestAnEdgeHoldsNoAuthority(t *testing.T) {
	lab := newFirewalledLab(t)
	edge, other := lab.edge("edge-1"), lab.edge("edge-2")
	edge.from(operatorAddress).Get("/api/runs").Refused(http.StatusUnauthorized, "auth_required")
	edge.from(operatorAddress).Get("/healthz", "Host", "other.example").Expect(http.StatusMisdirectedRequest)
	// The first two are the appliance's refusals, and the last is the edge's.
	for _, address := range []string{"127.0.0.1", "127.0.0.3", "127.0.0.4"} {
		assert.Equal(t, "Forbidden\n", string(edge.from(address).Get("/healthz").Expect(http.StatusForbidden).Body))
	}

	// Cookies ignore ports, so one jar presents each login everywhere.
	admin := edge.login(apptest.Admin)
	admin.Post("/api/tokens", apptest.JSON{"name": "ci"}).Expect(http.StatusForbidden)
	direct := lab.Stranger()
	for _, elsewhere := range []*apptest.Client{other.from(operatorAddress), direct} {
		elsewhere.HTTP.Jar = admin.HTTP.Jar
		elsewhere.Get("/api/runs").Expect(http.StatusUnauthorized)
	}
	admin.Get("/api/runs").Expect(http.StatusOK)
	direct.Login(apptest.Admin)
	admin.Get("/api/runs").Expect(http.StatusUnauthorized)

	guess := apptest.JSON{"username": apptest.Admin, "password": "a wrong guess"}
	for range 10 {
		admin.Post("/api/auth/login", guess).Expect(http.StatusUnauthorized)
	}
	admin.Post("/api/auth/login", guess).Refused(http.StatusTooManyRequests, "auth_throttled")
	other.login(apptest.Admin)

	identity, err := tls.LoadX509KeyPair(filepath.Join(edge.dir, "id/client.pem"), filepath.Join(edge.dir, "id/client.key"))
	require.NoError(t, err)
	roots, err := tlsca.LoadPool(lab.Path("state/otlp_ca.pem"))
	require.NoError(t, err)
	sender := http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{
		RootCAs: roots, GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &identity, nil },
	}}}
	_, err = sender.Post("https://"+lab.HTTPAddr+"/v1/logs", "application/json", strings.NewReader("{}")) //nolint:bodyclose // there is no answer
	require.Error(t, err, "the gateway does not take an edge's key")
}

func TestALabBoundEdgeNarrowsEvenAnAdmin(t *testing.T) {
	lab := newFirewalledLab(t)
	direct := lab.Login(apptest.Admin)
	build := func(name string) string {
		id := direct.Post("/api/runs", apptest.JSON{"draft_id": direct.SaveDraft(quickPlan), "verb": "build", "lab": name}).
			Expect(http.StatusCreated).Text("run_id")
		direct.WaitEnd(id, "built")
		return id
	}
	hidden, shown := build("default"), build("red")
	edge := lab.edge("red-edge", "--labs", "red")
	bearer := edge.from(operatorAddress)
	bearer.Header.Set("Authorization", "Bearer "+strings.TrimSpace(lab.Ctl("token", "create", apptest.Admin, "--name", "ci")))
	admin := edge.login(apptest.Admin)
	for _, client := range []*apptest.Client{admin, bearer} {
		client.Get("/api/runs/" + shown).Expect(http.StatusOK)
		for _, path := range []string{"/api/runs/" + hidden, "/api/runs/" + hidden + "/log", "/api/labs/default", "/api/settings", "/api/audit", "/api/metrics"} {
			client.Get(path).Expect(http.StatusNotFound)
		}
		client.Post("/api/runs/"+hidden+"/verbs/simulate", nil).Expect(http.StatusNotFound)
		assert.NotContains(t, string(client.Get("/api/runs").Expect(http.StatusOK).Body), hidden)
		assert.Nil(t, client.Get("/api/status").Value("ingresses"))
	}
	admin.Get("/runs/" + shown).Expect(http.StatusOK)
	for _, page := range []string{"/runs/" + hidden, "/settings", "/status", "/audit"} {
		direct.Get(page).Expect(http.StatusOK)
		admin.Get(page).Expect(http.StatusNotFound)
	}

	lab.CreateUser("elsewhere", "--role", "operator", "--labs", "default")
	assert.Empty(t, edge.login("elsewhere").Get("/api/runs").Expect(http.StatusOK).Value("runs"))
}

func TestRevokingAnEdgeCutsItOffAndShowsInTheStatus(t *testing.T) {
	lab := newFirewalledLab(t)
	edge := lab.edge("stolen")
	lab.edge("sound")
	lab.Run("", "runtower-cert", "issue", "absent", "--ingress", "--out", t.TempDir())
	admin := edge.login(apptest.Admin)
	events := admin.Stream("/api/events")

	lab.Run("", "runtower-cert", "revoke", "stolen")
	admin.Get("/api/runs").Expect(http.StatusServiceUnavailable)
	for open := true; open; {
		_, open = events.Next()
	}
	assert.Equal(t, map[string]string{"absent": "degraded ingress_disconnected", "sound": "ready ok", "stolen": "blocked ingress_revoked"}, lab.states())
	refusals := lab.Audit("ingress.refused")
	require.Len(t, refusals, 1)
	assert.Equal(t, "stolen", refusals[0].Ingress)

	// New credentials take effect without a restart.
	lab.Run("", "runtower-cert", "issue", "stolen", "--ingress", "--renew", "--out", filepath.Join(edge.dir, "id"))
	edge.awaitHealth(http.StatusOK)
	assert.Equal(t, "ready ok", lab.states()["stolen"])
}

func TestALargeRangeCrossesAnEdgeInConstantMemory(t *testing.T) {
	const size = 128 << 20
	lab := newFirewalledLab(t)
	edge := lab.edge("edge-1")
	admin := edge.login(apptest.Admin)
	id := admin.StartPlan(quickPlan, "")
	admin.WaitEnd(id, "success")
	lab.WriteFile(filepath.Join("runs", id, "logs/large.txt"), "skip:kept")
	require.NoError(t, os.Truncate(lab.Path("runs", id, "logs/large.txt"), size))
	peak := func() int {
		status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", edge.PID))
		require.NoError(t, err)
		kib, err := strconv.Atoi(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]))
		require.NoError(t, err)
		return kib << 10
	}

	before := peak()
	admin.HTTP.Timeout = 0
	answer := admin.Open(http.MethodGet, "/api/runs/"+id+"/artifacts/logs/large.txt", nil, "Range", "bytes=5-")
	defer answer.Body.Close()
	require.Equal(t, http.StatusPartialContent, answer.StatusCode)
	var head bytes.Buffer
	_, _ = io.CopyN(&head, answer.Body, 4)
	rest, err := io.Copy(io.Discard, answer.Body)
	require.NoError(t, err)
	assert.Equal(t, "kept", head.String())
	assert.EqualValues(t, size-9, rest)
	assert.Less(t, peak()-before, size/2)
}
