package browsertest

import (
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/domsnapshot"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"
)

// Upload chooses a file in a file field, which may be hidden.
func (p *Page) Upload(selector, path string) {
	p.t.Helper()
	p.Do(chromedp.SetUploadFiles(selector, []string{path}))
}

// Download presses the control with this label, and returns the path of the file that it brings.
func (p *Page) Download(label string) (path string) {
	p.t.Helper()
	folder := p.t.TempDir()
	_, err := chromedp.CallBrowser(p.ctx, browser.SetDownloadBehavior, browser.SetDownloadBehaviorParams{
		Behavior: "allow", DownloadPath: folder, BrowserContextID: chromedp.FromContext(p.ctx).BrowserContextID,
	})
	require.NoError(p.t, err)
	p.Press(label)
	require.Eventually(p.t, func() bool {
		files, _ := os.ReadDir(folder)
		if len(files) != 1 || strings.HasPrefix(files[0].Name(), ".") || strings.HasSuffix(files[0].Name(), ".crdownload") {
			return false
		}
		path = filepath.Join(folder, files[0].Name())
		return true
	}, patience, 25*time.Millisecond, "%s brings no file", label)
	return path
}

// WaitFrame waits for a frame of the page to hold text. No script can look into a sandboxed one.
func (p *Page) WaitFrame(text string) {
	p.t.Helper()
	require.Eventually(p.t, func() bool {
		snapshot, err := chromedp.Call(p.ctx, domsnapshot.CaptureSnapshot, domsnapshot.CaptureSnapshotParams{ComputedStyles: []string{"display"}})
		if err != nil {
			return false
		}
		for _, frame := range snapshot.Documents[1:] {
			for _, i := range frame.Layout.Text {
				if i >= 0 && strings.Contains(snapshot.Strings[i], text) {
					return true
				}
			}
		}
		return false
	}, patience, 100*time.Millisecond, "no frame shows %q", text)
}

// BeforeScripts runs source in each page that is loaded from now on, before the page's own scripts.
func (p *Page) BeforeScripts(source string) {
	p.t.Helper()
	_, err := chromedp.Call(p.ctx, page.AddScriptToEvaluateOnNewDocument, page.AddScriptToEvaluateOnNewDocumentParams{Source: source})
	require.NoError(p.t, err)
}

// InZone puts the browser in a time zone, such as "Asia/Tokyo".
func (p *Page) InZone(zone string) {
	p.t.Helper()
	_, err := chromedp.Call(p.ctx, emulation.SetTimezoneOverride, emulation.SetTimezoneOverrideParams{TimezoneID: zone})
	require.NoError(p.t, err)
}
