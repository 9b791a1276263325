package api

import (
	"net/http"
	"strings"

	"github.com/klauspost/compress/gzhttp"

	"github.com/runtower/runtower/artifacts"
	"github.com/runtower/runtower/controlplane"
)

func listArtifacts(c *call) error { return c.listDirectory(c.query().text("dir")) }

func (c *call) listDirectory(dir string) error {
	q := c.query()
	page := q.page()
	if q.err != nil {
		return q.err
	}
	return c.ok(c.plane.ListArtifacts(c.caller, c.param("id"), dir, page))
}

// readArtifact hands on the path as it came, never cleaned, so that the policy sees and refuses a "..".
func readArtifact(c *call) error {
	path := strings.TrimPrefix(c.param("path"), "/")
	if path == "" || strings.HasSuffix(path, "/") {
		return c.listDirectory(path)
	}
	file, err := c.plane.OpenArtifact(c.caller, c.param("id"), path, artifacts.IsDownload(c.r))
	if err != nil {
		return err
	}
	defer file.Close()
	serve := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { artifacts.Serve(w, r, file) })
	// A report in the console's frame is part of a page. Downloads stay as they are, for Range and speed.
	if c.r.Header.Get("Sec-Fetch-Dest") == "iframe" {
		serve = gzhttp.GzipHandler(serve)
	}
	c.whileSignedIn(func() { serve(c.w, c.r) })
	return nil
}

func quarantineAccess(c *call) error {
	var body struct {
		Enabled *bool  `json:"enabled"`
		Reason  string `json:"reason"`
	}
	if err := c.decode(&body); err != nil {
		return err
	}
	if body.Enabled == nil {
		return controlplane.Invalidf("the field \"enabled\" is required")
	}
	return c.ok(map[string]bool{"enabled": *body.Enabled}, c.plane.SetQuarantineAccess(c.caller, *body.Enabled, body.Reason))
}
