package webui

import (
	"io"
	"path"
	"slices"
	"strings"

	"github.com/runtower/runtower/controlplane"
	"github.com/runtower/runtower/controlplane/webui/internal/viewer"
)

// outputTail is how much of the end of each output file an action's page shows.
const outputTail = 12 << 10

// output is the end of one of an attempt's files.
type output struct {
	Name, Path, Text string
	Size             int64
	Cut              bool
	Failure          *controlplane.Error
}

func actionTab(v *visit, run *runView) (any, error) {
	action, err := v.plane.RunAction(v.caller, run.RunID, v.PathValue("action"))
	content := struct {
		controlplane.RunAction
		// Shown is the attempt that the address names, or else the last.
		Shown   *controlplane.Attempt
		Outputs []output
	}{RunAction: action}
	if err != nil || len(action.Attempts) == 0 {
		return content, err
	}
	content.Shown = &action.Attempts[len(action.Attempts)-1]
	if i := slices.IndexFunc(action.Attempts, func(a controlplane.Attempt) bool { return a.Attempt.Attempt == v.queryInt("attempt") }); i >= 0 {
		content.Shown = &action.Attempts[i]
	}
	for _, file := range content.Shown.Files {
		if path.Ext(file.Name) != ".txt" || file.Size == 0 {
			continue
		}
		out := output{Name: strings.TrimSuffix(file.Name, ".txt"), Path: file.Path, Size: file.Size}
		if err := v.readArtifact(file.Path, func(file *io.SectionReader) (err error) {
			out.Text, out.Cut, err = viewer.Tail(file, outputTail)
			return err
		}); err != nil {
			out.Failure = controlplane.AsError(err)
		}
		content.Outputs = append(content.Outputs, out)
	}
	return content, nil
}
