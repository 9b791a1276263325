package browsertest

import (
	"fmt"
	"time"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"
)

// aim takes candidate elements and gives the middle of the first that a mouse could click now. A live
// page may move before the click comes, so one that lands elsewhere is swallowed and marked as missed.
const aim = `((candidates) => {
	if (!("ready" in document.documentElement.dataset) && document.querySelector("script[type=module]")) return null;
	for (const e of candidates) {
		if (e.matches(":disabled, [aria-busy], form[aria-busy] [type=submit]")) continue;
		e.scrollIntoView({block: "nearest", inline: "nearest"});
		const box = e.getClientRects()[0], x = box.x + box.width / 2, y = box.y + box.height / 2;
		if (!e.contains(document.elementFromPoint(x, y))) continue;
		window.shot?.over.abort();
		const shot = window.shot = {over: new AbortController(), missed: false};
		for (const type of ["mousedown", "click"]) addEventListener(type, (event) => {
			shot.missed ||= !e.contains(event.target);
			if (shot.missed) {
				event.preventDefault();
				event.stopImmediatePropagation();
			} else if (type === "click") shot.over.abort();
		}, {capture: true, signal: shot.over.signal});
		return [x, y];
	}
	return null;
})`

func (p *Page) click(what, candidates string, count int) {
	p.t.Helper()
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); {
		at := await[[2]float64](p, what, aim+"("+candidates+")")
		for i := range count {
			p.Do(chromedp.MouseClickXY(at[0], at[1], chromedp.ClickCount(i+1)))
		}
		// An error means that the click has led to another page.
		if missed, _ := evaluate[bool](p, "window.shot?.over.abort(), window.shot?.missed === true"); !missed {
			return
		}
	}
	p.t.Fatalf("%s moves away from every click", what)
}

// Click clicks the first such element that is enabled and not covered.
func (p *Page) Click(selector string) {
	p.t.Helper()
	p.click(selector, visible(selector), 1)
}

// dropStrayClick swallows the second half of a double click in a page at which nothing was aimed.
const dropStrayClick = `for (const type of ["mousedown", "click"]) addEventListener(type, (event) => {
	if (event.detail < 2 || window.shot) return;
	event.preventDefault();
	event.stopImmediatePropagation();
}, true)`

// DoubleClick clicks twice without waiting in between. If the first click has already led to another
// page, the second does nothing there.
func (p *Page) DoubleClick(selector string) {
	p.t.Helper()
	p.BeforeScripts(dropStrayClick)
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
