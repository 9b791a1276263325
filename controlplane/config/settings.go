package config

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/internal/strictyaml"
)

const settingsVersion = "runtower:settings:v1"

// Errors about UI settings, for errors.Is.
var (
	// ErrInvalid is an update with a bad value, or a key that is not UI-scoped.
	ErrInvalid = errors.New("invalid settings")
	// ErrLocked is an update to a key that a flag or the environment pins.
	ErrLocked = errors.New("locked setting")
	// ErrDamagedSettings is a state/settings.json that cannot be used.
	ErrDamagedSettings = errors.New("the stored UI settings cannot be used")
)

// Settings is the UI-scoped part of the configuration. Its JSON form is a valid
// update that changes nothing.
type Settings struct {
	// UI holds the values, nested as under "ui" in the file.
	UI map[string]any `json:"ui"`
	// Locked lists the keys that a flag or the environment pins.
	Locked []string `json:"locked"`
	// Sources says for each dotted key where its value comes from.
	Sources map[string]Source `json:"sources"`
}

// Value returns the value of a dotted key, or nil if it is not UI-scoped.
func (s Settings) Value(key string) any {
	var value any = map[string]any{"ui": s.UI}
	for name := range strings.SplitSeq(key, ".") {
		section, _ := value.(map[string]any)
		value = section[name]
	}
	return value
}

// Change is a checked update that has not happened yet.
type Change struct {
	// Old and New hold the keys whose value changes, by dotted key.
	Old, New map[string]any
	// Config is the configuration as it will be.
	Config Config
	edits  layer
}

// storedSettings is state/settings.json.
type storedSettings struct {
	Values map[string]any `json:"values"`
}

func (s *storedSettings) layer(path string) (layer, error) {
	data, err := json.Marshal(s.Values)
	if err != nil {
		return nil, err
	}
	return readSettings(data, path)
}

func damaged(err error) error {
	return fmt.Errorf("%w: %w; to discard them, run: runtowerctl settings reset", ErrDamagedSettings, err)
}

func readSettings(data []byte, place string) (layer, error) {
	root, err := strictyaml.Parse(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", place, err)
	}
	root.Fields = slices.DeleteFunc(root.Fields, func(field strictyaml.Field) bool {
		return field.Key.Text == "locked" || field.Key.Text == "sources"
	})
	r := reader{source: SourceUI, layer: layer{}, place: func(*strictyaml.Node) string { return place }}
	r.section(root, "")
	for _, key := range slices.Sorted(maps.Keys(r.layer)) {
		if !slices.Contains(uiKeys, key) {
			r.fail(root, "%s is not a UI setting; set it in runtower.yaml and restart", key)
		}
	}
	return r.result()
}

// Settings returns the UI-scoped values now.
func (s *Store) Settings() Settings {
	now, values := s.latest(), map[string]any{}
	settings := Settings{Locked: []string{}, Sources: map[string]Source{}}
	for _, key := range uiKeys {
		values[strings.TrimPrefix(key, "ui.")], settings.Sources[key] = now.entries[key].value, now.entries[key].source
		if _, pinned := s.pinned[key]; pinned {
			settings.Locked = append(settings.Locked, key)
		}
	}
	settings.UI = nest(values)
	return settings
}

// PlanUpdate checks an update and changes nothing. The update is JSON, nested as
// in the file. A key that it leaves out, or gives its present value, stays as it
// is, and null gives a key back to the file. Errors are [ErrInvalid] or [ErrLocked].
func (s *Store) PlanUpdate(update []byte) (Change, error) {
	if len(update) > maxFileBytes {
		return Change{}, fmt.Errorf("%w: the update is larger than 1 MiB", ErrInvalid)
	}
	edits, err := readSettings(update, ErrInvalid.Error())
	if err != nil {
		return Change{}, invalid{err}
	}
	now := s.latest()
	maps.DeleteFunc(edits, func(key string, edit entry) bool { return reflect.DeepEqual(edit.value, now.entries[key].value) })
	for _, key := range uiKeys {
		if pin, pinned := s.pinned[key]; pinned && edits[key].value != nil {
			return Change{}, fmt.Errorf("%w: %s is pinned (%s); change it there and restart", ErrLocked, key, pin.place)
		}
	}
	return s.plan(now, edits), nil
}

// invalid is an error that already starts with the words of ErrInvalid.
type invalid struct{ error }

func (invalid) Is(target error) bool { return errors.Is(target, ErrInvalid) }

// PlanReset is [Store.PlanUpdate] for giving dotted keys back to the file, or
// all of them if none is named.
func (s *Store) PlanReset(names ...string) (Change, error) {
	if len(names) == 0 {
		names = uiKeys
	}
	edits := layer{}
	for _, key := range names {
		if !slices.Contains(uiKeys, key) {
			return Change{}, fmt.Errorf("%w: %q is not a UI setting; %s", ErrInvalid, key, strictyaml.Suggest(key, uiKeys))
		}
		edits[key] = entry{}
	}
	return s.plan(s.latest(), edits), nil
}

func (s *Store) plan(now *resolved, edits layer) Change {
	ui := layer{}
	maps.Copy(ui, now.ui)
	maps.Copy(ui, edits)
	next := s.resolve(ui)
	change := Change{Old: map[string]any{}, New: map[string]any{}, Config: next.config, edits: edits}
	for key := range edits {
		if before, after := now.entries[key].value, next.entries[key].value; !reflect.DeepEqual(before, after) {
			change.Old[key], change.New[key] = before, after
		}
	}
	return change
}

// Apply stores a change durably. It is in force, in every process, when Apply
// returns. For Old to be exact, let no other change come between planning and Apply.
func (s *Store) Apply(change Change) error {
	if len(change.edits) == 0 {
		return nil
	}
	if _, err := s.refresh(); err != nil {
		if !change.resetsAll() {
			return err
		}
		return durable.Remove(s.settingsPath)
	}
	return s.settings.Update(func(stored *storedSettings) error {
		if stored.Values == nil {
			stored.Values = map[string]any{}
		}
		for key, edit := range change.edits {
			if stored.Values[key] = edit.value; edit.value == nil {
				delete(stored.Values, key)
			}
		}
		return nil
	})
}

func (c Change) resetsAll() bool {
	return !slices.ContainsFunc(uiKeys, func(key string) bool {
		edit, edited := c.edits[key]
		return !edited || edit.value != nil
	})
}
