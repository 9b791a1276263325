package webui

import (
	"html/template"
	"io"
	"slices"
	"time"

	"github.com/runtower/runtower/controlplane/webui/internal/viewer"
	"github.com/runtower/runtower/runbundle"
)

// maxReport is the largest report.json that is made into tables.
const maxReport = 32 << 20

func reportTab(v *visit, run *runView) (any, error) {
	if run.Running() || run.State == runbundle.StateBuilt {
		return nil, nil
	}
	name := runbundle.ReportHTMLPath
	if v.query("view") == "tables" {
		name = runbundle.ReportJSONPath
	}
	report := struct {
		viewer.Document
		Path string
		// Unreadable is set for JSON that is too large for tables, or of the wrong shape.
		Unreadable bool
	}{Path: name}
	err := v.readArtifact(name, func(file *io.SectionReader) error {
		if name == runbundle.ReportHTMLPath {
			return nil
		}
		data, err := io.ReadAll(io.LimitReader(file, maxReport))
		var shapeErr error
		report.Document, shapeErr = viewer.Tabulate(data, v.query("table"), v.queryInt("from"))
		report.Unreadable = shapeErr != nil
		return err
	})
	if err != nil {
		return nil, unlessMissing(err)
	}
	return report, nil
}

// reportCell shows a time and a state as every other page does, and anything else as it is.
func reportCell(cell viewer.Cell) template.HTML {
	if t, err := time.Parse(time.RFC3339, cell.Text); err == nil {
		return fullTime(t)
	}
	if slices.Contains([]string{"status", "state", "outcome", "verdict"}, cell.Name) && look(cell.Text) != "unknown" {
		return badge(cell.Text)
	}
	return template.HTML(template.HTMLEscapeString(cell.Text))
}
