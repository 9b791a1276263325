package api

// routes gives each route of the operation table its handler. The table decides who may call it.
var routes = map[string]handler{
	// The appliance.
	"GET /healthz":          health,
	"GET /api/status":       status,
	"GET /api/ca.pem":       caCertificate,
	"GET /api/metrics":      metrics,
	"GET /api/events":       events,
	"GET /api/ui-manifest":  uiManifest,
	"GET /api/openapi.yaml": describeAPI,

	// Settings.
	"GET /api/settings": getSettings,
	"PUT /api/settings": updateSettings,

	// Logins and tokens.
	"POST /api/auth/login":              login,
	"POST /api/auth/logout":             logout,
	"GET /api/auth/session":             session,
	"GET /api/auth/methods":             loginMethods,
	"GET /api/auth/sso/start":           startSignOn,
	"GET /api/auth/sso/callback":        finishSignOn,
	"POST /api/auth/step-up":            stepUp,
	"POST /api/auth/mfa/enrolment":      beginEnrolment,
	"POST /api/auth/mfa":                enrol,
	"POST /api/auth/mfa/recovery-codes": renewRecoveryCodes,
	"GET /api/tokens":                   listTokens,
	"POST /api/tokens":                  createToken,
	"DELETE /api/tokens/{id}":           revokeToken,
	"POST /api/session/break-glass":     startBreakGlass,
	"DELETE /api/session/break-glass":   endBreakGlass,

	// Plans.
	"GET /api/plans/drafts":               listDrafts,
	"POST /api/plans/drafts":              createDraft,
	"GET /api/plans/drafts/{id}":          getDraft,
	"PUT /api/plans/drafts/{id}":          updateDraft,
	"DELETE /api/plans/drafts/{id}":       deleteDraft,
	"POST /api/plans/drafts/{id}/compile": compileDraft,
	"POST /api/plans/preview":             previewPlan,
	"GET /api/plans/samples":              samples,
	"GET /api/plans/schema":               planSchema,

	// Runs.
	"GET /api/runs":                       listRuns,
	"POST /api/runs":                      startRun,
	"GET /api/runs/{id}":                  getRun,
	"GET /api/runs/{id}/graph":            runGraph,
	"GET /api/runs/{id}/actions/{action}": runAction,
	"GET /api/runs/{id}/plan":             runPlan,
	"GET /api/runs/{id}/log":              runLog,
	"POST /api/runs/{id}/verbs/{verb}":    runVerb,
	"POST /api/runs/{id}/cancel":          cancelRun,
	"POST /api/runs/{id}/resume":          resumeRun,
	"POST /api/runs/{id}/retry":           retryRun,

	// The tower and pauses.
	"GET /api/tower":                     getTower,
	"GET /api/failures":                  listFailures,
	"GET /api/stuck":                     listStuck,
	"GET /api/catalogue":                 catalogue,
	"GET /api/campaigns":                 campaigns,
	"GET /api/runs.csv":                  runsCSV,
	"GET /api/runs/{id}/similar":         similarFailures,
	"POST /api/runs/{id}/investigated":   markInvestigated,
	"GET /api/labs":                      listLabs,
	"GET /api/labs/{lab}":                getLab,
	"GET /api/labs/{lab}/assets/{asset}": getAsset,
	"GET /api/pauses":                    listPauses,
	"POST /api/pauses":                   createPause,
	"POST /api/pauses/preview":           previewPause,
	"DELETE /api/pauses/{id}":            liftPause,

	// Artifacts.
	"GET /api/runs/{id}/artifacts":           listArtifacts,
	"GET /api/runs/{id}/artifacts/{path...}": readArtifact,
	"POST /api/session/quarantine-access":    quarantineAccess,

	// Exports and the audit log.
	"GET /api/exports":                   listExports,
	"GET /api/runs/{id}/exports":         listExports,
	"POST /api/runs/{id}/exports":        createExport,
	"GET /api/runs/{id}/exports/preview": previewExport,
	"GET /api/exports/{id}":              getExport,
	"DELETE /api/exports/{id}":           deleteExport,
	"GET /api/exports/{id}/download":     downloadExport,
	"GET /api/audit":                     searchAudit,
	"GET /api/audit.csv":                 auditCSV,
}
