package config

import (
	"reflect"
	"slices"
	"strings"
)

// uiKeys are the keys that the console may change.
var uiKeys = []string{
	"ui.network.allowlist",
	"ui.sessions.idle_timeout_seconds",
	"ui.security.allow_quarantine_access",
	"ui.exports.allow_quarantine",
	"ui.exports.allow_binary_evidence",
}

// keys lists every dotted key in the order of [Config], and keyFields says where
// each is in it. Config is the one definition of both.
var keys, keyFields = listKeys()

func listKeys() (names []string, fields map[string][]int) {
	fields = map[string][]int{}
	var walk func(section reflect.Type, prefix string, index []int)
	walk = func(section reflect.Type, prefix string, index []int) {
		for i := range section.NumField() {
			field, index := section.Field(i), append(slices.Clone(index), i)
			name := prefix + field.Tag.Get("json")
			if field.Type.Kind() == reflect.Struct {
				walk(field.Type, name+".", index)
			} else {
				names, fields[name] = append(names, name), index
			}
		}
	}
	walk(reflect.TypeFor[Config](), "", nil)
	return names, fields
}

func (c *Config) field(key string) reflect.Value {
	return reflect.ValueOf(c).Elem().FieldByIndex(keyFields[key])
}

func (c *Config) get(key string) any { return c.field(key).Interface() }

// EnvName returns the environment variable that sets a key:
// RUNTOWER_UI_NETWORK_PORT for ui.network.port.
func EnvName(key string) string {
	return "RUNTOWER_" + strings.ToUpper(strings.ReplaceAll(key, ".", "_"))
}

// children returns the names directly below a section; "" is the top.
func children(section string) []string {
	prefix := strings.TrimPrefix(section+".", ".")
	var names []string
	for _, key := range keys {
		if rest, inside := strings.CutPrefix(key, prefix); inside {
			name, _, _ := strings.Cut(rest, ".")
			names = append(names, name)
		}
	}
	return slices.Compact(names)
}

// nest turns dotted keys into the shape of the file.
func nest[V any](flat map[string]V) map[string]any {
	root := map[string]any{}
	for key, value := range flat {
		section, names := root, strings.Split(key, ".")
		for _, name := range names[:len(names)-1] {
			inner, exists := section[name].(map[string]any)
			if !exists {
				inner = map[string]any{}
				section[name] = inner
			}
			section = inner
		}
		section[names[len(names)-1]] = value
	}
	return root
}
