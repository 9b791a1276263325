package browsertest

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/testtool"
)

type screen struct {
	name          string
	width, height int64
}

var (
	laptop = screen{"laptop", 1360, 850}
	phone  = screen{"phone", 390, 800}
)

// seriousFindings leaves frames out: the only one is the sandboxed report, where no script can run.
const seriousFindings = `axe.run({iframes: false, preload: false, resultTypes: ["violations"]}).then(({violations}) => violations
	.filter((v) => v.impact === "serious" || v.impact === "critical")
	.flatMap((v) => v.nodes.slice(0, 3).map((n) => v.id + " at " + n.target + ": " + n.failureSummary.replaceAll("\n", ""))))`

// atRest holds once the scripts have started and no button is dimmed by a request under way. One
// behind a modal dialog does not count: it may be waiting for that dialog.
const atRest = `"ready" in document.documentElement.dataset &&
	!([...document.querySelectorAll("dialog:modal")].at(-1) ?? document).querySelector("[aria-busy]")`

// Review checks the page once it is at rest: axe-core finds nothing serious on a laptop in the light theme
// or on a phone in the dark one, and nothing sticks out sideways. If screenshots are asked for, it saves
// NAME-SCREEN-THEME.png for both screens in both themes.
func (p *Page) Review(name string) {
	p.t.Helper()
	p.WaitUntil(atRest)
	hasAxe := p.loadAxe()
	folder := os.Getenv("RUNTOWER_TEST_SCREENSHOTS")
	for _, view := range []struct {
		screen
		theme   string
		checked bool
	}{{phone, "dark", true}, {phone, "light", false}, {laptop, "dark", false}, {laptop, "light", true}} {
		if !view.checked && folder == "" {
			continue
		}
		label := fmt.Sprintf("%s-%s-%s", name, view.name, view.theme)
		p.Resize(view.width, view.height)
		p.Prefer(view.theme)
		assert.LessOrEqual(p.t, Eval[int64](p, "document.documentElement.scrollWidth"), view.width, "%s scrolls sideways", label)
		if view.checked && hasAxe {
			for _, finding := range Eval[[]string](p, seriousFindings) {
				p.t.Errorf("%s: %s", label, finding)
			}
		}
		if folder != "" {
			p.saveScreenshot(filepath.Join(folder, label+".png"))
		}
	}
}

func (p *Page) loadAxe() bool {
	p.t.Helper()
	source, err := axeSource()
	if err != nil {
		testtool.Note(p.t, "axe-core (npm ci in controlplane/webui)")
		return false
	}
	if !Eval[bool](p, `"axe" in window`) {
		Eval[bool](p, string(source)+"\n;true")
	}
	return true
}

// axeSource looks in each folder above the test's own, one of which is the module's root.
func axeSource() ([]byte, error) {
	dir, err := os.Getwd()
	for ; err == nil; dir = filepath.Dir(dir) {
		source, missing := os.ReadFile(filepath.Join(dir, "controlplane/webui/node_modules/axe-core/axe.min.js"))
		if missing == nil || dir == filepath.Dir(dir) {
			return source, missing
		}
	}
	return nil, err
}

func (p *Page) saveScreenshot(path string) {
	p.t.Helper()
	picture, err := chromedp.Run(p.ctx, chromedp.FullScreenshot(100))
	require.NoError(p.t, err)
	require.NoError(p.t, os.MkdirAll(filepath.Dir(path), 0o755))
	require.NoError(p.t, os.WriteFile(path, picture, 0o644))
}
