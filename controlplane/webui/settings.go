package webui

import (
	"slices"

	"github.com/runtower/runtower/controlplane/config"
)

// settingsView gives the template each key by its dotted name.
type settingsView struct{ settings config.Settings }

// setting is one field of the form.
type setting struct {
	Key    string
	Value  any
	Source config.Source
	Locked bool
}

// Get returns the setting with this dotted key.
func (s settingsView) Get(key string) setting {
	return setting{key, s.settings.Value(key), s.settings.Sources[key], slices.Contains(s.settings.Locked, key)}
}

func settingsPage(v *visit) (page, error) {
	settings, err := v.plane.Settings(v.caller)
	return page{template: "settings", title: "Settings", data: settingsView{settings}}, err
}
