package e2e

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"path"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/controlplane"
	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/filelock"
	"github.com/runtower/runtower/internal/ssotest"
)

// walkEvidence is what the walk's plan prints. The plan's text does not hold it whole.
const (
	walkEvidence = "printed-by-the-action"
	walkPlan     = "name: walk\nsteps:\n  - {id: print, idempotent: true, run: printf 'printed-%s' by-the-action; exit 3}\n"
)

// walkRequest is one request that an operation would grant. Its zero value is the route with the
// walk's run, draft and export filled in, sent by the admin without a body.
type walkRequest struct {
	client       *apptest.Client
	method, path string
	id           string // for the route's {id}, if not the walk's own
	body         any

	// takesAway marks the operations that the design lets go ahead without the log.
	takesAway bool
	// once marks a request that cannot be sent twice, and spends the file that even a refusal changes.
	once   bool
	spends string
	// redirects marks a refusal that a browser is sent to, and endless a stream of which only the start is read.
	redirects, endless bool
	// readsLog marks the one operation that has nothing to show without the log.
	readsLog bool
}

func (r walkRequest) send() *apptest.Response {
	if !r.endless {
		return r.client.Do(r.method, r.path, r.body)
	}
	answer := r.client.Open(r.method, r.path, nil)
	defer answer.Body.Close()
	start, _ := io.ReadAll(io.LimitReader(answer.Body, 1))
	return &apptest.Response{Status: answer.StatusCode, Header: answer.Header, Body: start}
}

// auditWalkRequests prepares a request for each operation that the zero walkRequest does not suit.
var auditWalkRequests = map[string]func(*auditWalk) walkRequest{
	"events.watch": func(*auditWalk) walkRequest { return walkRequest{endless: true} },
	"auth.login": func(w *auditWalk) walkRequest {
		return walkRequest{client: w.app.Stranger(), body: apptest.JSON{"username": apptest.Admin, "password": apptest.Password}}
	},
	"auth.sso_callback": (*auditWalk).signOn,
	"auth.logout": func(w *auditWalk) walkRequest {
		return walkRequest{client: w.app.Login(apptest.Admin), takesAway: true}
	},
	// A code is used up before its row is written, so that the row can say whether it was right.
	"auth.step_up": func(w *auditWalk) walkRequest {
		code := w.admin.Post("/api/auth/mfa/recovery-codes", nil).Expect(http.StatusOK).Text("recovery_codes.0")
		return walkRequest{client: w.app.Login(apptest.Admin), body: apptest.JSON{"code": code}, once: true, spends: "state/users.json"}
	},
	"mfa.begin": func(w *auditWalk) walkRequest { return walkRequest{client: w.newUser()} },
	"mfa.enrol": func(w *auditWalk) walkRequest {
		user := w.newUser()
		return walkRequest{client: user, body: w.firstCode(user)}
	},
	"mfa.recovery_codes": withBody(nil),
	"tokens.create":      withBody(apptest.JSON{"name": "created"}),
	"tokens.revoke": func(w *auditWalk) walkRequest {
		return walkRequest{id: w.admin.Post("/api/tokens", apptest.JSON{"name": w.newName()}).Expect(http.StatusCreated).Text("token_id"), takesAway: true}
	},
	"break_glass.start": withBody(apptest.JSON{"reason": "the walk"}),
	"break_glass.end": func(w *auditWalk) walkRequest {
		w.admin.Post("/api/session/break-glass", apptest.JSON{"reason": "the walk"})
		return walkRequest{takesAway: true}
	},
	"quarantine.open": withBody(apptest.JSON{"enabled": true}),
	"quarantine.close": func(w *auditWalk) walkRequest {
		openQuarantine(w.admin).Expect(http.StatusOK)
		return walkRequest{body: apptest.JSON{"enabled": false}, takesAway: true}
	},

	"drafts.create":  withBody(apptest.JSON{"yaml": walkPlan}),
	"drafts.update":  withBody(apptest.JSON{"yaml": walkPlan + "# changed\n"}),
	"drafts.delete":  func(w *auditWalk) walkRequest { return walkRequest{id: w.admin.SaveDraft(walkPlan)} },
	"drafts.compile": withBody(nil),
	"plans.preview":  withBody(apptest.JSON{"yaml": walkPlan}),

	"runs.start":    func(w *auditWalk) walkRequest { return walkRequest{body: apptest.JSON{"draft_id": w.draft}} },
	"runs.verb":     withBody(nil),
	"runs.cancel":   func(w *auditWalk) walkRequest { return w.cancel("graceful") },
	"runs.escalate": func(w *auditWalk) walkRequest { return w.cancel("graceful", "force") },
	"runs.resume":   func(w *auditWalk) walkRequest { return walkRequest{id: w.builtRun()} },
	"runs.retry":    withBody(nil),
	"runs.resume_override": func(w *auditWalk) walkRequest {
		return walkRequest{id: w.builtRun(), body: apptest.JSON{"override_drift": true}}
	},
	"runs.retry_override": withBody(apptest.JSON{"override_drift": true}),
	"runs.investigate":    withBody(apptest.JSON{"note": "it exits 3 on purpose"}),

	"exports.create":           withBody(nil),
	"exports.create_sensitive": withBody(apptest.JSON{"include_binary_evidence": true, "confirm": true}),
	"exports.delete": func(w *auditWalk) walkRequest {
		return walkRequest{id: path.Base(readyExport(w.t, w.admin, w.run, nil)), takesAway: true}
	},

	"pauses.preview":       withBody(apptest.JSON{"control": "runs.execute"}),
	"pauses.create":        withBody(apptest.JSON{"control": "exports.create", "lab": "default", "reason": "the walk"}),
	"pauses.create_global": withBody(apptest.JSON{"control": "exports.create", "reason": "the walk"}),
	"pauses.lift":          func(w *auditWalk) walkRequest { return w.lift("default") },
	"pauses.lift_global":   func(w *auditWalk) walkRequest { return w.lift("") },
	"audit.search":         func(*auditWalk) walkRequest { return walkRequest{readsLog: true} },
	"settings.update":      withBody(`{"ui": {"sessions": {"idle_timeout_seconds": 1500}}}`),
}

