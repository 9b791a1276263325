package webui

import (
	"bytes"
	"html/template"
	"io/fs"
	"net/http"
	"path"
	"strings"
	"sync"

	"github.com/runtower/runtower/controlplane/webui/internal/assets"
)

// renderer holds each page's template, parsed when it is first needed so that start-up does not wait.
type renderer struct {
	templates map[string]func() (*template.Template, error)
}

func newRenderer(static *assets.Set) *renderer {
	r := &renderer{map[string]func() (*template.Template, error){}}
	names, _ := fs.Glob(files, "templates/pages/*.html") // the pattern is well formed
	for _, name := range names {
		r.templates[strings.TrimSuffix(path.Base(name), ".html")] = sync.OnceValues(func() (*template.Template, error) {
			return template.New("layout.html").Funcs(formatters()).Funcs(template.FuncMap{"asset": static.URL}).
				ParseFS(files, "templates/layout.html", "templates/parts/*.html", name)
		})
	}
	return r
}

// send writes nothing if it fails, so that an error page can take the place of the page.
func (r *renderer) send(w http.ResponseWriter, v *visit, route route, p page) error {
	t, err := r.templates[p.template]()
	if err != nil {
		return err
	}
	var body bytes.Buffer
	if err := t.Execute(&body, &view{visit: v, section: route.section, Title: p.title, Version: p.version, Data: p.data}); err != nil {
		return err
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	assets.Send(w, v.Request, p.status(), body.Bytes())
	return nil
}
