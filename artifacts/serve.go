package artifacts

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"unicode"
)

const (
	// reasonRangeInvalid means that the Range header asks for bytes that the file does not have; ask again from its start.
	reasonRangeInvalid = "range_not_satisfiable"
	// reasonFileChanged means that the file is no longer the one that the request's If-Match names; fetch it again.
	reasonFileChanged = "artifact_changed"
	// reasonUnreadable means that the file could not be read; check the permissions of the run's folder.
	reasonUnreadable = "artifact_unreadable"
)

// sandbox gives a document an origin of its own, and no scripts, forms or fetches.
// Inline styles and data: images are all that a self-contained report needs.
const sandbox = "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:; font-src data:; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'self'"

// Serve answers a GET or HEAD with file, honouring Range, and leaves it open. The content type
// follows from the extension alone, and HTML is sandboxed. The file is an attachment if the
// query has download=1, or if its type is not one to show.
func Serve(w http.ResponseWriter, r *http.Request, file *os.File) {
	info, err := file.Stat()
	if err != nil {
		writeError(w, http.StatusInternalServerError, reasonUnreadable, "the file could not be read")
		return
	}
	mediaType, showable := contentType(info.Name())
	header := w.Header()
	header.Set("Content-Type", mediaType)
	header.Set("Content-Disposition", disposition(info.Name(), showable && !IsDownload(r)))
	header.Set("Content-Security-Policy", sandbox)
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("X-Frame-Options", "SAMEORIGIN")
	header.Set("Cross-Origin-Resource-Policy", "same-origin")
	header.Set("Referrer-Policy", "no-referrer")
	header.Set("Cache-Control", "no-store")
	header.Set("ETag", fmt.Sprintf(`"%x-%x"`, info.ModTime().UnixNano(), info.Size()))
	http.ServeContent(&jsonErrors{ResponseWriter: w}, r, "", info.ModTime(), file)
}

// IsDownload reports whether r asks for a file as an attachment.
func IsDownload(r *http.Request) bool {
	value := r.URL.Query().Get("download")
	return value == "1" || value == "true"
}

func contentType(name string) (mediaType string, showable bool) {
	switch strings.ToLower(filepath.Ext(name)) {
	case ".json":
		return "application/json", true
	case ".jsonl":
		return "application/x-ndjson", true
	case ".html":
		return "text/html; charset=utf-8", true
	case ".md":
		return "text/markdown; charset=utf-8", true
	case ".csv":
		return "text/csv; charset=utf-8", true
	case ".txt", ".log", ".yaml", ".yml", ".xml": // as XML, a file could be a page
		return "text/plain; charset=utf-8", true
	case ".parquet":
		return "application/vnd.apache.parquet", false
	case ".zip":
		return "application/zip", false
	case ".zst":
		return "application/zstd", false
	}
	return "application/octet-stream", false
}

// disposition gives the name twice, as RFC 6266 advises: in plain ASCII, and exactly.
func disposition(name string, inline bool) string {
	var plain, exact strings.Builder
	for _, r := range name {
		switch {
		case r < unicode.MaxASCII && (unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune("._-", r)):
			plain.WriteRune(r)
			exact.WriteRune(r)
		case unicode.Is(unicode.Bidi_Control, r): // could make one extension look like another
			plain.WriteByte('_')
			exact.WriteByte('_')
		default:
			plain.WriteByte('_')
			for _, b := range []byte(string(r)) {
				fmt.Fprintf(&exact, "%%%02X", b)
			}
		}
	}
	value := `attachment; filename="` + plain.String() + `"`
	if inline {
		value = `inline; filename="` + plain.String() + `"`
	}
	if exact.String() != plain.String() {
		value += "; filename*=UTF-8''" + exact.String()
	}
	return value
}

// jsonErrors replaces the plain-text refusals of http.ServeContent.
type jsonErrors struct {
	http.ResponseWriter
	refused bool
}

func (w *jsonErrors) WriteHeader(status int) {
	w.refused = status >= http.StatusBadRequest
	switch {
	case !w.refused:
		w.ResponseWriter.WriteHeader(status)
	case status == http.StatusRequestedRangeNotSatisfiable:
		writeError(w.ResponseWriter, status, reasonRangeInvalid, "the file does not have the bytes that Range asks for")
	case status == http.StatusPreconditionFailed:
		writeError(w.ResponseWriter, status, reasonFileChanged, "the file has changed")
	default:
		writeError(w.ResponseWriter, status, reasonUnreadable, "the file could not be read")
	}
}

func (w *jsonErrors) Write(p []byte) (int, error) {
	if w.refused {
		return len(p), nil
	}
	return w.ResponseWriter.Write(p)
}

// ReadFrom copies in large pieces. The server's own takes 32 KiB at a time wherever it cannot use
// sendfile, which is over TLS and on a Unix socket.
func (w *jsonErrors) ReadFrom(r io.Reader) (int64, error) {
	size := int64(256 << 10)
	if part, ok := r.(*io.LimitedReader); ok {
		size = max(min(size, part.N), 1)
	}
	return io.CopyBuffer(struct{ io.Writer }{w.ResponseWriter}, r, make([]byte, size))
}

func writeError(w http.ResponseWriter, status int, reasonCode, message string) {
	w.Header().Del("Content-Disposition")
	writeJSON(w, status, map[string]any{"error": map[string]any{
		"http_status": status, "reason_code": reasonCode, "message": message, "details": map[string]any{},
	}})
}

func writeJSON(w http.ResponseWriter, status int, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // fails only if the client has gone
}
