package viewer

import (
	"bytes"
	"errors"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

const (
	tableRows    = 50
	tableColumns = 14
	maxTables    = 24
	maxFacts     = 100
	cellRunes    = 200
)

// ErrNotAnObject means that a document has no members to make tables of.
var ErrNotAnObject = errors.New("not a JSON object")

// Document is any JSON object as tables, so that the report of any orchestrator can be read.
type Document struct {
	// Facts are the members that are not lists of objects, with nested names joined by dots.
	Facts  []Cell
	Tables []Table
}

// Cell is a value as short text, and the name of its member.
type Cell struct{ Name, Text string }

// Table is one page of a list of objects.
type Table struct {
	Name    string
	Columns []string
	Rows    [][]Cell
	// From and To are the rows shown, counted from 0, of Total. Previous is where the page before starts.
	From, To, Total, Previous int
}

// Tabulate shows the first rows of each list in data, but for the one called paged, which starts at from.
func Tabulate(data []byte, paged string, from int) (Document, error) {
	value := jsontext.Value(bytes.TrimPrefix(data, []byte("\uFEFF")))
	if value.Kind() != '{' || !value.IsValid(lenient()) {
		return Document{}, ErrNotAnObject
	}
	var document Document
	for _, m := range flatten("", value) {
		items := children(m.value)
		switch {
		case m.value.Kind() == '[' && len(items) > 0 && items[0].value.Kind() == '{' && len(document.Tables) < maxTables:
			start := 0
			if m.name == paged {
				start = min(max(from, 0), len(items)-1)
			}
			document.Tables = append(document.Tables, tableOf(m.name, items, start))
		case len(document.Facts) < maxFacts:
			document.Facts = append(document.Facts, m.cell())
		}
	}
	return document, nil
}

func lenient() jsontext.Options { return jsontext.AllowDuplicateNames(true) }

func tableOf(name string, items []member, from int) Table {
	table := Table{Name: name, From: from, To: min(from+tableRows, len(items)), Total: len(items), Previous: max(from-tableRows, 0)}
	var rows [][]member
	for _, item := range items[from:table.To] {
		row := children(item.value)
		rows = append(rows, row)
		for _, m := range row {
			if len(table.Columns) < tableColumns && !slices.Contains(table.Columns, m.name) {
				table.Columns = append(table.Columns, m.name)
			}
		}
	}
	for _, row := range rows {
		cells := make([]Cell, len(table.Columns))
		for _, m := range row {
			if i := slices.Index(table.Columns, m.name); i >= 0 {
				cells[i] = m.cell()
			}
		}
		table.Rows = append(table.Rows, cells)
	}
	return table
}

type member struct {
	name  string
	value jsontext.Value
}

// children returns the members of a valid object in their order, or the items of a list.
func children(value jsontext.Value) []member {
	kind := value.Kind()
	if kind != '{' && kind != '[' {
		return nil
	}
	decoder := jsontext.NewDecoder(bytes.NewBuffer(value), lenient())
	var all []member
	for _, err := decoder.ReadToken(); err == nil && decoder.PeekKind() != '}' && decoder.PeekKind() != ']'; {
		var m member
		if kind == '{' {
			name, _ := decoder.ReadToken()
			m.name = name.String()
		}
		m.value, err = decoder.ReadValue()
		all = append(all, member{m.name, m.value.Clone()})
	}
	return all
}

func flatten(prefix string, object jsontext.Value) []member {
	const maxDepth = 3
	var all []member
	for _, m := range children(object) {
		m.name = prefix + m.name
		if m.value.Kind() == '{' && strings.Count(m.name, ".") < maxDepth {
			all = append(all, flatten(m.name+".", m.value)...)
		} else {
			all = append(all, m)
		}
	}
	return all
}

func (m member) cell() Cell {
	text := []rune(plainText(m.value, 2))
	if len(text) > cellRunes {
		text = append(text[:cellRunes], '…')
	}
	return Cell{m.name, string(text)}
}

// plainText writes a value without quotes and brackets, down to depth.
func plainText(value jsontext.Value, depth int) string {
	switch kind := value.Kind(); {
	case kind == 'n':
		return ""
	case kind == '"':
		text, _ := jsontext.AppendUnquote(nil, value)
		return string(text)
	case kind != '{' && kind != '[':
		return string(value)
	case depth == 0:
		return "…"
	}
	var parts []string
	for _, m := range children(value) {
		parts = append(parts, strings.TrimPrefix(m.name+": "+plainText(m.value, depth-1), ": "))
	}
	return strings.Join(parts, ", ")
}
