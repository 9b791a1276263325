package controlplane

import "slices"

// Risk says how much harm an operation can do.
type Risk string

// The levels of risk. With a second factor configured, high risk needs a fresh code.
const (
	RiskLow    Risk = "low"
	RiskMedium Risk = "medium"
	RiskHigh   Risk = "high"
)

// Operation is the rule for one thing that a caller can ask for.
type Operation struct {
	Name string `json:"name"`
	// Route is its method and path in the API. Operations that differ only in what the request
	// asks for share one.
	Route      string     `json:"route"`
	Capability Capability `json:"capability"`
	// Action is the action of its audit row. It is empty if it changes nothing and discloses no evidence.
	Action string `json:"audit_action,omitempty"`
	Risk   Risk   `json:"risk"`

	traits trait
}

type trait uint8

const (
	// applianceWide concerns no one lab, so an ingress that is bound to labs does not show it.
	applianceWide trait = 1 << iota
	// loginOnly is not for tokens.
	loginOnly
	// directOnly is not for callers who came through a remote ingress.
	directOnly
	// takesAway only removes rights or work, so it goes ahead when it cannot be audited.
	takesAway
)

func (o *Operation) is(t trait) bool { return o.traits&t != 0 }

// Operations returns the table of operations.
func Operations() []Operation { return slices.Clone(operations) }

var operations []Operation

func define(name, route string, capability Capability, action string, risk Risk, traits trait) *Operation {
	op := Operation{name, route, capability, action, risk, traits}
	operations = append(operations, op)
	return &op
}

