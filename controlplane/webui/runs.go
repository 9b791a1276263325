package webui

import (
	"cmp"

	"github.com/runtower/runtower/controlplane"
	"github.com/runtower/runtower/runbundle"
)

func runsPage(v *visit) (page, error) {
	since, sinceErr := v.queryTime("since")
	until, untilErr := v.queryTime("until")
	labs, labsErr := v.plane.LabNames(v.caller)
	if err := cmp.Or(sinceErr, untilErr, labsErr); err != nil {
		return page{}, err
	}
	filter := controlplane.RunFilter{
		Lab: v.query("lab"), Plan: v.query("plan"), Label: v.query("label"), User: v.query("user"), Asset: v.query("asset"),
		Since: since, Until: until,
	}
	for _, state := range v.queryList("state") {
		filter.States = append(filter.States, runbundle.State(state))
	}
	list, err := v.plane.ListRuns(v.caller, filter, v.paging())
	return page{template: "runs", title: "Runs", data: struct {
		controlplane.RunList
		States []runbundle.State
		Labs   []string
	}{list, runbundle.States(), labs}}, err
}
