package browsertest

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
)

// watcher collects what a page must not do. The browser logs a breach of the content security policy
// and a failed request as errors.
type watcher struct {
	mu       sync.Mutex
	origins  []string
	allowed  []string
	faults   []string
	requests []string
}

func (w *watcher) observe(event any) {
	w.mu.Lock()
	defer w.mu.Unlock()
	switch e := event.(type) {
	case *log.EventEntryAdded:
		if e.Entry.Level == "error" {
			w.faults = append(w.faults, e.Entry.Text+" "+e.Entry.URL)
		}
	case *runtime.EventConsoleAPICalled:
		if e.Type == "error" && len(e.Args) > 0 {
			w.faults = append(w.faults, fmt.Sprintf("console.error: %s%s", e.Args[0].Value, e.Args[0].Description))
		}
	case *runtime.EventExceptionThrown:
		fault := e.ExceptionDetails.Text
		if thrown := e.ExceptionDetails.Exception; thrown != nil {
			fault += " " + thrown.Description
		}
		w.faults = append(w.faults, fault)
	case *network.EventRequestWillBeSent:
		w.requests = append(w.requests, e.Request.Method+" "+e.Request.URL)
		if w.outside(e.Request.URL) {
			w.faults = append(w.faults, "outside request: "+e.Request.URL)
		}
	}
}

func (w *watcher) outside(url string) bool {
	return !strings.HasPrefix(url, "data:") && !strings.HasPrefix(url, "blob:") &&
		!slices.ContainsFunc(w.origins, func(origin string) bool { return strings.HasPrefix(url, origin+"/") })
}

func (w *watcher) unexpected() []string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(w.faults), func(fault string) bool {
		return slices.ContainsFunc(w.allowed, func(text string) bool { return strings.Contains(fault, text) })
	})
}

// AllowStatus lets requests be answered with this error status, which the browser logs.
func (p *Page) AllowStatus(status int) {
	p.AllowError(fmt.Sprintf("status of %d", status))
}

// AllowStatusFromNow is AllowStatus, except that the errors logged so far still fail the test.
func (p *Page) AllowStatusFromNow(status int) {
	p.t.Helper()
	for _, fault := range p.watcher.unexpected() {
		p.t.Errorf("browser: %s", fault)
	}
	p.AllowStatus(status)
}

// AllowError lets the page log errors that contain text.
func (p *Page) AllowError(text string) {
	p.watcher.mu.Lock()
	defer p.watcher.mu.Unlock()
	p.watcher.allowed = append(p.watcher.allowed, text)
}

// AllowOrigin lets the page go to another server of the test, such as an identity provider.
func (p *Page) AllowOrigin(origin string) {
	p.watcher.mu.Lock()
	defer p.watcher.mu.Unlock()
	p.watcher.origins = append(p.watcher.origins, origin)
}

// Requests counts the requests so far whose "METHOD URL" contains text.
func (p *Page) Requests(text string) int {
	p.watcher.mu.Lock()
	defer p.watcher.mu.Unlock()
	n := 0
	for _, request := range p.watcher.requests {
		if strings.Contains(request, text) {
			n++
		}
	}
	return n
}
