package webui

func statusPage(v *visit) (page, error) {
	status, err := v.plane.Status(v.caller)
	return page{template: "status", title: "Status", data: status}, err
}
