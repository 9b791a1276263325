package webui_test

import (
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/browsertest"
	"github.com/runtower/runtower/runbundle"
)

// Opened in a tab of its own, a report has no frame around it: only its headers hold it.
// Whatever it fetched of the run, or sent as the user, would be in the audit log.
func TestAReportInItsOwnTabRunsNothingAndFetchesNothing(t *testing.T) {
	app := apptest.Start(t, "")
	copyIn(t, app, runbundle.Manifest{RunID: "r1"}, map[string]string{"report/other.txt": "", "report/report.html": `
		<meta http-equiv="refresh" content="0; url=other.txt"><link rel="stylesheet" href="other.txt">
		<style>@import "other.txt"; p { background: url(other.txt) }</style>
		<p>as written</p><img src="other.txt"><iframe src="other.txt"></iframe><script src="other.txt"></script>
		<script>document.querySelector("p").textContent = "scripted"</script>
		<form method="post" action="/api/auth/logout"></form>`})
	page := signedIn(t, app, apptest.Admin)
	for _, refusal := range []string{"Content Security Policy", "sandbox"} {
		page.AllowError(refusal)
	}
	page.Do(chromedp.Navigate(app.URL + "/api/runs/r1/artifacts/report/report.html"))
	assert.Equal(t, []string{"as written", "null"},
		browsertest.Eval[[]string](page, `document.forms[0].submit(), [document.querySelector("p").textContent, origin]`))

	page.Visit("/runs")
	assert.Empty(t, app.Audit("auth.logout"))
	reads := app.Audit("artifact.read")
	if assert.Len(t, reads, 1) {
		assert.Equal(t, "report/report.html", reads[0].Target["path"])
	}
}
