package webui_test

import (
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/chromedp/chromedp/kb"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/browsertest"
	"github.com/runtower/runtower/internal/testtool"
	"github.com/runtower/runtower/plans"
)

// editing opens a new draft in the editor. It returns the draft's path in the API.
func editing(t *testing.T, plan string) (*apptest.App, *apptest.Client, *browsertest.Page, string) {
	t.Helper()
	app := apptest.Start(t, "")
	admin, page := app.Login(apptest.Admin), signedIn(t, app, apptest.Admin)
	id := admin.SaveDraft(plan)
	page.Visit("/plans/" + id)
	return app, admin, page, "/api/plans/drafts/" + id
}

func waitEditor(page *browsertest.Page, text string) {
	page.WaitUntil(editorText + ".includes(" + strconv.Quote(text) + ")")
}

func TestPlansAreMadeFromSamplesImportedDuplicatedAndDeleted(t *testing.T) {
	app := apptest.Start(t, "")
	admin, page := app.Login(apptest.Admin), signedIn(t, app, apptest.Admin)
	page.Visit("/plans")
	page.Press("New plan")
	page.Press("sign-in-logging")
	page.WaitText("#verdict", "Ready to run")
	assert.Equal(t, 3, page.Count(".graph-column"))
	page.WaitFor(`.graph-edges path[data-from="sign-in"][data-to="become-root"]`)
	page.Review("editor")

	imported := "\uFEFFname: " + strconv.Quote("é "+markup) + "\r\nsteps:\r\n  - {id: a, run: 'true'}\r\n"
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewEncoder().String(imported)
	require.NoError(t, err)
	file := filepath.Join(t.TempDir(), "plan.yaml")
	require.NoError(t, os.WriteFile(file, []byte("name: caf\xe9\n"), 0o644))
	page.Visit("/plans")
	page.Upload("#import-file", file)
	page.WaitText("[data-error]", "not UTF-8 or UTF-16")
	require.NoError(t, os.WriteFile(file, []byte(utf16), 0o644))
	page.Upload("#import-file", file)
	page.WaitText("h1", "é "+markup)
	draft := "/api/plans/drafts/" + strings.TrimPrefix(page.Path(), "/plans/")
	assert.Equal(t, imported, admin.Get(draft).Text("yaml"))

	page.Visit("/plans")
	page.Press("Duplicate sign-in-logging")
	page.WaitText("h1", "sign-in-logging")
	page.Visit("/plans")
	assert.Equal(t, 3, page.Count("#drafts tbody tr"))
	page.Review("plans")
	page.Press("Delete é " + markup)
	page.Press("Go back")
	admin.Get(draft).Expect(http.StatusOK)
	page.Press("Delete é " + markup)
	page.Press("Delete")
	page.WaitUntil(`document.querySelectorAll("#drafts tbody tr").length === 2`)
	admin.Get(draft).Expect(http.StatusNotFound)
}

func TestThePinnedPlanOfADeletedDraftBecomesANewOne(t *testing.T) {
	_, admin, page, draft := editing(t, helloPlan)
	page.Press("Run")
	page.WaitText("#run-head a", "Edit or run again")
	admin.Do(http.MethodDelete, draft, nil).Expect(http.StatusNoContent)
	page.Press("Plan")
	assert.NotContains(t, page.Text("#file"), "Open the draft")
	page.Press("Copy to a new plan")
	page.WaitText("#verdict", "Ready to run")
	assert.Equal(t, helloPlan, admin.Get("/api/plans/drafts/"+strings.TrimPrefix(page.Path(), "/plans/")).Text("yaml"))
}

