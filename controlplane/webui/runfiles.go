package webui

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"path"
	"strings"

	"github.com/runtower/runtower/artifacts"
	"github.com/runtower/runtower/controlplane"
	"github.com/runtower/runtower/controlplane/webui/internal/viewer"
	"github.com/runtower/runtower/runbundle"
)

const filesPerPage = 200

// readArtifact opens a file of the visit's run as the API would, audit row included.
func (v *visit) readArtifact(name string, read func(*io.SectionReader) error) error {
	file, err := v.plane.OpenArtifact(v.caller, v.PathValue("id"), name, false)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	return read(io.NewSectionReader(file, 0, info.Size()))
}

// crumb is a folder on the way to a file.
type crumb struct{ Name, Dir string }

func crumbsOf(name string) []crumb {
	var crumbs []crumb
	dir := ""
	for part := range strings.FieldsFuncSeq(name, func(r rune) bool { return r == '/' }) {
		dir = path.Join(dir, part)
		crumbs = append(crumbs, crumb{part, dir})
	}
	return crumbs
}

func folderTab(v *visit, run *runView) (any, error) {
	listing, err := v.plane.ListArtifacts(v.caller, run.RunID, v.query("dir"), controlplane.Page{Limit: filesPerPage, Cursor: v.query("cursor")})
	return struct {
		artifacts.Listing
		Crumbs []crumb
	}{listing, crumbsOf(v.query("dir"))}, err
}

// fileView is one page of a file.
type fileView struct {
	viewer.Part
	Path   string
	Crumbs []crumb
	// Bytes is the size of the file itself.
	Bytes int64
	// Framed is set for HTML, which is shown in a sandbox instead of as a Part.
	Framed bool
}

func (f *fileView) read(v *visit, file *io.SectionReader) (err error) {
	at := viewer.Position{Offset: int64(v.queryInt("offset")), Line: v.queryInt("line")}
	if v.query("before") != "" {
		at = viewer.Position{Offset: int64(v.queryInt("before")), Backwards: true}
	}
	f.Crumbs, f.Bytes, f.Framed = crumbsOf(f.Path), file.Size(), strings.EqualFold(path.Ext(f.Path), ".html")
	if !f.Framed {
		f.Part, err = viewer.Read(file, f.Path, at)
	}
	return err
}

func fileTab(v *visit, _ *runView) (any, error) { return viewFile(v, v.PathValue("path")) }

func manifestTab(v *visit, _ *runView) (any, error) { return viewFile(v, runbundle.ManifestPath) }

func viewFile(v *visit, name string) (any, error) {
	if v.background() && name != runbundle.ManifestPath {
		return nil, nil // only the run's head is live, and a file is not read without being shown
	}
	view := &fileView{Path: name}
	return view, v.readArtifact(name, func(file *io.SectionReader) error { return view.read(v, file) })
}

func planTab(v *visit, run *runView) (any, error) {
	if v.background() {
		return nil, nil
	}
	text, err := v.plane.RunPlan(v.caller, run.RunID)
	if err != nil {
		return nil, unlessMissing(err)
	}
	view := &fileView{Path: runbundle.PlanDraftPath}
	return view, view.read(v, io.NewSectionReader(bytes.NewReader(text), 0, int64(len(text))))
}

// unlessMissing lets a file that a run need not have show as an empty state.
func unlessMissing(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}
