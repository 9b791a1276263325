package strictyaml

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
	"go.yaml.in/yaml/v4"
	"go.yaml.in/yaml/v4/plugin/loaderlimits"

	"github.com/runtower/runtower/internal/textfile"
)

// Parse reads one YAML or JSON document in any encoding that textfile knows.
// It refuses anchors, aliases, merge keys, tags, duplicate or non-string keys,
// several documents, unquoted dates, numbers with leading zeros, non-finite
// numbers and integers past 2^53. The caller limits the size of src.
func Parse(src []byte) (*Node, error) { return parse(src, false) }

// ParseLoose is [Parse] for files that other tools own, such as Ansible's. It
// resolves aliases and merge keys, keeps tags, lets the last duplicate key win
// and reads as text the keys and scalars that Parse would refuse.
func ParseLoose(src []byte) (*Node, error) { return parse(src, true) }

func parse(src []byte, loose bool) (*Node, error) {
	text, err := textfile.Decode(src)
	if bad, ok := errors.AsType[*textfile.Error](err); ok {
		return nil, errorAt(bad.Line, bad.Column, "%s", bad.Message)
	}
	entries, tooManyAt := countEntries(text)
	if entries > denseEntries {
		denseTurn.Lock()
		defer denseTurn.Unlock()
	}
	// The YAML library refuses some valid JSON, such as tab indents and long keys.
	if jsontext.Value(text).IsValid(jsontext.AllowDuplicateNames(true)) {
		return parseJSON(text, loose)
	}
	if entries > maxYAMLEntries {
		return nil, tooDense(text, tooManyAt)
	}
	source := &source{text: text}
	if err := source.refuseHiddenBreaks(); err != nil {
		return nil, err
	}
	if text, err = source.forLibrary(); err != nil {
		return nil, err
	}
	root, err := compose(text)
	if err != nil {
		return nil, err
	}
	builder := builder{source: source, loose: loose, anchors: map[*yaml.Node]anchored{}}
	return builder.build(root, 0)
}

// compose uses the library as a parser only: its own scalar rules are not the
// 1.2 core schema, and it checks neither keys nor anchors when loading a Node.
func compose(text []byte) (*yaml.Node, error) {
	limits := loaderlimits.New(loaderlimits.DepthValue(MaxDepth + 1))
	loader, err := yaml.NewLoader(bytes.NewReader(text), yaml.WithPlugin(limits))
	if err != nil {
		return nil, syntaxError(text, err)
	}
	var first, second yaml.Node
	if err := loader.Load(&first); errors.Is(err, io.EOF) {
		return nil, &Error{Line: 1, Column: 1, Message: ErrEmpty.Error(), cause: ErrEmpty}
	} else if err != nil {
		return nil, syntaxError(text, err)
	}
	if err := loader.Load(&second); err == nil {
		return nil, errorAt(second.Line, second.Column, `a second document starts here; remove the "---" or put each document in its own file`)
	} else if !errors.Is(err, io.EOF) {
		return nil, syntaxError(text, err)
	}
	if first.Kind == yaml.DocumentNode {
		return first.Content[0], nil
	}
	return &first, nil
}

// syntaxHints add the usual fix to the library's terse messages.
var syntaxHints = []struct{ symptom, hint string }{
	{"mapping values are not allowed", `check the indentation, and quote any value that holds ": "`},
	{"tab character", "indent with spaces"},
	{"cannot start any token", "indent with spaces, and quote a value that starts with @, ` or %"},
	{"unknown anchor", "quote a value that starts with *"},
	{"unknown escape", `write a backslash as \\ or use single quotes`},
	{"did not find expected key", "check the indentation and the quotes"},
	{"did not find expected '-'", "check the indentation"},
	{"could not find expected ':'", `write "key: value", with a space after the colon`},
	{"unexpected end of stream", "close the quote"},
}

func syntaxError(text []byte, err error) *Error {
	problem, ok := errors.AsType[*yaml.LoadError](err)
	if !ok {
		return errorAt(1, 1, "invalid YAML: %v", err)
	}
	mark, message := problem.Mark, problem.Message
	switch {
	case strings.Contains(message, "max depth"):
		return tooDeep(mark.Line, mark.Column)
	case strings.Contains(message, "unknown anchor"):
		message = "unknown anchor" // its name may be a password that starts with *
	case mark.Line == 0:
		mark.Line, mark.Column = (&cursor{text: text}).advance(min(mark.Index, len(text)))
	case problem.ContextMark.Line > 0 && isUnclosed(problem):
		mark = problem.ContextMark
	}
	if pasted := pastedIn(text, mark.Line); pasted != nil {
		return pasted
	}
	for _, known := range syntaxHints {
		if strings.Contains(message, known.symptom) {
			message += "; " + known.hint
			break
		}
	}
	return errorAt(mark.Line, mark.Column, "invalid YAML: %s", message)
}

// strays come along when text is copied from a web page or a chat.
var strays = []struct {
	pattern *regexp.Regexp
	message string
}{
	{regexp.MustCompile("(?m)^```"), "this is a Markdown code fence; remove the lines that start with ```"},
	{regexp.MustCompile(`(?m)(?:^[ -]*|:)\x{A0}`), "a no-break space (U+00A0) looks like a space but is not one; type a space instead"},
	{regexp.MustCompile(`(?m)^[ \t]*// `), "// does not start a comment; use #"},
}

// pastedIn explains a syntax error by a stray on its line or just above it, if there is one.
func pastedIn(text []byte, line int) *Error {
	for _, stray := range strays {
		if found := stray.pattern.FindIndex(text); found != nil {
			if at, column := (&cursor{text: text}).advance(found[0]); at <= line && line <= at+3 {
				return errorAt(at, column, "%s", stray.message)
			}
		}
	}
	return nil
}

// isUnclosed reports an error that is noticed far from where its cause began.
func isUnclosed(problem *yaml.LoadError) bool {
	return strings.Contains(problem.Message, "unexpected end of stream") ||
		strings.Contains(problem.Message, "could not find expected ':'") ||
		strings.Contains(problem.Message, "did not find expected ','")
}