func TestTheEditorChecksAsOneTypesAndSavesTheExactText(t *testing.T) {
	app, admin, page, draft := editing(t, "\uFEFF"+strings.ReplaceAll(helloPlan, "\n", "\r\n"))
	page.WaitText("#size", "1 step · 1 action")
	page.Fill(editorField, "name: hello\nsteps:\n  - id: a\n    rnu: 'true'\n")
	page.WaitText("#problems", "4:5")
	page.WaitText("#problems", `"run"`)
	page.Review("editor-problems")

	typed := "# tab\tand trailing space \nname:   hello\nsteps: [{id: a, run: 'echo 日本語'}]"
	page.Fill(editorField, typed)
	page.WaitText("#verdict", "Ready to run")
	page.WaitText("#saved", "Unsaved")
	page.Shortcut("s")
	page.WaitText("#saved", "Saved")
	saved := admin.Get(draft)
	assert.Equal(t, "\uFEFF"+strings.ReplaceAll(typed, "\n", "\r\n"), saved.Text("yaml"))
	page.WaitText("#hash", saved.Text("plan_sha256"))

	app.WriteFile("labs/wide.yaml", localLab("a", "b", "c"))
	app.WriteFile("labs/broken.ini", "[web]\nweb[3:1]\n")
	page.Reload()
	page.Choose("#lab", "wide")
	page.WaitText("#size", "3 actions")
	page.Reload()
	page.WaitText("#size", "3 actions")
	page.AllowStatus(http.StatusUnprocessableEntity)
	page.Choose("#lab", "broken")
	page.WaitText(`#preview [data-error="lab_invalid"]`, "broken.ini:2")
	assert.Regexp(t, `request [0-9a-f-]{36}`, page.Text("#preview [data-error]"))
}

func TestTheRichEditorHighlightsCompletesAndMarksLines(t *testing.T) {
	_, _, page, _ := editing(t, helloPlan)
	if page.Count(".codemirror") == 0 {
		testtool.Missing(t, "the editor's bundle (make editor)")
	}
	const inside = `document.querySelector(".codemirror").shadowRoot.querySelector`
	const begun = "name: hello\nsteps:\n  - id: a\n    run: 'true'\n    "
	page.Fill(editorField, begun)
	page.Keys("idem")
	// CodeMirror accepts nothing from a list that is out of date, or younger than its interactionDelay.
	const offer = `.cm-tooltip-autocomplete:not(.cm-tooltip-autocomplete-disabled) [aria-selected]`
	page.WaitUntil(inside + `("` + offer + ` .cm-completionMatchedText")?.textContent === "idem"`)
	page.WaitUntil(inside + `("` + offer + `")?.textContent.startsWith("idempotent")`)
	page.WaitUntil(`Date.now() - (window.offeredAt ??= Date.now()) >= 75`)
	page.WaitUntil(inside + `(".cm-lint-marker-error")`)
	page.Keys(kb.Tab)
	waitEditor(page, "    idempotent: ")
	page.Keys("true")
	hash, err := plans.Hash([]byte(begun + "idempotent: true"))
	require.NoError(t, err)
	page.WaitText("#hash", hash)
	page.WaitText("#verdict", "Ready to run")
	assert.True(t, browsertest.Eval[bool](page, `Boolean(`+inside+`(".cm-line span[class]") && `+inside+`(".cm-lineNumbers"))`))
	assert.False(t, browsertest.Eval[bool](page, `Boolean(`+inside+`(".cm-lint-marker-error"))`))
}

func TestWithoutTheBundleTheEditorIsATextArea(t *testing.T) {
	app := apptest.Start(t, "")
	admin, page := app.Login(apptest.Admin), signedIn(t, app, apptest.Admin)
	id := admin.SaveDraft(helloPlan)
	// The page is as a build without npm sends it, before any of its scripts has run.
	page.BeforeScripts(`document.addEventListener("readystatechange", () => document.querySelector("[data-bundle]")?.setAttribute("data-bundle", ""))`)
	page.Visit("/plans/" + id)
	page.Fill(".editor textarea", "name: plain\nstesp: []\n")
	page.WaitText(".gutter", "● 2")
	page.Review("editor-plain")
	page.Press("Save")
	page.WaitText("h1", "plain")
	assert.Equal(t, "name: plain\nstesp: []\n", admin.Get("/api/plans/drafts/"+id).Text("yaml"))
}

