package webui

import (
	"cmp"
	"slices"

	"github.com/runtower/runtower/controlplane"
)

const blankPlan = `name: new-plan
description: What this plan shows.
steps:
  - id: hello
    run: echo "hello from $RUNTOWER_ASSET_ID"
`

func plansPage(v *visit) (page, error) {
	list, err := v.plane.ListDrafts(v.caller, v.paging())
	if err != nil {
		return page{}, err
	}
	samples, err := v.plane.Samples(v.caller)
	blank := controlplane.Sample{Name: "Blank plan", Description: "One step, to write your own from.", YAML: blankPlan}
	return page{template: "plans", title: "Plans", data: struct {
		controlplane.DraftList
		Samples []controlplane.Sample
	}{list, append(samples, blank)}}, err
}

func editorPage(v *visit) (page, error) {
	draft, err := v.plane.GetDraft(v.caller, v.PathValue("id"))
	if err != nil {
		return page{}, err
	}
	labs, err := v.plane.LabNames(v.caller)
	lab := v.query("lab")
	if lab != "" && !slices.Contains(labs, lab) {
		// Another lab must not stand in for the one that the link named: the plan would run there.
		return page{}, controlplane.NotFound("lab")
	}
	return page{template: "editor", title: cmp.Or(draft.Name, "Unnamed plan"), data: struct {
		Draft controlplane.Draft
		Labs  []string
		Lab   string
	}{draft, labs, cmp.Or(lab, likeliestLab(v.caller, labs))}}, err
}

// likeliestLab prefers a lab that the caller may act on, and among those the one named "default".
func likeliestLab(caller *controlplane.Caller, labs []string) string {
	if own := slices.DeleteFunc(slices.Clone(labs), func(lab string) bool { return !caller.MayActOn(lab) }); len(own) > 0 {
		labs = own
	}
	switch {
	case slices.Contains(labs, "default"):
		return "default"
	case len(labs) > 0:
		return labs[0]
	default:
		return ""
	}
}
