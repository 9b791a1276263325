package ansible

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/runtower/runtower/internal/strictyaml"
)

var (
	// Unlike Ansible's, this pattern forgives spaces inside the brackets.
	sectionHeader = regexp.MustCompile(`^\[\s*([^:\]\s]+)\s*(?::\s*(\w+)\s*)?\]\s*(?:[#;].*)?$`)
	childLine     = regexp.MustCompile(`^([^:\]\s]+)\s*(?:#.*)?$`)
)

type iniReader struct {
	inv      *Inventory
	group    *member
	kind     string
	declared map[*member]bool
}

// ReadINI adds an inventory in INI form, given as clean UTF-8.
func (inv *Inventory) ReadINI(file string, text []byte) error {
	r := iniReader{inv: inv, group: inv.groups[ungrouped], declared: map[*member]bool{inv.groups[all]: true, inv.groups[ungrouped]: true}}
	place := Place{File: file}
	for line := range strings.Lines(string(text)) {
		place.Line++
		if line = strings.TrimSpace(line); line == "" || line[0] == '#' || line[0] == ';' {
			continue
		}
		if err := r.line(line, place); err != nil {
			return err
		}
	}
	for _, group := range byName(maps.Values(inv.groups)) {
		if !r.declared[group] {
			return group.place.Errorf("the group %s has no section of its own; add [%s] or correct the name", strictyaml.Quote(group.name), group.name)
		}
	}
	return nil
}

func (r *iniReader) line(line string, place Place) error {
	if header := sectionHeader.FindStringSubmatch(line); header != nil {
		return r.section(header[1], header[2], place)
	}
	if line[0] == '[' && (!strings.Contains(line, "]") || strings.Index(line, "]") == len(line)-1) {
		return place.Errorf("not a section header; write [group], [group:vars] or [group:children], with no space in the name")
	}
	switch r.kind {
	case "vars":
		name, value, found := strings.Cut(line, "=")
		if !found {
			return place.Errorf("expected name=value in [%s:vars]", r.group.name)
		}
		return r.inv.setGroupVariable(r.group, strings.TrimSpace(name), groupLiteral(value, place))
	case "children":
		return r.child(line, place)
	default:
		return r.host(line, place)
	}
}

func (r *iniReader) section(name, kind string, place Place) (err error) {
	if !slices.Contains([]string{"", "hosts", "vars", "children"}, kind) {
		return place.Errorf("unknown kind of section %s; %s", strictyaml.Quote(kind), strictyaml.Suggest(kind, []string{"vars", "children"}))
	}
	r.kind = kind
	if r.group, err = r.inv.group(name, place); kind != "vars" {
		r.declared[r.group] = true
	}
	return err
}

func (r *iniReader) child(line string, place Place) error {
	match := childLine.FindStringSubmatch(line)
	if match == nil || strings.Contains(match[1], "=") {
		return place.Errorf("expected one group's name in [%s:children]", r.group.name)
	}
	child, err := r.inv.group(match[1], place)
	if err != nil {
		return err
	}
	return r.inv.join(child, r.group, place)
}

func (r *iniReader) host(line string, place Place) error {
	words, closed := splitWords(line)
	if !closed {
		return place.Errorf("a quote is not closed, or the line ends in a backslash")
	}
	variables := map[string]Value{}
	for i, word := range words[1:] {
		name, value, found := strings.Cut(word, "=")
		if !found || name == "" {
			return place.Errorf("word %d is not name=value; put no spaces around =, quote a value that has spaces, and start a comment with #", i+2)
		}
		if r.inv.keep(name) {
			variables[name] = literal(value, place)
		}
	}
	return r.inv.addHosts(words[0], variables, r.group, place)
}
