package webui

import "github.com/runtower/runtower/controlplane"

// navItem is an item of the manifest's navigation, as the side bar draws it.
type navItem struct {
	controlplane.NavigationItem
	Icon string
	// Heading is set on the first item of a group.
	Heading string
	Current bool
}

// placeOf gives an item's icon and group. The manifest alone decides whether it is shown.
func placeOf(id string) (icon, group string) {
	switch id {
	case "tower":
		return "tower", ""
	case "runs":
		return "play", ""
	case "plans":
		return "plan", ""
	case "labs":
		return "lab", ""
	case "failures":
		return "failed", "Review"
	case "stuck":
		return "clock", "Review"
	case "catalogue":
		return "book", "Review"
	case "campaigns":
		return "flag", "Review"
	case "pauses":
		return "pause", "Manage"
	case "audit":
		return "shield", "Manage"
	case "status":
		return "pulse", "Manage"
	case "account":
		return "user", ""
	default:
		return "settings", "Manage"
	}
}

// Navigation returns the viewer's pages.
func (v *view) Navigation() []navItem {
	var items []navItem
	previous := ""
	for _, entry := range v.visit.manifest.Navigation {
		icon, group := placeOf(entry.ID)
		item := navItem{NavigationItem: entry, Icon: icon, Current: entry.ID == v.section}
		if group != previous {
			item.Heading, previous = group, group
		}
		items = append(items, item)
	}
	return items
}
