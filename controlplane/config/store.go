package config

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"sync/atomic"

	"github.com/spf13/viper"

	"github.com/runtower/runtower/internal/statefile"
)

// Store is a loaded configuration. It is safe for concurrent use.
type Store struct {
	path         string
	file, pinned layer
	strays       []string
	settingsPath string
	settings     *statefile.File[storedSettings]
	current      atomic.Pointer[resolved]
}

// resolved is the outcome of all layers, for one version of the UI settings.
type resolved struct {
	config  Config
	entries layer
	ui      layer
	from    *storedSettings
}

// Current returns the configuration now, at the cost of one stat. While the
// stored UI settings are damaged it keeps to the last good ones.
func (s *Store) Current() Config { return s.latest().config }

// File returns the absolute path of the file that was read, or "" if there was none.
func (s *Store) File() string { return s.path }

// Warnings returns what an operator should hear at start-up: each key of the
// file that a UI setting shadows, and each variable that sets nothing.
func (s *Store) Warnings() []string {
	warnings, now := slices.Clone(s.strays), s.latest()
	for _, key := range uiKeys {
		if inFile := s.file[key]; inFile.value != nil && now.entries[key].source == SourceUI {
			warnings = append(warnings, fmt.Sprintf("%s: %s is shadowed by a setting made in the console (%v); to use the file's value, run: runtowerctl settings reset %s",
				inFile.place, key, now.entries[key].value, key))
		}
	}
	return warnings
}

func (s *Store) latest() *resolved {
	now, _ := s.refresh() // Load reported damage, and a later change will
	return now
}

// refresh always returns a usable configuration, even with an error.
func (s *Store) refresh() (*resolved, error) {
	last := s.current.Load()
	stored, err := s.settings.Load()
	if err != nil {
		return last, damaged(err)
	}
	if stored == last.from || len(stored.Values)+len(last.ui) == 0 {
		return last, nil
	}
	ui, err := stored.layer(s.settingsPath)
	if err != nil {
		return last, damaged(err)
	}
	now := s.resolve(ui)
	now.from = stored
	s.current.Store(now)
	return now, nil
}

// resolve has viper pick each key's strongest entry. Entries are opaque to it,
// which keeps it from coercing values or lower-casing the names of headers.
func (s *Store) resolve(ui layer) *resolved {
	now := &resolved{config: Default(), entries: layer{}, ui: ui}
	layers := viper.New()
	for _, key := range keys {
		layers.SetDefault(key, entry{now.config.get(key), SourceDefault, "default"})
	}
	for _, source := range []layer{s.file, ui} {
		set := maps.Clone(source)
		maps.DeleteFunc(set, func(_ string, e entry) bool { return e.value == nil })
		_ = layers.MergeConfigMap(nest(set)) // it has no failure
	}
	for key, pinned := range s.pinned {
		layers.Set(key, pinned)
	}
	for _, key := range keys {
		now.entries[key], _ = layers.Get(key).(entry)
		now.config.field(key).Set(reflect.ValueOf(now.entries[key].value))
	}
	return now
}
