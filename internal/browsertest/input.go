package browsertest

import (
	"fmt"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"
)

// reachable takes candidate elements and gives the middle of the first that a mouse could click now.
const reachable = `((candidates) => {
	if (!("ready" in document.documentElement.dataset) && document.querySelector("script[type=module]")) return null;
	for (const e of candidates) {
		if (e.matches(":disabled, [aria-busy]")) continue;
		e.scrollIntoView({block: "nearest", inline: "nearest"});
		const box = e.getClientRects()[0], x = box.x + box.width / 2, y = box.y + box.height / 2;
		if (e.contains(document.elementFromPoint(x, y))) return [x, y];
	}
	return null;
})`

func (p *Page) click(what, candidates string, count int) {
	p.t.Helper()
	at := await[[2]float64](p, what, reachable+"("+candidates+")")
	for i := range count {
		p.Do(chromedp.MouseClickXY(at[0], at[1], chromedp.ClickCount(i+1)))
	}
}

// Click clicks the first such element that is enabled and not covered.
func (p *Page) Click(selector string) {
	p.t.Helper()
	p.click(selector, visible(selector), 1)
}

// DoubleClick clicks twice without waiting in between.
func (p *Page) DoubleClick(selector string) {
	p.t.Helper()
	p.click(selector, visible(selector), 2)
}

// Press clicks the button, link or summary that has this label, or this first line.
func (p *Page) Press(label string) {
	p.t.Helper()
	p.click("a control labelled "+label, fmt.Sprintf(`%s.filter((e) => (e.ariaLabel ?? e.innerText ?? "").trim().split("\n")[0] === %s)`,
		visible("button, a, summary"), quote(label)), 1)
}

// Fill replaces the text of a field, as pasting would.
func (p *Page) Fill(selector, text string) {
	p.t.Helper()
	p.Click(selector)
	p.Shortcut("a")
	if text == "" {
		p.Keys("\b")
		return
	}
	_, err := chromedp.Call(p.ctx, input.InsertText, input.InsertTextParams{Text: text})
	require.NoError(p.t, err)
}

// Choose picks an option of a select by its value, or sets a field that cannot be typed into.
func (p *Page) Choose(selector, value string) {
	p.t.Helper()
	p.WaitFor("html[data-ready] :is(" + selector + ")")
	took := Eval[bool](p, fmt.Sprintf(`((e, value) => {
		e.value = value;
		for (const type of ["input", "change"]) e.dispatchEvent(new Event(type, {bubbles: true}));
		return e.value === value;
	})(%s[0], %s)`, visible(selector), quote(value)))
	require.True(p.t, took, "%s does not take %q", selector, value)
}

// Keys types into whatever has the focus. Package chromedp/kb names the special keys.
func (p *Page) Keys(keys string) {
	p.t.Helper()
	p.Do(chromedp.KeyEvent(keys))
}

// Shortcut types a key with Control held.
func (p *Page) Shortcut(key string) {
	p.t.Helper()
	p.Do(chromedp.KeyEvent(key, chromedp.KeyModifiers(chromedp.ModifierCtrl)))
}
