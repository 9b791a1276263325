package plans

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/runtower/runtower/internal/hexsum"
	"github.com/runtower/runtower/internal/strictyaml"
	"github.com/runtower/runtower/internal/textfile"
)

// Limits on one plan.
const (
	// MaxBytes is the size of its text.
	MaxBytes = 1 << 20
	// MaxDepth is how many lists and mappings may enclose a value.
	MaxDepth = strictyaml.MaxDepth
	// MaxNodes is the number of actions that it may expand to.
	MaxNodes = 10_000
)

// Canonical returns the RFC 8785 form of any strict YAML or JSON document,
// whether or not it is a plan. Any error is a [Problem].
func Canonical(src []byte) ([]byte, error) {
	root, problems := read(src)
	if problems != nil {
		return nil, problems[0]
	}
	return canonical(root.Value()), nil
}

// Hash returns the SHA-256 of [Canonical] as 64 hex digits.
func Hash(src []byte) (string, error) {
	data, err := Canonical(src)
	if err != nil {
		return "", err
	}
	return hexsum.Of(data), nil
}

func read(src []byte) (*strictyaml.Node, []Problem) {
	if len(src) > MaxBytes {
		return nil, []Problem{{1, 1, fmt.Sprintf("the document is larger than %s; split it", textfile.Size(MaxBytes))}}
	}
	root, err := strictyaml.Parse(src)
	if placed, ok := errors.AsType[*strictyaml.Error](err); ok {
		return nil, []Problem{{placed.Line, placed.Column, placed.Message}}
	} else if err != nil {
		return nil, []Problem{{1, 1, err.Error()}}
	}
	return root, nil
}

// canonical takes what strictyaml let through, on which it cannot fail. That
// matters: the library would round a large integer without a word.
func canonical(value any) []byte {
	data, _ := json.Marshal(value)
	text := jsontext.Value(data)
	_ = text.Canonicalize()
	return text
}
