package e2e

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/authn"
	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/ssotest"
)

// Whatever belongs to one of these labs has its name in its own, so that a leak is easy to see.
const (
	ownLab     = "crimson"
	foreignLab = "cobalt"
	absentLab  = "nowhere"
	absentID   = "00000000-0000-4000-8000-000000000000"
)

// twoLabs is an appliance with the same kinds of thing in ownLab and foreignLab. One run is under way in
// foreignLab and fills the limit, so that no request starts another.
type twoLabs struct {
	*firewalledLab
	root   *apptest.Client
	labs   map[string]*labThings
	draft  string
	pauses map[string]string // by lab; "" is the global one
	// bound is a remote ingress for ownLab alone, and unbound one for every lab.
	bound, unbound *edgeHost
	clients        int
}

type labThings struct{ name, run, action, export, activeRun string }

func startTwoLabs(t *testing.T, secondFactor bool) *twoLabs {
	port := freePort(t)
	app := apptest.New(t, fmt.Sprintf(`
ui:
  network: {allowlist: [127.0.0.0/8], remote_ingress: {port: %s}}
  security: {allow_quarantine_access: true}
  exports: {allow_binary_evidence: true}
auth:
  mfa: {enabled: %t, method: totp}
%s`, port, secondFactor, ssotest.StartOIDC(t).Config("client_secret")))
	app.WriteFile("client_secret", ssotest.ClientSecret)
	app.Start()
	w := &twoLabs{
		firewalledLab: &firewalledLab{app, t, port}, root: app.Login(apptest.Admin), pauses: map[string]string{},
		labs: map[string]*labThings{absentLab: {name: absentLab, run: absentID, action: "none", export: absentID}},
	}
	w.bound, w.unbound = w.edge("bound", "--labs", ownLab), w.edge("unbound")
	w.draft = w.root.SaveDraft(quickPlan)
	w.fill(ownLab)
	w.fill(foreignLab)
	plan, release := gatedPlan(t)
	t.Cleanup(release)
	w.labs[foreignLab].activeRun = w.root.StartPlan(plan, foreignLab)
	return w
}

// fill gives a lab a sender and two failed runs: of a plan of its own, and of one that both labs run.
func (w *twoLabs) fill(lab string) {
	w.WriteFile("labs/"+lab+".yaml", "assets: [{asset_id: "+lab+"-host, connection: local}]")
	things := &labThings{name: lab}
	for _, name := range []string{"common", lab + "-plan"} {
		draft := w.root.SaveDraft(fmt.Sprintf("{name: %[1]s, labels: {campaign: %[1]s}, steps: [{id: fail, run: exit 1}]}", name))
		things.run = w.root.Post("/api/runs", apptest.JSON{"draft_id": draft, "lab": lab}).Expect(http.StatusCreated).Text("run_id")
		w.root.WaitEnd(things.run, "failed")
		w.root.Do(http.MethodDelete, "/api/plans/drafts/"+draft, nil).Expect(http.StatusNoContent) // drafts belong to no lab
	}
	things.action = w.root.Get("/api/runs/" + things.run + "/graph").Text("nodes.0.action_id")
	w.labs[lab] = things
	w.exportIn(things)
	certs := w.t.TempDir()
	w.Run("", "runtower-cert", "issue", lab+"-host", "--lab", lab, "--out", certs)
	require.NoError(w.t, sendLog(w.App, certs, "hello"))
}

// exportIn returns the lab's export, which it makes again if a request has deleted it.
func (w *twoLabs) exportIn(lab *labThings) string {
	if lab.name != absentLab && (lab.export == "" || w.root.Get("/api/exports/"+lab.export).Status != http.StatusOK) {
		lab.export = strings.TrimPrefix(readyExport(w.t, w.root, lab.run, nil), "/api/exports/")
	}
	return lab.export
}

// pauseIn is exportIn for a pause of runs.
func (w *twoLabs) pauseIn(lab string) string {
	if lab == absentLab {
		return absentID
	}
	made := w.root.Post("/api/pauses", apptest.JSON{"control": "runs.execute", "lab": lab, "reason": lab + " is frozen"})
	if made.Status != http.StatusConflict {
		w.pauses[lab] = made.Expect(http.StatusCreated).Text("pause_id")
	}
	return w.pauses[lab]
}

// persona is one kind of caller.
type persona struct {
	name string
	// role is empty for someone who is not signed in.
	role authn.Role
	// allLabs is false for an account that has ownLab alone.
	allLabs, token, breakGlass bool
	edge                       *edgeHost

	*apptest.Client
}

func (w *twoLabs) personas(breakGlass bool) []*persona {
	all := []*persona{
		{name: "stranger"},
		{name: "wrong-token", token: true},
		{name: "stranger-at-edge", edge: w.unbound},
		{name: "admin-at-edge", role: authn.RoleAdmin, allLabs: true, edge: w.unbound},
		{name: "admin-at-bound-edge", role: authn.RoleAdmin, allLabs: true, edge: w.bound},
		{name: "operator-token-at-bound-edge", role: authn.RoleOperator, allLabs: true, token: true, edge: w.bound},
		{name: "glass", role: authn.RoleAdmin, breakGlass: true},
		{name: "glass-at-bound-edge", role: authn.RoleAdmin, breakGlass: true, edge: w.bound},
	}
	for _, role := range []authn.Role{authn.RoleViewer, authn.RoleOperator, authn.RoleAdmin} {
		all = append(all,
			&persona{name: string(role) + "-of-one", role: role},
			&persona{name: string(role) + "-of-all", role: role, allLabs: true},
			&persona{name: string(role) + "-token", role: role, token: true})
	}
	all = slices.DeleteFunc(all, func(p *persona) bool { return p.breakGlass && !breakGlass })
	for _, p := range all {
		w.admit(p)
	}
	return all
}

// admit gives a persona its account and its client. Each has its own address, for the limit on sign-ins.
func (w *twoLabs) admit(p *persona) {
	w.clients++
	p.Client = connectingFrom(fmt.Sprint("127.0.1.", w.clients), w.Stranger())
	if p.edge != nil {
		p.Client = p.edge.from(operatorAddress)
	}
	if p.role == "" {
		if p.token {
			bearer(p.Client, "rtw_WRONG")
		}
		return
	}
	scope := "--labs=" + ownLab
	if p.allLabs {
		scope = "--all-labs"
	}
	w.CreateUser(p.name, "--role", string(p.role), scope)
	if p.token {
		bearer(p.Client, w.Ctl("token", "create", p.name, "--name", "script"))
	} else {
		p.Login(p.name)
	}
	if p.breakGlass {
		p.Post("/api/session/break-glass", apptest.JSON{"reason": "drill"}).Expect(http.StatusOK)
	}
}
