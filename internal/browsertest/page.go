package browsertest

import (
	"context"
	"encoding/json"
	"fmt"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"
)

// Page is one browser tab. Its selectors are CSS.
type Page struct {
	t       *testing.T
	ctx     context.Context
	baseURL string
	watcher *watcher
}

func newPage(t *testing.T, parent context.Context, baseURL string, options ...chromedp.ContextOption) *Page {
	t.Helper()
	w := &watcher{origins: []string{baseURL}}
	ctx, cancel := chromedp.NewContext(parent, append(options, chromedp.WithListener(w.observe))...)
	p := &Page{t: t, ctx: ctx, baseURL: baseURL, watcher: w}
	t.Cleanup(func() {
		for _, fault := range w.unexpected() {
			t.Errorf("browser: %s", fault)
		}
		cancel()
	})
	require.NoError(t, chromedp.Do(ctx))
	go func() {
		// The only native dialog is the warning about unsaved text, and the tests mean to leave.
		for _, err := range chromedp.Events(ctx, page.JavascriptDialogOpening) {
			if err != nil {
				return
			}
			_, _ = chromedp.Call(ctx, page.HandleJavaScriptDialog, page.HandleJavaScriptDialogParams{Accept: true})
		}
	}()
	p.Resize(laptop.width, laptop.height)
	return p
}

// NewTab opens another page with the same cookies and storage.
func (p *Page) NewTab() *Page {
	p.t.Helper()
	return newPage(p.t, p.ctx, p.baseURL)
}

// Do runs chromedp actions, for what the other methods do not cover.
func (p *Page) Do(actions ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	ctx, cancel := context.WithTimeout(p.ctx, patience)
	defer cancel()
	require.NoError(p.t, chromedp.Do(ctx, actions...))
}

// Visit loads a path of the site, and waits until its scripts have started.
func (p *Page) Visit(path string) {
	p.t.Helper()
	p.Do(chromedp.Navigate(p.baseURL + path))
	p.WaitFor("html[data-ready]")
}

// Reload loads the page again.
func (p *Page) Reload() {
	p.t.Helper()
	p.Do(chromedp.Reload())
	p.WaitFor("html[data-ready]")
}

// SignIn goes through the sign-in form.
func (p *Page) SignIn(username, password string) {
	p.t.Helper()
	p.Visit("/login?next=/status")
	p.Fill("[name=username]", username)
	p.Fill("[name=password]", password)
	p.Press("Sign in")
	p.WaitFor("html[data-ready] body[data-user]")
}

// Resize sets the size of the viewport.
func (p *Page) Resize(width, height int64) {
	p.t.Helper()
	p.Do(chromedp.EmulateViewport(width, height))
}

// Prefer makes the system's colour scheme "light" or "dark".
func (p *Page) Prefer(scheme string) {
	p.t.Helper()
	_, err := chromedp.Call(p.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
		Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}},
	})
	require.NoError(p.t, err)
}

// Eval returns the value of a JavaScript expression, awaited if it is a promise.
func Eval[T any](p *Page, expression string) T {
	p.t.Helper()
	value, err := evaluate[T](p, expression)
	require.NoError(p.t, err, expression)
	return value
}

func evaluate[T any](p *Page, expression string) (T, error) {
	ctx, cancel := context.WithTimeout(p.ctx, patience)
	defer cancel()
	return chromedp.Run(ctx, chromedp.Evaluate[T](expression, chromedp.EvalAwaitPromise))
}

// WaitUntil waits for a JavaScript expression to be truthy, across page loads.
func (p *Page) WaitUntil(expression string) {
	p.t.Helper()
	await[bool](p, expression, "("+expression+") ? true : null")
}

// await evaluates expression until it is not null. An error counts as null, since a page load
// destroys the context of an evaluation.
func await[T any](p *Page, what, expression string) T {
	p.t.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(25 * time.Millisecond) {
		value, err := evaluate[*T](p, expression)
		if err == nil && value != nil {
			return *value
		}
		if time.Now().After(deadline) {
			text, _ := evaluate[string](p, `location.href + "\n" + document.body.innerText.slice(0, 3000)`)
			p.t.Fatalf("gave up waiting for %s (last error: %v) on %s", what, err, text)
		}
	}
}

// visible is an expression for the list of rendered elements that match selector.
func visible(selector string) string {
	return fmt.Sprintf("[...document.querySelectorAll(%s)].filter((e) => e.checkVisibility())", quote(selector))
}

func quote(s string) string {
	literal, _ := json.Marshal(s)
	return string(literal)
}

// WaitFor waits for a visible element.
func (p *Page) WaitFor(selector string) {
	p.t.Helper()
	p.WaitUntil(visible(selector) + ".length")
}

// WaitGone waits until no such element is visible.
func (p *Page) WaitGone(selector string) {
	p.t.Helper()
	p.WaitUntil(visible(selector) + ".length === 0")
}

// WaitText waits for a visible element whose text contains text.
func (p *Page) WaitText(selector, text string) {
	p.t.Helper()
	p.WaitUntil(fmt.Sprintf("%s.some((e) => e.innerText.includes(%s))", visible(selector), quote(text)))
}

// Text returns the text of the first visible element, once there is one.
func (p *Page) Text(selector string) string {
	p.t.Helper()
	return await[string](p, selector, visible(selector)+"[0]?.innerText ?? null")
}

// Count returns how many such elements are visible now.
func (p *Page) Count(selector string) int {
	p.t.Helper()
	return Eval[int](p, visible(selector)+".length")
}

// Path returns the path and query of the page's address.
func (p *Page) Path() string {
	p.t.Helper()
	return Eval[string](p, "location.pathname + location.search")
}
