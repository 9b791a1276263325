package config

import (
	"errors"
	"fmt"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/runtower/runtower/internal/strictyaml"
)

// Source is where the value of a key comes from.
type Source string

// The sources, from weakest to strongest.
const (
	SourceDefault Source = "default"
	SourceFile    Source = "file"
	SourceUI      Source = "ui"
	SourceEnv     Source = "environment"
	SourceFlag    Source = "flag"
)

// entry is a checked value of the key's own type, and where it was set. A nil
// value stands for an explicit null.
type entry struct {
	value  any
	source Source
	place  string
}

// layer is what one source says, by dotted key.
type layer map[string]entry

// reader fills a layer and gathers every fault, so that one start shows them all.
type reader struct {
	source Source
	// dir is what relative paths are relative to.
	dir    string
	place  func(at *strictyaml.Node) string
	layer  layer
	faults []error
}

func (r *reader) result() (layer, error) { return r.layer, errors.Join(r.faults...) }

func (r *reader) fail(at *strictyaml.Node, format string, args ...any) {
	if len(r.faults) < strictyaml.MaxErrors {
		r.faults = append(r.faults, fmt.Errorf("%s: %w", r.place(at), fmt.Errorf(format, args...)))
	}
}

// section reads a mapping of keys. Names may be nested or joined by dots.
func (r *reader) section(node *strictyaml.Node, section string) {
	if node.Kind != strictyaml.Map && node.Kind != strictyaml.Null {
		r.fail(node, "%sexpected keys such as %s, found %s", strings.TrimPrefix(section+": ", ": "), children(section)[0], node.Kind)
	}
	for _, field := range node.Fields {
		key := strings.TrimPrefix(section+"."+field.Key.Text, ".")
		switch {
		case keyFields[key] != nil:
			r.value(key, field.Value)
		case key != "" && len(children(key)) > 0:
			r.section(field.Value, key)
		default:
			r.fail(field.Key, "unknown key %s; %s", strictyaml.Quote(key), suggestKey(section, field.Key.Text))
		}
	}
}

// suggestKey also knows a right name at the wrong depth, the usual slip in YAML.
func suggestKey(section, name string) string {
	if strictyaml.Nearest(name, children(section)) == "" {
		var elsewhere []string
		for _, key := range keys {
			if strings.HasSuffix(key, "."+name) && strings.HasPrefix(key, section) {
				elsewhere = append(elsewhere, key)
			}
		}
		if len(elsewhere) > 0 {
			return "did you mean " + strings.Join(elsewhere, " or ") + "?"
		}
	}
	return strictyaml.Suggest(name, children(section))
}

func (r *reader) value(key string, node *strictyaml.Node) {
	if earlier, twice := r.layer[key]; twice {
		r.fail(node, "%s is already set at %s; keep one", key, earlier.place)
		return
	}
	if node.Kind == strictyaml.Null {
		r.layer[key] = entry{nil, r.source, r.place(node)}
		return
	}
	value := new(Config).field(key)
	if mismatches := strictyaml.Decode(node, value.Addr().Interface()); len(mismatches) > 0 {
		r.fail(&strictyaml.Node{Line: mismatches[0].Line, Column: mismatches[0].Column}, "%s: %s", key, mismatches[0].Message)
		return
	}
	if check := rules[key]; check != nil {
		if err := check(value); err != nil {
			r.fail(node, "%s: %w", key, err)
			return
		}
	}
	if value.Kind() == reflect.String && isPath(key, value.String()) && !filepath.IsAbs(value.String()) {
		if strings.HasPrefix(value.String(), "~") {
			r.fail(node, "%s: ~ does not stand for a home directory here; write the whole path", key)
			return
		}
		value.SetString(filepath.Join(r.dir, value.String()))
	}
	r.layer[key] = entry{value.Interface(), r.source, r.place(node)}
}

func isPath(key, value string) bool {
	if key == "orchestrator.command" {
		return strings.Contains(value, "/")
	}
	return value != "" && (strings.HasSuffix(key, "_path") || key == "orchestrator.known_hosts")
}

// text reads a value as a flag or the environment spells it. Text is taken as it
// is, a list may be separated by commas, and anything else is YAML.
func (r *reader) text(key, text string) {
	kind, trimmed := new(Config).field(key).Kind(), strings.TrimSpace(text)
	node := &strictyaml.Node{Kind: strictyaml.String, Text: text}
	switch {
	case kind == reflect.Slice && !strings.HasPrefix(trimmed, "["):
		node = &strictyaml.Node{Kind: strictyaml.List}
		for _, item := range strings.FieldsFunc(text, func(r rune) bool { return r == ',' || r == ' ' }) {
			node.Items = append(node.Items, &strictyaml.Node{Kind: strictyaml.String, Text: item})
		}
	case kind == reflect.Bool && slices.Contains([]string{"0", "1"}, trimmed):
		node = &strictyaml.Node{Kind: strictyaml.Bool, Bool: trimmed == "1"}
	case kind != reflect.String:
		if parsed, err := strictyaml.Parse([]byte(text)); err == nil {
			node = parsed
		}
	}
	r.value(key, node)
}
