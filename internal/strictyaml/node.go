// Package strictyaml reads the JSON-compatible subset of YAML 1.2, and JSON
// itself, into a tree that remembers where each value stood.
//
// [Parse] refuses whatever two YAML readers might take differently, so a
// document has one meaning and one hash. [ParseLoose] is for files written for
// other tools. [Decode] fills a struct from a tree. Every complaint is an
// [*Error] with a line, a column and the fix.
package strictyaml

import (
	"errors"
	"fmt"
	"strconv"

	"github.com/go-json-experiment/json/jsontext"
)

// MaxDepth is how many lists and mappings may enclose a value.
const MaxDepth = 64

// ErrEmpty is wrapped by the error for a document with nothing but comments.
var ErrEmpty = errors.New("the document is empty")

var errTooDeep = errors.New("too deep")

// Kind is one of JSON's types.
type Kind int

// The kinds of a [Node].
const (
	Null Kind = iota
	Bool
	Number
	String
	List
	Map
)

func (k Kind) String() string {
	return [...]string{"nothing", "true or false", "a number", "text", "a list", "a mapping"}[k]
}

// Node is a value and its place. Line and Column count from 1.
type Node struct {
	Kind Kind
	// Text is a string's value, or another scalar as it was spelled.
	Text   string
	Bool   bool
	Number float64
	Items  []*Node
	Fields []Field
	// Tag is an explicit tag such as "!vault". Only ParseLoose lets one through.
	Tag          string
	Line, Column int
}

// Field is an entry of a mapping. Its Key is always a String.
type Field struct{ Key, Value *Node }

// Get returns the value under key, or nil. It is safe on a nil Node.
func (n *Node) Get(key string) *Node { return n.field(key).Value }

func (n *Node) field(key string) Field {
	if n != nil {
		for _, field := range n.Fields {
			if field.Key.Text == key {
				return field
			}
		}
	}
	return Field{}
}

// At follows a path of keys (string) and indexes (int) as far as it exists,
// to find the best place for a complaint.
func (n *Node) At(path ...any) *Node {
	for _, step := range path {
		var next *Node
		switch step := step.(type) {
		case string:
			next = n.Get(step)
		case int:
			if step < len(n.Items) {
				next = n.Items[step]
			}
		}
		if next == nil {
			break
		}
		n = next
	}
	return n
}

// Value returns the tree as the types that encoding/json decodes into.
func (n *Node) Value() any {
	switch n.Kind {
	case Bool:
		return n.Bool
	case Number:
		return n.Number
	case String:
		return n.Text
	case List:
		items := make([]any, len(n.Items))
		for i, item := range n.Items {
			items[i] = item.Value()
		}
		return items
	case Map:
		fields := make(map[string]any, len(n.Fields))
		for _, field := range n.Fields {
			fields[field.Key.Text] = field.Value.Value()
		}
		return fields
	default:
		return nil
	}
}

// canonicalText spells a scalar as its RFC 8785 form does, without quotes.
func (n *Node) canonicalText() string {
	switch n.Kind {
	case Bool:
		return strconv.FormatBool(n.Bool)
	case Number:
		return string(jsontext.AppendFloat(nil, n.Number, 64))
	default:
		return n.Text
	}
}

// Errorf returns an error placed at the node.
func (n *Node) Errorf(format string, args ...any) *Error {
	return errorAt(n.Line, n.Column, format, args...)
}

// Error is a complaint about one place in a document. It prints as
// "line:column: message", ready for a file name and a colon in front.
type Error struct {
	Line, Column int
	Message      string
	cause        error
}

func (e *Error) Error() string { return fmt.Sprintf("%d:%d: %s", e.Line, e.Column, e.Message) }

func (e *Error) Unwrap() error { return e.cause }

func errorAt(line, column int, format string, args ...any) *Error {
	return &Error{Line: max(line, 1), Column: max(column, 1), Message: fmt.Sprintf(format, args...)}
}

func tooDeep(line, column int) *Error {
	err := errorAt(line, column, "nested more than %d levels deep; flatten the document", MaxDepth)
	err.cause = errTooDeep
	return err
}
