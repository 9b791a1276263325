package strictyaml

import (
	"go.yaml.in/yaml/v4"
)

// maxAliased bounds the values that aliases may add to a loose document, so
// that walking the tree costs no more than walking a large plain one.
const maxAliased = 2_000_000

// builder turns the library's nodes into ours.
type builder struct {
	source  *source
	loose   bool
	anchors map[*yaml.Node]anchored
	// values counts what was built so far, as if aliases were written out.
	values, aliased int
}

type anchored struct {
	node   *Node
	values int
}

func (b *builder) build(in *yaml.Node, depth int) (*Node, error) {
	node := &Node{Line: in.Line, Column: in.Column}
	if !b.loose {
		if in.Anchor != "" || in.Kind == yaml.AliasNode {
			return nil, node.Errorf("anchors and aliases (& and *) are not allowed; write the value out, or quote it if it is text")
		}
		if b.source.hasTag(in) {
			return nil, node.Errorf("tags (!) are not allowed; remove the tag, or quote the value if it is text")
		}
	}
	if in.Kind == yaml.AliasNode {
		return b.alias(in, node)
	}
	if in.Style&yaml.TaggedStyle != 0 {
		node.Tag = in.Tag
	}
	before := b.values
	b.values++
	if err := b.fill(node, in, depth); err != nil {
		return nil, err
	}
	if in.Anchor != "" {
		b.anchors[in] = anchored{node, b.values - before}
	}
	return node, nil
}

func (b *builder) fill(node *Node, in *yaml.Node, depth int) error {
	const notPlain = yaml.SingleQuotedStyle | yaml.DoubleQuotedStyle | yaml.LiteralStyle | yaml.FoldedStyle | yaml.TaggedStyle
	switch {
	case in.Kind == yaml.ScalarNode && in.Style&notPlain != 0:
		node.Kind, node.Text = String, in.Value
		return nil
	case in.Kind == yaml.ScalarNode:
		return node.setPlain(in.Value, b.loose)
	case depth >= MaxDepth:
		return tooDeep(in.Line, in.Column)
	case in.Kind == yaml.MappingNode:
		return b.mapping(node, in, depth+1)
	}
	node.Kind, node.Items = List, make([]*Node, len(in.Content))
	for i, child := range in.Content {
		var err error
		if node.Items[i], err = b.build(child, depth+1); err != nil {
			return err
		}
	}
	return nil
}

func (b *builder) alias(in *yaml.Node, at *Node) (*Node, error) {
	target, finished := b.anchors[in.Alias]
	if !finished {
		return nil, at.Errorf("alias *%s refers to the value that holds it; break the loop", in.Value)
	}
	b.values += target.values
	if b.aliased += target.values; b.aliased > maxAliased {
		return nil, at.Errorf("aliases expand to more than %d values; use fewer of them", maxAliased)
	}
	return target.node, nil
}

func (b *builder) mapping(node *Node, in *yaml.Node, depth int) error {
	fields := newFieldSet(node, b.loose)
	var merged []*Node
	for i := 0; i+1 < len(in.Content); i += 2 {
		key, err := b.build(in.Content[i], depth)
		if err != nil {
			return err
		}
		isMerge := key.Text == "<<" && in.Content[i].Style == 0
		if isMerge && !b.loose {
			return key.Errorf("merge keys (<<) are not allowed; write the fields out")
		}
		value, err := b.build(in.Content[i+1], depth)
		switch {
		case err != nil:
			return err
		case isMerge && value.Kind == List:
			merged = append(merged, value.Items...)
		case isMerge:
			merged = append(merged, value)
		default:
			if err := fields.add(key, value); err != nil {
				return err
			}
		}
	}
	return fields.merge(merged)
}

// fieldSet fills a mapping, and applies the rules for keys.
type fieldSet struct {
	node  *Node
	loose bool
	index map[string]int
}

func newFieldSet(node *Node, loose bool) fieldSet {
	node.Kind = Map
	return fieldSet{node: node, loose: loose, index: map[string]int{}}
}

func (s fieldSet) add(key, value *Node) error {
	switch {
	case key.Kind == List || key.Kind == Map:
		return key.Errorf("a key must be text, not %s; quote it (a value that starts with {{ needs quotes too)", key.Kind)
	case key.Kind != String && !s.loose:
		return key.Errorf("a key must be text; write it in quotes, as %s", Quote(key.Text))
	case key.Kind != String:
		key = &Node{Kind: String, Text: key.Text, Line: key.Line, Column: key.Column}
	}
	i, seen := s.index[key.Text]
	switch {
	case !seen:
		s.index[key.Text] = len(s.node.Fields)
		s.node.Fields = append(s.node.Fields, Field{key, value})
	case s.loose:
		s.node.Fields[i].Value = value
	default:
		return key.Errorf("duplicate key %s, first on line %d; keep one of them", Quote(key.Text), s.node.Fields[i].Key.Line)
	}
	return nil
}

// merge adds the fields that the mapping lacks; earlier sources win.
func (s fieldSet) merge(sources []*Node) error {
	for _, source := range sources {
		if source.Kind != Map {
			return source.Errorf("<< merges mappings, not %s", source.Kind)
		}
		for _, field := range source.Fields {
			if _, seen := s.index[field.Key.Text]; !seen {
				s.index[field.Key.Text] = len(s.node.Fields)
				s.node.Fields = append(s.node.Fields, field)
			}
		}
	}
	return nil
}
