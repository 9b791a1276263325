package viewer

import (
	"html/template"
	"regexp"
	"strings"
)

var keyOrComment = regexp.MustCompile(`^([ \t]*(?:- +)*)(?:("(?:[^"\\]|\\.)*"|[\w.-]+):(?:\s|$)|(#.*))`)

// Highlight escapes YAML or indented JSON, and marks the keys and comments that start its lines.
func Highlight(text string) template.HTML {
	var out strings.Builder
	for line := range strings.Lines(text) {
		if match := keyOrComment.FindStringSubmatch(line); match != nil {
			class, token := "token-key", match[2]
			if token == "" {
				class, token = "token-comment", match[3]
			}
			out.WriteString(match[1] + `<span class="` + class + `">` + template.HTMLEscapeString(token) + "</span>")
			line = line[len(match[1])+len(token):]
		}
		out.WriteString(template.HTMLEscapeString(line))
	}
	return template.HTML(out.String())
}
