// Package assets serves a tree of static files, compressed, under a prefix that changes with their
// content. Browsers can so keep them for ever, and scripts can import each other by relative path.
//
// The style sheets under css/ are served as one, app.css, in the order of their names.
package assets

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"io/fs"
	"net/http"
	"path"
	"strconv"
	"strings"
	"sync"

	"github.com/klauspost/compress/gzip"
	"github.com/minio/sha256-simd"
)

// Root is the path below which a Set is served.
const Root = "/static/"

// The system's table of types is not to be relied on, and a module with the wrong one does not load.
var mediaTypes = map[string]string{
	".css": "text/css; charset=utf-8",
	".js":  "text/javascript; charset=utf-8",
	".svg": "image/svg+xml",
}

// Set is a tree of files, and the http.Handler for Root.
type Set struct {
	version string
	files   map[string]*file
}

type file struct {
	plain   []byte
	gzipped func() []byte
}

// Load reads every file of tree.
func Load(tree fs.FS) (*Set, error) {
	set := &Set{files: map[string]*file{}}
	digest := sha256.New()
	err := fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := fs.ReadFile(tree, name)
		fmt.Fprintf(digest, "%s %d %s", name, len(data), data)
		if path.Dir(name) == "css" {
			name = "app.css"
		}
		set.extend(name, data)
		return err
	})
	set.version = hex.EncodeToString(digest.Sum(nil)[:6])
	return set, err
}

func (s *Set) extend(name string, data []byte) {
	f := s.files[name]
	if f == nil {
		f = &file{}
		f.gzipped = sync.OnceValue(func() []byte { return compress(f.plain, gzip.BestCompression) })
		s.files[name] = f
	}
	f.plain = append(f.plain, data...)
}

// URL returns the path of the named file, or "" if there is none.
func (s *Set) URL(name string) string {
	if s.files[name] == nil {
		return ""
	}
	return Root + s.version + "/" + name
}

func (s *Set) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	version, name, _ := strings.Cut(strings.TrimPrefix(r.URL.Path, Root), "/")
	f := s.files[name]
	if f == nil {
		http.NotFound(w, r)
		return
	}
	w.Header().Set("Cache-Control", "public, max-age=31536000, immutable")
	if version != s.version {
		// A page from before an upgrade asks for this. It may use the file, but not keep it.
		w.Header().Set("Cache-Control", "no-store")
	}
	w.Header().Set("Content-Type", mediaTypes[path.Ext(name)])
	send(w, r, http.StatusOK, f.plain, f.gzipped)
}

// Send answers with a body that was made for this request, compressed if the client accepts that.
func Send(w http.ResponseWriter, r *http.Request, status int, body []byte) {
	send(w, r, status, body, func() []byte { return compress(body, gzip.DefaultCompression) })
}

func send(w http.ResponseWriter, r *http.Request, status int, body []byte, gzipped func() []byte) {
	w.Header().Add("Vary", "Accept-Encoding")
	if acceptsGzip(r) {
		body = gzipped()
		w.Header().Set("Content-Encoding", "gzip")
	}
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	w.WriteHeader(status)
	_, _ = w.Write(body) // the client has gone
}

func acceptsGzip(r *http.Request) bool {
	for offer := range strings.SplitSeq(r.Header.Get("Accept-Encoding"), ",") {
		if coding, weight, _ := strings.Cut(strings.ReplaceAll(offer, " ", ""), ";q="); coding == "gzip" {
			return weight == "" || strings.Trim(weight, "0.") != ""
		}
	}
	return false
}

func compress(data []byte, level int) []byte {
	// Only a wrong level or a failing writer gives an error.
	var out bytes.Buffer
	writer, _ := gzip.NewWriterLevel(&out, level)
	_, _ = writer.Write(data)
	_ = writer.Close()
	return out.Bytes()
}
