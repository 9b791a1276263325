package webui

import (
	"cmp"

	"github.com/runtower/runtower/controlplane"
	"github.com/runtower/runtower/controlplane/pause"
)

// endedPauses is how many are listed. The audit log has them all.
const endedPauses = 20

func pausesPage(v *visit) (page, error) {
	active, err := v.plane.ListPauses(v.caller, false, v.paging())
	ended, endedErr := v.plane.ListPauses(v.caller, true, controlplane.Page{Limit: endedPauses})
	return page{template: "pauses", title: "Pauses", data: struct {
		controlplane.PauseList
		Ended []pause.Pause
	}{active, ended.Pauses}}, cmp.Or(err, endedErr)
}

// MayPause reports whether the viewer may make and lift the pauses of a scope.
func (v *view) MayPause(lab, plan string) bool { return v.visit.caller.MayPause(lab, plan) }

// PausesIn returns the active pauses that hold in a lab. The tower says so if they cannot be read.
func (v *view) PausesIn(lab string) []pause.Pause {
	list, _ := v.visit.plane.ListPauses(v.visit.caller, false, controlplane.Page{})
	var holding []pause.Pause
	for _, p := range list.Pauses {
		if p.Lab == "" || p.Lab == lab {
			holding = append(holding, p)
		}
	}
	return holding
}