func TestTwoPeopleSavingAtOnceLoseNothing(t *testing.T) {
	_, admin, page, draft := editing(t, helloPlan)
	page.AllowStatus(http.StatusPreconditionFailed)
	theirs, mine := helloPlan+"# theirs\n", helloPlan+"# mine\n"
	page.Fill(editorField, mine)
	admin.Do(http.MethodPut, draft, apptest.JSON{"yaml": theirs}).Expect(http.StatusOK)
	page.Press("Save")
	page.WaitText("#conflict mark", "# theirs")
	page.Review("editor-conflict")
	page.Reload()
	page.WaitText("#conflict mark", "# theirs")
	waitEditor(page, "# mine")
	assert.Equal(t, theirs, admin.Get(draft).Text("yaml"))

	page.Press("Save mine as a new plan")
	page.WaitGone("#conflict")
	page.WaitText("#saved", "Saved")
	copied := "/api/plans/drafts/" + strings.TrimPrefix(page.Path(), "/plans/")
	assert.Equal(t, []string{theirs, mine}, []string{admin.Get(draft).Text("yaml"), admin.Get(copied).Text("yaml")})

	admin.Do(http.MethodPut, copied, apptest.JSON{"yaml": theirs}).Expect(http.StatusOK)
	page.Fill(editorField, theirs+"# merged\n")
	page.Press("Save")
	page.Press("Save mine over theirs")
	page.Press("Save mine")
	page.WaitGone("#conflict")
	assert.Equal(t, theirs+"# merged\n", admin.Get(copied).Text("yaml"))
}

func TestTextOutlastsTheDeletionOfItsDraft(t *testing.T) {
	_, admin, page, draft := editing(t, helloPlan)
	page.AllowStatus(http.StatusNotFound)
	page.Fill(editorField, helloPlan+"# mine\n")
	admin.Do(http.MethodDelete, draft, nil).Expect(http.StatusNoContent)
	page.Press("Save")
	page.WaitText(`[data-error="not_found"]`, "Duplicate")
	page.Press("More")
	page.Press("Duplicate")
	page.WaitText("#saved", "Saved")
	assert.Equal(t, helloPlan+"# mine\n", admin.Get("/api/plans/drafts/"+strings.TrimPrefix(page.Path(), "/plans/")).Text("yaml"))
}

func TestAStartSendsTheHashThatWasOnScreen(t *testing.T) {
	_, admin, page, draft := editing(t, helloPlan)
	page.AllowStatus(http.StatusPreconditionFailed)
	admin.Do(http.MethodPut, draft, apptest.JSON{"yaml": strings.Replace(helloPlan, "echo hello", "echo unseen", 1)}).Expect(http.StatusOK)
	page.Press("Run")
	page.WaitFor(`[data-error="draft_changed"]`)
	page.WaitText("#conflict mark", "echo unseen")
	page.Press("Run") // nor does insisting start what has not been taken
	page.WaitUntil(`document.activeElement.id === "conflict"`)
	assert.Empty(t, admin.Get("/api/runs").Value("runs"))

	page.Press("Take theirs")
	page.Press("Discard")
	waitEditor(page, "echo unseen")
	page.Press("Run")
	page.WaitText(".terminal", "unseen")
}

func TestUnsavedTextSurvivesAReloadAndTheEndOfALogin(t *testing.T) {
	app, admin, page, draft := editing(t, helloPlan)
	page.AllowStatus(http.StatusUnauthorized)
	page.Fill(editorField, helloPlan+"# not saved\n")
	page.Reload()
	page.WaitFor("#restored")
	waitEditor(page, "# not saved")
	assert.Equal(t, helloPlan, admin.Get(draft).Text("yaml"))

	app.Run(apptest.Password, "runtowerctl", "user", "reset-password", apptest.Admin, "--password-stdin")
	page.WaitFor("#signed-out")
	page.Fill(editorField, helloPlan+"# typed while signed out\n")
	page.Press("Sign in again")
	page.Fill("[name=username]", apptest.Admin)
	page.Fill("[name=password]", apptest.Password)
	page.Press("Sign in")
	page.WaitFor("#restored")
	page.Press("Save")
	page.WaitText("#saved", "Saved")
	assert.Equal(t, helloPlan+"# typed while signed out\n", app.Login(apptest.Admin).Get(draft).Text("yaml"))
	page.Reload()
	assert.Zero(t, page.Count("#restored"))
}

func TestABrokenLabIsNamedAsItsFileIsSpelt(t *testing.T) {
	app := apptest.Start(t, "")
	app.WriteFile("labs/torn.yaml", "assets: [")
	page := signedIn(t, app, apptest.Admin)
	page.AllowStatus(http.StatusUnprocessableEntity)
	page.Visit("/plans/" + app.Login(apptest.Admin).SaveDraft(helloPlan) + "?lab=torn")
	assert.Contains(t, page.Text(`[data-error="lab_invalid"]`), "labs/torn.yaml:")
}
