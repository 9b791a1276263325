package webui

import (
	"cmp"

	"github.com/runtower/runtower/controlplane"
	"github.com/runtower/runtower/controlplane/tower"
)

// directoryFilter puts the worst first, unless the address says otherwise.
func (v *visit) directoryFilter() controlplane.DirectoryFilter {
	return controlplane.DirectoryFilter{Text: v.query("q"), Health: tower.Health(v.query("health")), Sort: cmp.Or(v.query("sort"), "health")}
}

func labsPage(v *visit) (page, error) {
	list, err := v.plane.ListLabs(v.caller, v.directoryFilter(), v.paging())
	return page{template: "labs", title: "Labs", data: list}, err
}

func labPage(v *visit) (page, error) {
	lab, err := v.plane.GetLab(v.caller, v.PathValue("lab"), v.directoryFilter(), v.paging())
	return page{template: "lab", title: lab.Name + " · Labs", data: lab}, err
}

func assetPage(v *visit) (page, error) {
	asset, err := v.plane.GetAsset(v.caller, v.PathValue("lab"), v.PathValue("asset"))
	if err != nil {
		return page{}, err
	}
	failures, err := v.plane.Failures(v.caller, controlplane.FailureFilter{
		Lab: asset.Lab, FailureFilter: tower.FailureFilter{AssetID: asset.ID, Investigated: true},
	}, controlplane.Page{Limit: groupsPerPage})
	return page{template: "asset", title: clip(asset.ID) + " · " + asset.Lab, data: struct {
		controlplane.Asset
		Groups []tower.FailureGroup
	}{asset, failures.Groups}}, err
}
