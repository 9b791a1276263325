package webui

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/runtower/runtower/audit"
	"github.com/runtower/runtower/controlplane"
)

func auditPage(v *visit) (page, error) {
	since, sinceErr := v.queryTime("since")
	until, untilErr := v.queryTime("until")
	if err := cmp.Or(sinceErr, untilErr); err != nil {
		return page{}, err
	}
	list, err := v.plane.SearchAudit(v.Context(), v.caller, controlplane.AuditFilter{
		Actor: v.query("actor"), Actions: v.queryList("action"), Outcome: audit.Outcome(v.query("outcome")),
		RunID: v.query("run_id"), Lab: v.query("lab"), ReasonCode: v.query("reason_code"),
		Since: since, Until: until, Preset: v.query("preset"),
	}, v.paging())
	return page{template: "audit", title: "Audit", data: list}, err
}

// fact is one member of an audit row's target.
type fact struct{ Name, Text string }

// Brief is the text as a summary line has room for.
func (f fact) Brief() string {
	if strings.HasSuffix(f.Name, "_id") || strings.HasSuffix(f.Name, "sha256") {
		return short(f.Text)
	}
	if cut := fmt.Sprintf("%.48s", f.Text); cut != f.Text {
		return cut + "…"
	}
	return f.Text
}

// targetFacts leaves out what is empty, and the run, which gets a link.
func targetFacts(target map[string]any) (facts []fact) {
	for _, name := range slices.Sorted(maps.Keys(target)) {
		text, isText := target[name].(string)
		if !isText {
			text, _ = toJSON(target[name]) // it was read from JSON
		}
		if name != "run_id" && !slices.Contains([]string{"", "null", "{}"}, text) {
			facts = append(facts, fact{name, text})
		}
	}
	return facts
}
