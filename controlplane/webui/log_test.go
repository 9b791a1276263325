package webui_test

import (
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/browsertest"
	"github.com/runtower/runtower/runbundle"
)

// liveLog is the log of a run on which the test itself plays the orchestrator.
type liveLog struct {
	t *testing.T
	*os.File
	lock *runbundle.Lock
}

const liveLogPage = "/runs/live/log"

func startLiveLog(t *testing.T, app *apptest.App) liveLog {
	t.Helper()
	bundle := copyIn(t, app, runbundle.Manifest{RunID: "live"}, map[string]string{runbundle.RunLogPath: ""})
	lock, err := bundle.Lock(runbundle.VerbSimulate)
	require.NoError(t, err)
	file, err := os.OpenFile(bundle.Path(runbundle.RunLogPath), os.O_WRONLY|os.O_APPEND, 0)
	require.NoError(t, err)
	t.Cleanup(func() { lock.Release(); _ = file.Close() })
	return liveLog{t, file, lock}
}

func (l liveLog) write(text string) {
	l.t.Helper()
	_, err := l.WriteString(text)
	require.NoError(l.t, err)
}

// numbered gives lines of 100 bytes.
func numbered(from, to int) string {
	var text strings.Builder
	for i := from; i < to; i++ {
		fmt.Fprintf(&text, "line %07d %s\n", i, strings.Repeat(".", 86))
	}
	return text.String()
}

func shownLog(page *browsertest.Page) string {
	return browsertest.Eval[string](page, `document.querySelector("[data-lines]").textContent`)
}

func TestTheLogRendersAsATerminalWouldAndIsPushed(t *testing.T) {
	app := apptest.Start(t, "")
	log, page := startLiveLog(t, app), signedIn(t, app, apptest.Admin)
	page.Visit(liveLogPage)
	page.WaitText("[data-status]", "Live")

	log.write("\x1b[32mgreen\x1b[0m " + markup + "\nfetching 10%\r")
	page.WaitText(".terminal", "10%")
	log.write("fetching 100%\nsplit \xe6\x97")
	page.WaitText(".terminal", "split")
	log.write("\xa5\xe6\x9c\xac \x1b[1")
	page.WaitText(".terminal", "日本")
	log.write(";31mloud\x1b[0m\n")
	page.WaitText(".terminal .ansi-bold", "loud")
	assert.Equal(t, "green "+markup+"\nfetching 100%\nsplit 日本 loud\n", shownLog(page))
	assert.Equal(t, 1, page.Requests("/api/runs/live/"), "one stream, and no polling")

	page.Fill("[data-find]", "LOUD")
	page.WaitText("[data-count]", "1 of 1")
	assert.Equal(t, app.ReadFile("runs/live", runbundle.RunLogPath), readFile(t, page.Download("Download")))
	log.lock.Release()
	page.WaitText("[data-status]", "End of log")
}

func TestTheLogSaysWhenItIsCutOffAndGoesOnWithoutGapOrRepeat(t *testing.T) {
	app := apptest.Start(t, "")
	log, page := startLiveLog(t, app), signedIn(t, app, apptest.Admin)
	page.AllowError("net::ERR_")
	log.write(numbered(0, 10))
	page.Visit(liveLogPage)
	page.WaitText(".terminal", "line 0000009")

	app.Stop()
	page.WaitText("[data-status]", "Connection lost")
	page.WaitFor("#offline")
	page.Review("run-log-lost")
	log.write(numbered(10, 1000))
	app.Start()
	page.WaitText(".terminal", "line 0000999")
	page.WaitGone("#offline")
	assert.Equal(t, numbered(0, 1000), shownLog(page))
}

func TestAHugeLogOpensAtItsTailAndPagesBackInBoundedMemory(t *testing.T) {
	const bound = 1 << 20
	app := apptest.Start(t, "")
	log, page := startLiveLog(t, app), signedIn(t, app, apptest.Admin)
	require.NoError(t, log.Truncate(1<<30)) // a hole, which takes no room
	log.write("\n" + numbered(0, 30000))
	page.Visit(liveLogPage)
	page.WaitText(".terminal", "line 0029999")
	assert.Less(t, len(shownLog(page)), 64<<10)

	for range 8 {
		top := shownLog(page)[:12]
		page.Press("Load earlier lines")
		page.WaitUntil(`!document.querySelector("[data-lines]").textContent.startsWith("` + top + `")`)
		shown := shownLog(page)
		require.Less(t, len(shown), bound)
		require.True(t, strings.Contains(numbered(0, 30000), shown), "the lines are unbroken")
	}
	page.Fill("[data-find]", "line 0000042")
	page.Press("Search earlier")
	page.WaitText("[data-count]", "1 of 1")
	page.Fill("[data-find]", "")

	page.Press("Follow")
	log.write(numbered(30000, 60000))
	page.WaitText(".terminal", "line 0059999")
	assert.Less(t, len(shownLog(page)), bound)
	page.WaitUntil(`((view) => view.scrollHeight - view.scrollTop - view.clientHeight < 4)(document.querySelector(".terminal"))`)
}

func TestTenTabsAllFollowTheLog(t *testing.T) {
	app := apptest.Start(t, "")
	log, first := startLiveLog(t, app), signedIn(t, app, apptest.Admin)
	tabs := []*browsertest.Page{first}
	for len(tabs) < 10 {
		tabs = append(tabs, first.NewTab())
	}
	for _, tab := range tabs {
		tab.Visit(liveLogPage)
		tab.WaitText("[data-status]", "Live")
	}
	log.write("to every tab\n")
	for _, tab := range tabs {
		tab.WaitText(".terminal", "to every tab")
		tab.AllowStatusFromNow(http.StatusUnauthorized) // for a refresh that the sign-out overtakes
	}
	tabs[9].Press("Sign out")
	tabs[0].WaitFor("#signed-out")
	tabs[0].WaitText("[data-status]", "Disconnected")
}