func withBody(body any) func(*auditWalk) walkRequest {
	return func(*auditWalk) walkRequest { return walkRequest{body: body} }
}

// auditWalk is an appliance with everything switched on, an admin, a draft, its failed run and an export.
type auditWalk struct {
	t        *testing.T
	app      *apptest.App
	admin    *apptest.Client
	provider *ssotest.OIDC

	draft, run, action, export string
	names                      int
	held                       []func()
}

func startAuditWalk(t *testing.T) *auditWalk {
	w := &auditWalk{t: t, provider: ssotest.StartOIDC(t)}
	w.app = apptest.New(t, evidenceAllowed+fmt.Sprintf(`runs: {allow_drift_override: true}
auth:
  provider: oidc
  mfa: {enabled: true, method: totp}
  oidc: {issuer: %q, client_id: %q, client_secret_path: client-secret}
  mappings: [{group: staff, role: viewer}]
`, w.provider.URL, ssotest.ClientID))
	w.app.WriteFile("client-secret", ssotest.ClientSecret)
	w.app.Start()
	w.admin = w.app.Login(apptest.Admin)
	w.admin.Post("/api/auth/mfa", w.firstCode(w.admin)).Expect(http.StatusOK)
	w.draft, w.run = w.admin.SaveDraft(walkPlan), w.admin.StartPlan(walkPlan, "")
	w.admin.WaitEnd(w.run, "failed")
	w.action = path.Base(w.admin.Get("/api/runs/" + w.run + "/artifacts?dir=runner/actions").Text("entries.0.path"))
	w.export = path.Base(readyExport(t, w.admin, w.run, nil))
	return w
}

func (w *auditWalk) complete(r walkRequest, op controlplane.Operation) walkRequest {
	method, route, _ := strings.Cut(op.Route, " ")
	own := map[string]string{"plans": w.draft, "runs": w.run, "exports": w.export}[strings.Split(route+"/", "/")[2]]
	r.client, r.method = cmp.Or(r.client, w.admin), method
	r.path = cmp.Or(r.path, strings.NewReplacer("{id}", cmp.Or(r.id, own), "{action}", w.action, "{verb}", "replay",
		"{path...}", "runner/actions/"+w.action+"/stdout.txt", "{lab}", "default", "{asset}", "local").Replace(route))
	return r
}

// settle waits until no verb is at work and each one's end is in the log.
func (w *auditWalk) settle() {
	for _, unlock := range w.held {
		unlock()
	}
	w.held = nil
	apptest.Eventually(w.t, "every verb's end is reported", func() bool {
		return !strings.Contains(fmt.Sprint(w.everything(walkRequest{client: w.admin})), "state/verbs/")
	})
}

func (w *auditWalk) newName() string {
	w.names++
	return "walker-" + strconv.Itoa(w.names)
}

func (w *auditWalk) newUser() *apptest.Client {
	name := w.newName()
	w.app.CreateUser(name)
	return w.app.Login(name)
}

func (w *auditWalk) firstCode(c *apptest.Client) apptest.JSON {
	code, err := totp.GenerateCode(c.Post("/api/auth/mfa/enrolment", nil).Expect(http.StatusOK).Text("secret"), time.Now())
	require.NoError(w.t, err)
	return apptest.JSON{"code": code}
}

func (w *auditWalk) signOn() walkRequest {
	browser := w.app.Stranger()
	w.provider.Register(w.app.URL + "/api/auth/sso/callback")
	w.provider.SignedIn(ssotest.Person{ID: "7", Login: "from-the-provider", Groups: []string{"staff"}})
	callback := w.provider.Approve(w.t, browser.Get("/api/auth/sso/start").Header.Get("Location"))
	return walkRequest{client: browser, path: (&url.URL{Path: callback.Path, RawQuery: callback.RawQuery}).String(), once: true, redirects: true}
}

func (w *auditWalk) builtRun() string {
	id := w.admin.Post("/api/runs", apptest.JSON{"draft_id": w.draft, "verb": "build"}).Expect(http.StatusCreated).Text("run_id")
	w.admin.WaitEnd(id, "built")
	w.settle()
	return id
}

// cancel asks for the last of the modes, after the others. The test holds the run's lock without
// recording a process id, so that nobody is signalled and nothing but the request changes a file.
func (w *auditWalk) cancel(modes ...string) walkRequest {
	r := walkRequest{id: w.builtRun(), takesAway: true}
	unlock, err := filelock.Lock(w.app.Path("runs/.locks", r.id+".lock"))
	require.NoError(w.t, err)
	w.held = append(w.held, unlock)
	for _, mode := range modes {
		if r.body != nil {
			w.admin.Post("/api/runs/"+r.id+"/cancel", r.body).Expect(http.StatusAccepted)
		}
		r.body = apptest.JSON{"mode": mode}
	}
	return r
}

func (w *auditWalk) lift(lab string) walkRequest {
	request := apptest.JSON{"control": "runs.execute", "lab": lab, "reason": "the walk"}
	return walkRequest{id: w.admin.Post("/api/pauses", request).Expect(http.StatusCreated).Text("pause_id")}
}
