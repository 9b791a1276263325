package webui_test

import (
	"archive/zip"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/artifacts/export"
	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/browsertest"
	"github.com/runtower/runtower/internal/ids"
	"github.com/runtower/runtower/runbundle"
)

func TestFilesAreBrowsedAndViewedAsText(t *testing.T) {
	app := apptest.Start(t, "")
	var records strings.Builder
	for i := range 1200 {
		fmt.Fprintf(&records, `{"n": %d, "body": %q}`+"\n", i+1, markup)
	}
	oddName := "<b>50% #1?.txt"
	copyIn(t, app, runbundle.Manifest{RunID: "files"}, map[string]string{
		"raw/events.jsonl":   records.String(),
		"raw/table.csv":      "\uFEFFhost,note\r\nweb-01,\"two\r\nlines\"\r\nweb-02,<b>bold</b>\r\n",
		"raw/notes.md":       "# Notes\n\n**strong** " + markup + "\n\n![remote](https://example.org/x.png)\n",
		"raw/" + oddName:     markup,
		"raw/capture.pcap":   "\x00",
		"report/report.html": `<p id="p">as written</p><script>document.getElementById("p").textContent = "scripted"</script>`,
	})
	page := signedIn(t, app, apptest.Admin)
	page.Visit("/runs/files/files")
	page.Press("raw")
	page.WaitText("#folder", oddName)
	assert.NotContains(t, page.Text("#folder"), "capture.pcap")
	page.Review("files")
	page.Press(oddName)
	page.WaitText(".terminal", markup)
	page.Reload()
	assert.Contains(t, page.Download("Download"), "50% #1")

	page.Visit("/runs/files/files/raw/events.jsonl")
	page.Press("Next")
	page.WaitText(".record:first-child", `"n": 501,`)
	page.Press("Last")
	page.WaitText(".record:last-child", `"n": 1200,`)
	page.Visit("/runs/files/files/raw/events.jsonl?line=1190")
	page.WaitText(".record[open] pre", `"n": 1190,`)
	page.Review("file-jsonl")
	page.Visit("/runs/files/files/raw/table.csv")
	assert.Equal(t, []string{"host", "note", "web-01", "two\nlines", "web-02", "<b>bold</b>"},
		browsertest.Eval[[]string](page, `[...document.querySelectorAll("#file :is(th, td)")].map((cell) => cell.textContent)`))
	page.Review("file-csv")
	page.Visit("/runs/files/files/raw/notes.md")
	page.WaitText(".prose strong", "strong")
	page.WaitText(".prose", "<img src=x")
	page.Review("file-markdown")

	page.AllowError("Blocked script execution")
	page.Press("Report")
	page.WaitFrame("as written")

	page.AllowStatus(http.StatusForbidden)
	page.Visit("/runs/files/files/raw/capture.pcap")
	assert.Regexp(t, `artifact_extension_denied · request [0-9a-f-]{36}`, page.Text("[data-failure]"))
}

func TestQuarantineIsOpenedShownByABannerAndClosed(t *testing.T) {
	app := apptest.Start(t, "ui: {security: {allow_quarantine_access: true}}")
	copyIn(t, app, runbundle.Manifest{RunID: "held"}, map[string]string{"unredacted/stdout.txt": "password=hunter2"})
	page := signedIn(t, app, apptest.Admin)
	page.Visit("/runs/held/files")
	assert.NotContains(t, page.Text("#folder table"), "unredacted")
	page.Press("Open quarantine")
	page.Fill("#quarantine [name=reason]", "a ticket")
	page.Review("quarantine-dialog")
	page.Press("Open it")
	page.WaitGone("#quarantine") // with the reload, which a live refresh of the banner may precede
	page.WaitFor("#quarantine-banner")
	page.Review("quarantine-open")
	page.Press("unredacted")
	page.Press("stdout.txt")
	page.WaitText(".terminal", "hunter2")
	assert.Equal(t, "a ticket", app.Audit("quarantine.toggle")[0].Target["reason"])

	other := page.NewTab()
	other.Visit("/plans")
	other.WaitFor("#quarantine-banner")
	page.AllowStatus(http.StatusForbidden)
	page.Press("Close quarantine")
	page.WaitFor(`[data-failure="quarantine_access_disabled"]`)
	assert.Zero(t, page.Count("#quarantine-banner, .terminal"))
}

func TestARunningExportShowsItsProgressAndThenItsFailure(t *testing.T) {
	app := apptest.Start(t, "")
	lock, err := copyIn(t, app, runbundle.Manifest{RunID: "slow"}, nil).Lock(runbundle.VerbExport)
	require.NoError(t, err)
	defer lock.Release()
	page := signedIn(t, app, apptest.Admin)
	page.Visit("/runs/slow/exports")
	events := app.Login(apptest.Admin).Stream("/api/events")
	_, err = export.Store{Dir: app.Path("exports")}.Begin(export.Options{RunID: "slow", ExportID: ids.New()}, apptest.Admin)
	require.NoError(t, err)
	page.WaitFor(`#exports [data-state="running"] progress`)
	events.Until("export", `"running"`) // the appliance tells of the end of an export only if it saw it running
	lock.Release()
	page.WaitFor(`#exports [data-state="failed"]`)
}

func TestAnExportIsPreviewedConfirmedDownloadedAndDeleted(t *testing.T) {
	app := apptest.Start(t, "ui: {exports: {allow_binary_evidence: true}}")
	copyIn(t, app, runbundle.Manifest{RunID: "out"}, map[string]string{
		"raw/capture.pcap": "\x00", "logs/run.txt": "done\n", "unredacted/secret-name.txt": "x", ".staging/half.json": "{",
	})
	page := signedIn(t, app, apptest.Admin)
	page.Visit("/runs/out/exports")
	assert.Regexp(t, `(?s)\.staging/.*raw/capture\.pcap\s+Binary evidence.*unredacted/\s+Quarantine`, page.Text("#left-out"))
	assert.NotContains(t, page.Text("main"), "secret-name")
	page.WaitFor("[name=include_quarantine]:disabled")
	page.Review("exports-none")

	page.Click("[name=include_binary_evidence]")
	page.WaitText("#included", "raw/capture.pcap")
	page.Reload()
	page.WaitText("#included", "raw/capture.pcap")
	page.Press("Create the export")
	page.Press("Go back")
	page.Press("Create the export")
	page.Press("Include and export")
	page.WaitFor(`#exports [data-state="ready"]`)
	assert.Equal(t, 1, page.Count("#exports li"))
	page.Review("exports")

	path := page.Download("Download")
	app.Ctl("export", "verify", path)
	archive, err := zip.OpenReader(path)
	require.NoError(t, err)
	defer archive.Close()
	_, err = archive.Open("raw/capture.pcap")
	require.NoError(t, err)

	page.Press("Delete the export")
	page.Press("Delete")
	page.WaitText("#exports", "None yet")
	page.Click(`[value="tar.zst"]`)
	page.Click("[name=include_binary_evidence]")
	page.Press("Create the export")
	assert.True(t, strings.HasSuffix(page.Download("Download"), ".tar.zst"))
}
