package webui

import (
	"fmt"
	"html/template"
	"strings"

	"github.com/runtower/runtower/runbundle"
)

// look maps any state of any area to the few that have an icon and a colour.
func look(state any) string {
	switch name := strings.ToLower(fmt.Sprint(state)); name {
	case "success", "partial", "failed", "running", "cancelled", "interrupted", "skipped", "pending", "built":
		return name
	case "ok", "up", "met", "ready", "allowed", "succeeded", "valid":
		return "success"
	case "warn", "degraded", "paused", "missed", "no_match", "no_telemetry", "gateway_off":
		return "partial"
	case "critical", "down", "blocked", "denied", "damaged", "expired", "revoked":
		return "failed"
	case "off":
		return "cancelled"
	case "not_run":
		return "skipped"
	}
	return "unknown"
}

// stageState tells a stage whose failure only makes its run partial, or that was cancelled, from one that failed.
func stageState(stage runbundle.StageOutcome) string {
	switch {
	case stage.Status != runbundle.StageFailed:
		return string(stage.Status)
	case stage.ReasonCode == runbundle.ReasonRunCancelled, stage.ReasonCode == runbundle.ReasonStageCancelled:
		return "cancelled"
	case stage.FailMode == runbundle.WarnAndSkip:
		return "partial"
	default:
		return "failed"
	}
}

func icon(name, class string) template.HTML {
	return template.HTML(fmt.Sprintf(`<svg class="icon %s" aria-hidden="true"><use href="#i-%s"/></svg>`,
		template.HTMLEscapeString(class), template.HTMLEscapeString(name)))
}

// stateIcon is a state's icon alone, for where its name stands beside it.
func stateIcon(state any) template.HTML {
	return icon(look(state), "is-"+look(state))
}

// badge shows a state as an icon and a word, which is the state's own unless a label is given.
func badge(state any, label ...string) template.HTML {
	text := words(state)
	if len(label) > 0 {
		text = label[0]
	}
	return template.HTML(fmt.Sprintf(`<span class="badge is-%s">%s%s</span>`, look(state), stateIcon(state), template.HTMLEscapeString(text)))
}
