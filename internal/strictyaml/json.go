package strictyaml

import (
	"bytes"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// jsonReader builds a tree from text that is known to be valid JSON.
type jsonReader struct {
	decoder *jsontext.Decoder
	cursor  cursor
	loose   bool
	entries int
}

func parseJSON(text []byte, loose bool) (*Node, error) {
	reader := jsonReader{
		decoder: jsontext.NewDecoder(bytes.NewBuffer(text), jsontext.AllowDuplicateNames(true)),
		cursor:  cursor{text: text},
		loose:   loose,
	}
	return reader.value(0)
}

func (r *jsonReader) value(depth int) (*Node, error) {
	start := int(r.decoder.InputOffset())
	for start < len(r.cursor.text) && strings.IndexByte(" \t\n,:", r.cursor.text[start]) >= 0 {
		start++
	}
	node := &Node{}
	node.Line, node.Column = r.cursor.advance(start)
	token, err := r.decoder.ReadToken()
	if err != nil {
		return nil, node.Errorf("invalid JSON: %v", err)
	}
	switch kind := token.Kind(); {
	case kind == '"':
		node.Kind, node.Text = String, token.String()
	case kind != '[' && kind != '{':
		err = node.setPlain(token.String(), r.loose)
	case depth >= MaxDepth:
		err = tooDeep(node.Line, node.Column)
	case kind == '[':
		err = r.list(node, depth+1)
	default:
		err = r.mapping(node, depth+1)
	}
	if err != nil {
		return nil, err
	}
	return node, nil
}

// entry is value for the start of a list's item or a mapping's field.
func (r *jsonReader) entry(depth int) (*Node, error) {
	node, err := r.value(depth)
	if r.entries++; err == nil && r.entries > maxJSONEntries {
		return nil, node.Errorf("more than %d entries; split the document", maxJSONEntries)
	}
	return node, err
}

func (r *jsonReader) list(node *Node, depth int) error {
	node.Kind = List
	for r.decoder.PeekKind() != ']' {
		item, err := r.entry(depth)
		if err != nil {
			return err
		}
		node.Items = append(node.Items, item)
	}
	_, err := r.decoder.ReadToken()
	return err
}

func (r *jsonReader) mapping(node *Node, depth int) error {
	fields := newFieldSet(node, r.loose)
	for r.decoder.PeekKind() != '}' {
		key, err := r.entry(depth)
		if err != nil {
			return err
		}
		value, err := r.value(depth)
		if err != nil {
			return err
		}
		if err := fields.add(key, value); err != nil {
			return err
		}
	}
	_, err := r.decoder.ReadToken()
	return err
}
