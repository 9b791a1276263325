package ansible

import (
	"regexp"
	"strings"
	"unicode"
)

var (
	quotedLiteral = regexp.MustCompile(`^(?:"((?:[^"\\]|\\.)*)"|'((?:[^'\\]|\\.)*)')\s*(?:#.*)?$`)
	numberLiteral = regexp.MustCompile(`^([0-9]+)\s*(?:#.*)?$`)
	comment       = regexp.MustCompile(`\s[#;]`)
	quoteEscape   = regexp.MustCompile(`\\(["'\\])`)
)

// literal reads a value as Ansible does, which is as a Python literal if it is
// one and otherwise as it stands. So only a quoted value or a number may be
// followed by a comment.
func literal(text string, place Place) Value {
	text = strings.TrimSpace(text)
	if match := quotedLiteral.FindStringSubmatch(text); match != nil {
		text = quoteEscape.ReplaceAllString(match[1]+match[2], "$1")
	} else if match := numberLiteral.FindStringSubmatch(text); match != nil {
		text = match[1]
	} else if text == "None" {
		text = ""
	}
	return Value{Text: text, Place: place}
}

// groupLiteral is literal for a line of [group:vars], from which nothing has stripped a comment.
func groupLiteral(text string, place Place) Value {
	value := literal(text, place)
	value.Commented = value.Text == strings.TrimSpace(text) && comment.MatchString(text)
	return value
}

// splitWords splits a line that is not blank as Python's shlex does: by a
// shell's quoting rules, up to a # outside quotes.
func splitWords(line string) (words []string, closed bool) {
	var word strings.Builder
	var quote rune
	inWord, escaped := false, false
scan:
	for _, r := range line {
		switch {
		case escaped:
			if quote == '"' && r != '"' && r != '\\' {
				word.WriteByte('\\')
			}
			word.WriteRune(r)
			escaped = false
		case r == '\\' && quote != '\'':
			inWord, escaped = true, true
		case quote != 0 && r == quote:
			quote = 0
		case quote != 0:
			word.WriteRune(r)
		case r == '"' || r == '\'':
			inWord, quote = true, r
		case r == '#':
			break scan
		case !unicode.IsSpace(r):
			inWord = true
			word.WriteRune(r)
		case inWord:
			words, inWord = append(words, word.String()), false
			word.Reset()
		}
	}
	if inWord {
		words = append(words, word.String())
	}
	return words, quote == 0 && !escaped
}
