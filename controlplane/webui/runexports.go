package webui

import (
	"github.com/runtower/runtower/artifacts/export"
	"github.com/runtower/runtower/controlplane"
)

// previewPaths is how many paths of each kind an export's preview lists.
const previewPaths = 200

func exportsTab(v *visit, run *runView) (any, error) {
	list, err := v.plane.ListExports(v.caller, run.RunID, v.paging())
	content := struct {
		controlplane.ExportList
		Choices controlplane.ExportChoices
		// Chosen is what the address asks for, as far as that is allowed now.
		Chosen export.Contents
		// Preview is nil if the page on screen has it already.
		Preview        *controlplane.ExportPreview
		PreviewFailure *controlplane.Error
	}{ExportList: list, Choices: v.plane.ExportChoices(v.caller, run.RunID)}
	content.Chosen = export.Contents{
		IncludeQuarantine:     v.query("include_quarantine") == "true" && content.Choices.AllowQuarantine && content.Choices.QuarantineOpen,
		IncludeBinaryEvidence: v.query("include_binary_evidence") == "true" && content.Choices.AllowBinaryEvidence,
	}
	if err != nil || run.onScreen || run.Running() || !run.MayAct {
		return content, err
	}
	if preview, err := v.plane.PreviewExport(v.caller, run.RunID, content.Chosen, previewPaths); err != nil {
		content.PreviewFailure = controlplane.AsError(err)
	} else {
		content.Preview = &preview
	}
	return content, nil
}

// exclusion says why a path stays out of an export.
func exclusion(reason string) string {
	switch reason {
	case export.ExcludedQuarantine:
		return "Quarantine: output from before redaction"
	case export.ExcludedStaging:
		return "Unfinished work, which is never exported"
	case export.ExcludedBinaryEvidence:
		return "Binary evidence, which cannot be redacted"
	case export.ExcludedNotRegular:
		return "A link or a special file"
	default:
		return words(reason)
	}
}