// The table: name, route, capability, audit action, risk, traits.
var (
	_            = define("health.get", "GET /healthz", CapPublic, "", RiskLow, 0)
	opStatus     = define("status.get", "GET /api/status", CapRead, "", RiskLow, 0)
	opCA         = define("status.ca", "GET /api/ca.pem", CapRead, "", RiskLow, applianceWide)
	opMetrics    = define("metrics.get", "GET /api/metrics", CapRead, "", RiskLow, applianceWide)
	opEvents     = define("events.watch", "GET /api/events", CapRead, "", RiskLow, 0)
	opUIManifest = define("ui.manifest", "GET /api/ui-manifest", CapRead, "", RiskLow, 0)
	_            = define("api.describe", "GET /api/openapi.yaml", CapRead, "", RiskLow, 0)

	opLoginMethods    = define("auth.methods", "GET /api/auth/methods", CapPublic, "", RiskLow, 0)
	opLogin           = define("auth.login", "POST /api/auth/login", CapPublic, "auth.login", RiskMedium, 0)
	opStartSSO        = define("auth.sso_start", "GET /api/auth/sso/start", CapPublic, "", RiskLow, 0)
	opFinishSSO       = define("auth.sso_callback", "GET /api/auth/sso/callback", CapPublic, "auth.login", RiskMedium, 0)
	opSession         = define("auth.session", "GET /api/auth/session", CapAccount, "", RiskLow, 0)
	opLogout          = define("auth.logout", "POST /api/auth/logout", CapAccount, "auth.logout", RiskLow, loginOnly|takesAway)
	opStepUp          = define("auth.step_up", "POST /api/auth/step-up", CapAccount, "auth.step_up", RiskMedium, loginOnly)
	opBeginEnrolment  = define("mfa.begin", "POST /api/auth/mfa/enrolment", CapAccount, "auth.mfa_enrolment_begun", RiskMedium, loginOnly)
	opEnrol           = define("mfa.enrol", "POST /api/auth/mfa", CapAccount, "auth.mfa_enrolled", RiskMedium, loginOnly)
	opRenewRecovery   = define("mfa.recovery_codes", "POST /api/auth/mfa/recovery-codes", CapAccount, "auth.mfa_recovery_renewed", RiskHigh, loginOnly)
	opListTokens      = define("tokens.list", "GET /api/tokens", CapAccount, "", RiskLow, 0)
	opCreateToken     = define("tokens.create", "POST /api/tokens", CapAccount, "token.create", RiskHigh, loginOnly|directOnly)
	opRevokeToken     = define("tokens.revoke", "DELETE /api/tokens/{id}", CapAccount, "token.revoke", RiskLow, takesAway)
	opBreakGlass      = define("break_glass.start", "POST /api/session/break-glass", CapBreakGlass, "auth.break_glass", RiskHigh, loginOnly)
	opEndBreakGlass   = define("break_glass.end", "DELETE /api/session/break-glass", CapAccount, "auth.break_glass_ended", RiskLow, loginOnly|takesAway)
	opOpenQuarantine  = define("quarantine.open", "POST /api/session/quarantine-access", CapQuarantine, "quarantine.toggle", RiskHigh, loginOnly)
	opCloseQuarantine = define("quarantine.close", "POST /api/session/quarantine-access", CapAccount, "quarantine.toggle", RiskLow, loginOnly|takesAway)

	opListDrafts   = define("drafts.list", "GET /api/plans/drafts", CapRead, "", RiskLow, 0)
	opCreateDraft  = define("drafts.create", "POST /api/plans/drafts", CapWritePlans, "draft.create", RiskLow, 0)
	opGetDraft     = define("drafts.get", "GET /api/plans/drafts/{id}", CapRead, "", RiskLow, 0)
	opUpdateDraft  = define("drafts.update", "PUT /api/plans/drafts/{id}", CapWritePlans, "draft.update", RiskLow, 0)
	opDeleteDraft  = define("drafts.delete", "DELETE /api/plans/drafts/{id}", CapWritePlans, "draft.delete", RiskMedium, 0)
	opCompileDraft = define("drafts.compile", "POST /api/plans/drafts/{id}/compile", CapRead, "", RiskLow, 0)
	opPreviewPlan  = define("plans.preview", "POST /api/plans/preview", CapRead, "", RiskLow, 0)
	opSamples      = define("plans.samples", "GET /api/plans/samples", CapRead, "", RiskLow, 0)
	_              = define("plans.schema", "GET /api/plans/schema", CapRead, "", RiskLow, 0)

	opListRuns      = define("runs.list", "GET /api/runs", CapRead, "", RiskLow, 0)
	opRunsCSV       = define("runs.csv", "GET /api/runs.csv", CapRead, "runs.download", RiskLow, 0)
	opStartRun      = define("runs.start", "POST /api/runs", CapExecute, "runs.start", RiskMedium, 0)
	opGetRun        = define("runs.get", "GET /api/runs/{id}", CapRead, "", RiskLow, 0)
	opRunGraph      = define("runs.graph", "GET /api/runs/{id}/graph", CapRead, "artifact.read", RiskLow, 0)
	opRunAction     = define("runs.action", "GET /api/runs/{id}/actions/{action}", CapRead, "artifact.read", RiskLow, 0)
	opRunPlan       = define("runs.plan", "GET /api/runs/{id}/plan", CapRead, "artifact.read", RiskLow, 0)
	opRunLog        = define("runs.log", "GET /api/runs/{id}/log", CapRead, "artifact.read", RiskLow, 0)
	opRunVerb       = define("runs.verb", "POST /api/runs/{id}/verbs/{verb}", CapExecute, "runs.start", RiskMedium, 0)
	opCancel        = define("runs.cancel", "POST /api/runs/{id}/cancel", CapExecute, "runs.cancel_requested", RiskMedium, takesAway)
	opEscalate      = define("runs.escalate", "POST /api/runs/{id}/cancel", CapExecute, "runs.cancel_escalated", RiskMedium, takesAway)
	opResume        = define("runs.resume", "POST /api/runs/{id}/resume", CapExecute, "runs.resume_retry_requested", RiskMedium, 0)
	opRetry         = define("runs.retry", "POST /api/runs/{id}/retry", CapExecute, "runs.resume_retry_requested", RiskMedium, 0)
	opResumeDrifted = define("runs.resume_override", "POST /api/runs/{id}/resume", CapExecute, "runs.resume_retry_requested", RiskHigh, 0)
	opRetryDrifted  = define("runs.retry_override", "POST /api/runs/{id}/retry", CapExecute, "runs.resume_retry_requested", RiskHigh, 0)
	opInvestigate   = define("runs.investigate", "POST /api/runs/{id}/investigated", CapExecute, "runs.investigated", RiskLow, 0)
	opSimilar       = define("runs.similar", "GET /api/runs/{id}/similar", CapRead, "", RiskLow, 0)

	opListArtifacts = define("artifacts.list", "GET /api/runs/{id}/artifacts", CapRead, "artifact.read", RiskLow, 0)
	opReadArtifact  = define("artifacts.read", "GET /api/runs/{id}/artifacts/{path...}", CapRead, "artifact.read", RiskLow, 0)

	opListExports     = define("exports.list", "GET /api/exports", CapRead, "", RiskLow, 0)
	opListRunExports  = define("exports.list_run", "GET /api/runs/{id}/exports", CapRead, "", RiskLow, 0)
	opPreviewExport   = define("exports.preview", "GET /api/runs/{id}/exports/preview", CapExport, "export.preview", RiskLow, 0)
	opCreateExport    = define("exports.create", "POST /api/runs/{id}/exports", CapExport, "export.create", RiskMedium, 0)
	opSensitiveExport = define("exports.create_sensitive", "POST /api/runs/{id}/exports", CapExport, "export.create", RiskHigh, 0)
	opGetExport       = define("exports.get", "GET /api/exports/{id}", CapRead, "", RiskLow, 0)
	opDownloadExport  = define("exports.download", "GET /api/exports/{id}/download", CapRead, "export.download", RiskMedium, 0)
	opDeleteExport    = define("exports.delete", "DELETE /api/exports/{id}", CapExport, "export.delete", RiskMedium, takesAway)

	opTower     = define("tower.get", "GET /api/tower", CapRead, "", RiskLow, 0)
	opFailures  = define("tower.failures", "GET /api/failures", CapRead, "", RiskLow, 0)
	opStuck     = define("tower.stuck", "GET /api/stuck", CapRead, "", RiskLow, 0)
	opCatalogue = define("tower.catalogue", "GET /api/catalogue", CapRead, "", RiskLow, 0)
	opCampaigns = define("tower.campaigns", "GET /api/campaigns", CapRead, "", RiskLow, 0)
	opListLabs  = define("labs.list", "GET /api/labs", CapRead, "", RiskLow, 0)
	opGetLab    = define("labs.get", "GET /api/labs/{lab}", CapRead, "", RiskLow, 0)
	opGetAsset  = define("labs.asset", "GET /api/labs/{lab}/assets/{asset}", CapRead, "", RiskLow, 0)

	opListPauses      = define("pauses.list", "GET /api/pauses", CapRead, "", RiskLow, 0)
	opPreviewPause    = define("pauses.preview", "POST /api/pauses/preview", CapRead, "", RiskLow, 0)
	opPauseLab        = define("pauses.create", "POST /api/pauses", CapExecute, "pause.create", RiskMedium, 0)
	opPauseGlobal     = define("pauses.create_global", "POST /api/pauses", CapAdminister, "pause.create", RiskMedium, applianceWide)
	opLiftLabPause    = define("pauses.lift", "DELETE /api/pauses/{id}", CapExecute, "pause.lift", RiskMedium, 0)
	opLiftGlobalPause = define("pauses.lift_global", "DELETE /api/pauses/{id}", CapAdminister, "pause.lift", RiskMedium, applianceWide)

	opSearchAudit    = define("audit.search", "GET /api/audit", CapRead, "", RiskLow, applianceWide)
	opAuditCSV       = define("audit.csv", "GET /api/audit.csv", CapRead, "audit.download", RiskLow, applianceWide)
	opGetSettings    = define("settings.get", "GET /api/settings", CapAdminister, "", RiskLow, applianceWide)
	opUpdateSettings = define("settings.update", "PUT /api/settings", CapAdminister, "settings.update", RiskHigh, applianceWide)
)
