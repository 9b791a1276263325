package webui

import "github.com/runtower/runtower/controlplane"

func statusPage(v *visit) (page, error) {
	if !v.manifest.Can("status.ca") { // the page is about the whole appliance
		return page{}, controlplane.NotFound("page")
	}
	status, err := v.plane.Status(v.caller)
	return page{template: "status", title: "Status", data: status}, err
}
