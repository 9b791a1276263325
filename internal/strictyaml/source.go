package strictyaml

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"unicode/utf16"
	"unicode/utf8"

	"go.yaml.in/yaml/v4"
)

var (
	versionLine   = regexp.MustCompile(`\A((?:[ \t]*(?:#.*)?\n|%TAG.*\n)*%YAML[ \t]+1\.)2\b`)
	surrogatePair = regexp.MustCompile(`\\u[dD][89abAB][[:xdigit:]]{2}\\u[dD][c-fC-F][[:xdigit:]]{2}`)
	// escapeOrPair matches every escape, so that the "\\" of "\\ud83d" is skipped.
	escapeOrPair = regexp.MustCompile(surrogatePair.String() + `|\\.`)
)

// source is clean UTF-8 text, addressed by line and column as the library does.
type source struct {
	text       []byte
	runes      []rune
	lineStarts []int
}

// refuseHiddenBreaks refuses characters that end a line for the library but not
// in an editor: one inside a comment could hide a live key from a reviewer.
func (s *source) refuseHiddenBreaks() error {
	at := bytes.IndexAny(s.text, "\u0085\u2028\u2029")
	if at < 0 {
		return nil
	}
	r, _ := utf8.DecodeRune(s.text[at:])
	line, column := (&cursor{text: s.text}).advance(at)
	return errorAt(line, column, `invisible line break %U; remove it, or write "\u%04X" in double quotes`, r, r)
}

// from returns the text from a node's place onwards.
func (s *source) from(node *yaml.Node) []rune {
	if s.lineStarts == nil {
		s.runes, s.lineStarts = bytes.Runes(s.text), []int{0}
		for i, r := range s.runes {
			if r == '\n' {
				s.lineStarts = append(s.lineStarts, i+1)
			}
		}
	}
	if node.Line < 1 || node.Line > len(s.lineStarts) || node.Column < 1 {
		return nil
	}
	return s.runes[min(s.lineStarts[node.Line-1]+node.Column-1, len(s.runes)):]
}

// hasTag also finds the bare "!", of which the library keeps no trace.
func (s *source) hasTag(node *yaml.Node) bool {
	if node.Style&yaml.TaggedStyle != 0 {
		return true
	}
	rest := s.from(node)
	return len(rest) > 0 && rest[0] == '!'
}

// forLibrary rewrites two pieces of ordinary input that the library refuses,
// a "%YAML 1.2" line and JSON's surrogate pairs, and moves no node in doing so.
func (s *source) forLibrary() ([]byte, error) {
	if bytes.Contains(s.text, []byte("%YAML")) {
		s.text = versionLine.ReplaceAll(s.text, []byte("${1}1"))
	}
	if !bytes.Contains(s.text, []byte(`\u`)) || !surrogatePair.Match(s.text) {
		return s.text, nil
	}
	// A pair is an escape only between double quotes. A first pass with the
	// pairs masked tells where those are.
	masked, err := compose(surrogatePair.ReplaceAllLiteral(s.text, []byte(`\u0041\u0041`)))
	if err != nil {
		return nil, err
	}
	s.joinPairs(masked)
	return []byte(string(s.runes)), nil
}

func (s *source) joinPairs(node *yaml.Node) {
	for _, child := range node.Content {
		s.joinPairs(child)
	}
	if node.Style&yaml.DoubleQuotedStyle == 0 {
		return
	}
	rest := s.from(node)
	rest = rest[slices.Index(rest, '"')+1:]
	end := 0
	for ; end < len(rest) && rest[end] != '"'; end++ {
		if rest[end] == '\\' {
			end++
		}
	}
	if end >= len(rest) {
		return
	}
	quoted := rest[:end+1]
	joined := escapeOrPair.ReplaceAllStringFunc(string(quoted), joinPair)
	for i := copy(quoted, []rune(joined)); i < len(quoted); i++ {
		quoted[i] = ' '
	}
}

func joinPair(escape string) string {
	if len(escape) != len(`\ud83d\ude00`) {
		return escape
	}
	high, _ := strconv.ParseUint(escape[2:6], 16, 16) // the pattern admits only hex digits
	low, _ := strconv.ParseUint(escape[8:], 16, 16)
	return fmt.Sprintf(`\U%08X`, utf16.DecodeRune(rune(high), rune(low)))
}

// cursor turns growing byte offsets into places, in linear time overall.
type cursor struct {
	text                 []byte
	offset, line, column int
}

func (c *cursor) advance(offset int) (line, column int) {
	for ; c.offset < offset; c.offset++ {
		if b := c.text[c.offset]; b == '\n' {
			c.line, c.column = c.line+1, 0
		} else if utf8.RuneStart(b) {
			c.column++
		}
	}
	return c.line + 1, c.column + 1
}
