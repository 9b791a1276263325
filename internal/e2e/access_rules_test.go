package e2e

import "github.com/runtower/runtower/authn"

// accessRule says who may use an operation, as docs/access.md does, without looking at the operation table.
type accessRule struct {
	// role is the least that may; empty means that no login is needed.
	role authn.Role
	is   ruleTrait
	// body may hold {lab} and {draft}. Where a request would have an effect on later ones, its body is
	// wrong in a way that is found only behind the gate.
	body string
	// paths replace that of the route.
	paths []string
}

type ruleTrait int

const (
	seesLab      ruleTrait = 1 << iota // it names a thing of one lab
	actsOnLab                          // and acts on it
	needsLogin                         // tokens cannot
	notAtEdge                          // nor anyone behind a remote ingress
	wideView                           // an ingress that is bound to labs does not show it
	highRisk                           // it needs a step-up, if a second factor is configured
	endsRights                         // so it is tried last
	othersDrafts                       // it changes a draft by an admin of every lab
)

var accessRules = map[string]accessRule{
	"health.get":   {},
	"status.get":   {role: "viewer"},
	"status.ca":    {role: "viewer", is: wideView},
	"metrics.get":  {role: "viewer", is: wideView},
	"events.watch": {role: "viewer"},
	"ui.manifest":  {role: "viewer"},
	"api.describe": {role: "viewer"},

	"auth.methods":       {},
	"auth.login":         {},
	"auth.sso_start":     {},
	"auth.sso_callback":  {},
	"auth.session":       {role: "viewer"},
	"auth.logout":        {role: "viewer", is: needsLogin | endsRights},
	"auth.step_up":       {role: "viewer", is: needsLogin},
	"mfa.begin":          {role: "viewer", is: needsLogin},
	"mfa.enrol":          {role: "viewer", is: needsLogin},
	"mfa.recovery_codes": {role: "viewer", is: needsLogin | highRisk},
	"tokens.list":        {role: "viewer"},
	"tokens.create":      {role: "viewer", is: needsLogin | notAtEdge | highRisk, body: `{"name": "made"}`},
	"tokens.revoke":      {role: "viewer", paths: []string{"/api/tokens/{token}"}},
	"break_glass.start":  {role: "admin", is: needsLogin | highRisk},
	"break_glass.end":    {role: "viewer", is: needsLogin | endsRights},
	"quarantine.open":    {role: "operator", is: needsLogin | highRisk, body: `{"enabled": true}`},
	"quarantine.close":   {role: "viewer", is: needsLogin, body: `{"enabled": false}`},

	"drafts.list":    {role: "viewer"},
	"drafts.create":  {role: "operator", body: `{"yaml": "name: made"}`},
	"drafts.get":     {role: "viewer"},
	"drafts.update":  {role: "operator", is: othersDrafts, body: `{"yaml": "name: changed"}`},
	"drafts.delete":  {role: "operator", is: othersDrafts},
	"drafts.compile": {role: "viewer", is: seesLab, body: `{"lab": "{lab}"}`},
	"plans.preview":  {role: "viewer", is: seesLab, body: `{"lab": "{lab}", "yaml": "name: any"}`},
	"plans.samples":  {role: "viewer"},
	"plans.schema":   {role: "viewer"},

	"runs.list":   {role: "viewer"},
	"runs.csv":    {role: "viewer"},
	"runs.start":  {role: "operator", is: actsOnLab, body: `{"draft_id": "{draft}", "lab": "{lab}"}`},
	"runs.get":    {role: "viewer", is: seesLab},
	"runs.graph":  {role: "viewer", is: seesLab},
	"runs.action": {role: "viewer", is: seesLab},
	"runs.plan":   {role: "viewer", is: seesLab},
	"runs.log":    {role: "viewer", is: seesLab},
	"runs.verb": {role: "operator", is: actsOnLab, paths: []string{
		"/api/runs/{id}/verbs/build", "/api/runs/{id}/verbs/simulate", "/api/runs/{id}/verbs/replay", "/api/runs/{id}/verbs/destroy",
	}},
	"runs.cancel":          {role: "operator", is: actsOnLab},
	"runs.escalate":        {role: "operator", is: actsOnLab, body: `{"mode": "force"}`},
	"runs.resume":          {role: "operator", is: actsOnLab, body: `{"dry_run": true}`},
	"runs.retry":           {role: "operator", is: actsOnLab},
	"runs.resume_override": {role: "operator", is: actsOnLab | highRisk, body: `{"override_drift": true}`},
	"runs.retry_override":  {role: "operator", is: actsOnLab | highRisk, body: `{"override_drift": true}`},
	"runs.investigate":     {role: "operator", is: actsOnLab, body: `{"note": "known"}`},
	"runs.similar":         {role: "viewer", is: seesLab},

	"artifacts.list": {role: "viewer", is: seesLab},
	"artifacts.read": {role: "viewer", is: seesLab},

	"exports.list":             {role: "viewer"},
	"exports.list_run":         {role: "viewer", is: seesLab},
	"exports.preview":          {role: "operator", is: actsOnLab},
	"exports.create":           {role: "operator", is: actsOnLab, body: `{"format": "wrong"}`, paths: exportPaths},
	"exports.create_sensitive": {role: "operator", is: actsOnLab | highRisk, body: `{"format": "wrong", "include_binary_evidence": true, "confirm": true}`, paths: exportPaths},
	"exports.get":              {role: "viewer", is: seesLab},
	"exports.download":         {role: "viewer", is: seesLab},
	"exports.delete":           {role: "operator", is: actsOnLab},

	"tower.get":       {role: "viewer"},
	"tower.failures":  {role: "viewer"},
	"tower.stuck":     {role: "viewer"},
	"tower.catalogue": {role: "viewer"},
	"tower.campaigns": {role: "viewer"},
	"labs.list":       {role: "viewer"},
	"labs.get":        {role: "viewer", is: seesLab},
	"labs.asset":      {role: "viewer", is: seesLab},

	"pauses.list":          {role: "viewer"},
	"pauses.preview":       {role: "viewer", is: seesLab, body: `{"control": "runs.execute", "lab": "{lab}"}`},
	"pauses.create":        {role: "operator", is: actsOnLab, body: `{"control": "runs.execute", "lab": "{lab}"}`},
	"pauses.create_global": {role: "admin", is: wideView, body: `{"control": "runs.execute"}`},
	"pauses.lift":          {role: "operator", is: actsOnLab, paths: []string{"/api/pauses/{pause}"}},
	"pauses.lift_global":   {role: "admin", is: wideView, paths: []string{"/api/pauses/{global-pause}"}},

	"audit.search":    {role: "viewer", is: wideView},
	"audit.csv":       {role: "viewer", is: wideView},
	"settings.get":    {role: "admin", is: wideView},
	"settings.update": {role: "admin", is: wideView | highRisk, body: `{"ui": {"sessions": {"idle_timeout_seconds": 1234}}}`},
}

var exportPaths = []string{"/api/runs/{id}/exports", "/api/runs/{id}/verbs/export"}
