package strictyaml

import (
	"encoding"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
)

// MaxErrors is how many complaints are worth collecting about one document.
const MaxErrors = 100

// Decode fills what target points to and returns every mismatch, each naming
// its path. Struct fields go by their json tags, and an unknown key is an
// error. A null field keeps the value that it had, but a null list is empty and
// not nil, so that a caller can tell one left blank from one left out.
//
// Two things are converted, since people write them: a lone scalar stands for
// a list of one, and a number or boolean stands for its own text where that
// loses nothing (8080 does, 1.10 does not).
func Decode(node *Node, target any) []*Error {
	var d decoder
	d.decode(node, reflect.ValueOf(target).Elem(), "")
	return d.errors
}

type decoder struct{ errors []*Error }

func (d *decoder) fail(at *Node, path, format string, args ...any) {
	if len(d.errors) >= MaxErrors {
		return
	}
	err := at.Errorf(format, args...)
	if path != "" {
		err.Message = path + ": " + err.Message
	}
	d.errors = append(d.errors, err)
}

// expect reports whether the node is of the kind, and complains if not.
func (d *decoder) expect(node *Node, kind Kind, path string) bool {
	if node.Kind != kind {
		hint := ""
		if node.Kind == String && (kind == Number || kind == Bool) {
			hint = map[Kind]string{Number: "; write digits alone, with no quotes or unit", Bool: "; write one of those two words, with no quotes"}[kind]
		}
		d.fail(node, path, "expected %s, found %s%s", kind, node.Kind, hint)
	}
	return node.Kind == kind
}

func (d *decoder) decode(node *Node, target reflect.Value, path string) {
	if custom, ok := reflect.TypeAssert[encoding.TextUnmarshaler](target.Addr()); ok {
		if text, ok := d.text(node, path); ok {
			if err := custom.UnmarshalText([]byte(text)); err != nil {
				d.fail(node, path, "%v", err)
			}
		}
		return
	}
	switch target.Kind() {
	case reflect.String:
		text, _ := d.text(node, path)
		target.SetString(text)
	case reflect.Bool:
		target.SetBool(d.expect(node, Bool, path) && node.Bool)
	case reflect.Int, reflect.Int64:
		d.integer(node, target, path)
	case reflect.Slice:
		d.list(node, target, path)
	case reflect.Map:
		d.mapping(node, target, path)
	case reflect.Struct:
		d.object(node, target, path)
	default:
		panic("strictyaml: cannot decode into " + target.Type().String())
	}
}

func (d *decoder) text(node *Node, path string) (string, bool) {
	switch {
	case node.Kind == Null:
		d.fail(node, path, `expected text, found nothing; write "" for empty text`)
	case node.Kind == Map:
		d.fail(node, path, `expected text, found a mapping; quote text that holds ": " or starts with {`)
	case node.Kind == List:
		d.fail(node, path, "expected text, found a list; quote text that starts with [")
	case node.canonicalText() != node.Text:
		d.fail(node, path, "%s would be read as %s; write it in quotes", Quote(node.Text), node.canonicalText())
	default:
		return node.Text, true
	}
	return "", false
}

func (d *decoder) integer(node *Node, target reflect.Value, path string) {
	if !d.expect(node, Number, path) {
		return
	}
	if node.Number != math.Trunc(node.Number) || math.Abs(node.Number) > maxExactInteger {
		d.fail(node, path, "expected a whole number, found %s", node.canonicalText())
		return
	}
	target.SetInt(int64(node.Number))
}

func (d *decoder) list(node *Node, target reflect.Value, path string) {
	items := node.Items
	if target.Type().Elem().Kind() == reflect.String && node.Kind > Null && node.Kind < List {
		items = []*Node{node}
	} else if !d.expect(node, List, path) {
		return
	}
	target.Set(reflect.MakeSlice(target.Type(), len(items), len(items)))
	for i, item := range items {
		d.decode(item, target.Index(i), fmt.Sprintf("%s[%d]", path, i))
	}
}

func (d *decoder) mapping(node *Node, target reflect.Value, path string) {
	if !d.expect(node, Map, path) {
		return
	}
	target.Set(reflect.MakeMapWithSize(target.Type(), len(node.Fields)))
	for _, field := range node.Fields {
		value := reflect.New(target.Type().Elem()).Elem()
		d.decode(field.Value, value, path+"["+Quote(field.Key.Text)+"]")
		target.SetMapIndex(reflect.ValueOf(field.Key.Text), value)
	}
}

func (d *decoder) object(node *Node, target reflect.Value, path string) {
	if !d.expect(node, Map, path) {
		return
	}
	names := make([]string, target.NumField())
	for i := range names {
		names[i], _, _ = strings.Cut(target.Type().Field(i).Tag.Get("json"), ",")
	}
	for _, field := range node.Fields {
		name := field.Key.Text
		fieldPath := strings.TrimPrefix(path+"."+name, ".")
		switch i := slices.Index(names, name); {
		case len(d.errors) >= MaxErrors:
			return
		case i < 0:
			d.fail(field.Key, "", "unknown field %s; %s", Quote(fieldPath), Suggest(name, names))
		case field.Value.Kind != Null:
			d.decode(field.Value, target.Field(i), fieldPath)
		case target.Field(i).Kind() == reflect.Slice:
			d.list(&Node{Kind: List}, target.Field(i), fieldPath)
		}
	}
}
