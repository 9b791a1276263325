// Package browsertest drives the console in Chromium.
//
// A test fails when its page logs an error, breaks the content security policy or asks another host
// for anything. Every method waits for what it needs, and ends the test if that never comes. A package
// that uses it calls Shutdown from TestMain.
//
// With RUNTOWER_TEST_SCREENSHOTS naming a folder, Page.Review saves pictures there.
package browsertest

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/testtool"
)

// patience is long, because tests share their machine with other tests.
const patience = 60 * time.Second

// shared is the browser of the whole test binary: starting one costs more than most tests do.
var shared struct {
	once sync.Once
	ctx  context.Context
	stop func()
	err  error
}

// Programs lists the names under which Chromium is looked for.
func Programs() []string {
	return []string{"chromium", "chromium-browser", "google-chrome"}
}

// Launch starts a browser, which runs until stop is called.
func Launch(program string, extra ...chromedp.ExecAllocatorOption) (ctx context.Context, stop func(), err error) {
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(program), chromedp.StartTimeout(patience), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-proxy-server", true),
		// A sandboxed frame stays in its page's process, where its errors and requests are seen too.
		// The other features start processes for each window that no test looks at.
		chromedp.Flag("disable-features", "IsolateSandboxedIframes,Translate,SpareRendererForSitePerProcess,"+
			"PreloadTopChromeWebUI,InitialWebUI,WebUIOmniboxPopup,WebUIOmniboxAimPopup"),
		chromedp.Flag("force-prefers-reduced-motion", true), // without a GPU, a spinner costs a core's share
		// No name but the loopback's resolves, so nothing leaves the machine even if a page tries.
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1"))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox)
	}
	ctx, release := chromedp.NewExecAllocator(context.Background(), append(options, extra...)...)
	ctx, cancel := chromedp.NewContext(ctx)
	stop = func() { cancel(); release() }
	if err := chromedp.Do(ctx); err != nil {
		stop()
		return nil, nil, err
	}
	return ctx, stop, nil
}

// Shutdown closes the shared browser, if a test started it.
func Shutdown() {
	if shared.stop != nil {
		shared.stop()
	}
}

// Open returns a blank page for the site at baseURL, with cookies and storage of its own. It accepts
// any certificate.
func Open(t *testing.T, baseURL string) *Page {
	t.Helper()
	program := testtool.Need(t, Programs()...)
	shared.once.Do(func() { shared.ctx, shared.stop, shared.err = Launch(program, chromedp.IgnoreCertErrors) })
	require.NoError(t, shared.err)
	return newPage(t, shared.ctx, baseURL, chromedp.WithNewBrowserContext())
}

// OpenTrusting is Open in a browser of its own that checks certificates, and trusts the CA in caFile
// as a user would make it.
func OpenTrusting(t *testing.T, baseURL, caFile string) *Page {
	t.Helper()
	program, certutil := testtool.Need(t, Programs()...), testtool.Need(t, "certutil")
	home := t.TempDir()
	store := filepath.Join(home, ".pki", "nssdb")
	require.NoError(t, os.MkdirAll(store, 0o700))
	for _, args := range [][]string{{"-N", "--empty-password"}, {"-A", "-t", "C,,", "-n", "Runtower", "-i", caFile}} {
		out, err := exec.Command(certutil, append(args, "-d", "sql:"+store)...).CombinedOutput()
		require.NoError(t, err, "%s", out)
	}
	ctx, stop, err := Launch(program, chromedp.Env("HOME="+home))
	require.NoError(t, err)
	t.Cleanup(stop)
	return newPage(t, ctx, baseURL)
}
