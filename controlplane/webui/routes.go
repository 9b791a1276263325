package webui

import "github.com/runtower/runtower/controlplane"

// route is one address of the console.
type route struct {
	pattern string
	// section is the id of the navigation item that the page belongs under, or public.
	section string
	handler func(*visit) (page, error)
}

// public is the section of the pages that need no login. They have no navigation.
const public = "public"

func routes() []route {
	return []route{
		// Signing in, and one's own account.
		{"GET /login", public, loginPage},
		{"GET /account", "account", accountPage},

		// Plans.
		{"GET /plans", "plans", plansPage},
		{"GET /plans/{id}", "plans", editorPage},

		// Runs.
		{"GET /runs", "runs", runsPage},
		{"GET /runs/{id}", "runs", runTab("summary", "run", summaryTab)},
		{"GET /runs/{id}/actions", "runs", runTab("actions", "run-actions", actionsTab)},
		{"GET /runs/{id}/actions/{action}", "runs", runTab("actions", "run-action", actionTab)},
		{"GET /runs/{id}/log", "runs", runTab("log", "run-log", nil)},
		{"GET /runs/{id}/report", "runs", runTab("report", "run-report", reportTab)},
		{"GET /runs/{id}/files", "runs", runTab("files", "run-folder", folderTab)},
		{"GET /runs/{id}/files/{path...}", "runs", runTab("files", "run-file", fileTab)},
		{"GET /runs/{id}/plan", "runs", runTab("plan", "run-plan", planTab)},
		{"GET /runs/{id}/manifest", "runs", runTab("manifest", "run-file", manifestTab)},
		{"GET /runs/{id}/exports", "runs", runTab("exports", "run-exports", exportsTab)},

		// The control tower.
		{"GET /{$}", "tower", towerPage},
		{"GET /failures", "failures", failuresPage},
		{"GET /stuck", "stuck", stuckPage},
		{"GET /labs", "labs", labsPage},
		{"GET /labs/{lab}", "labs", labPage},
		{"GET /labs/{lab}/assets/{asset...}", "labs", assetPage},
		{"GET /catalogue", "catalogue", cataloguePage},
		{"GET /campaigns", "campaigns", campaignsPage},
		{"GET /pauses", "pauses", pausesPage},
		{"GET /audit", "audit", auditPage},

		// The appliance.
		{"GET /status", "status", statusPage},
		{"GET /settings", "settings", settingsPage},

		{"/", "", func(*visit) (page, error) { return page{}, controlplane.NotFound("page") }},
	}
}
