package ansible

import (
	"cmp"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/runtower/runtower/internal/strictyaml"
)

// Host is a host with all that it inherits.
type Host struct {
	Name  string
	Place Place
	// Groups holds its groups and their ancestors, but not "all" or "ungrouped".
	Groups    []string
	Variables map[string]Value
}

// Hosts yields the hosts by name. It ends with the first error.
func (inv *Inventory) Hosts() iter.Seq2[Host, error] {
	return func(yield func(Host, error) bool) {
		for _, group := range byName(maps.Values(inv.groups)) {
			if err := group.resolve(); err != nil {
				yield(Host{}, err)
				return
			}
		}
		for _, host := range byName(maps.Values(inv.hosts)) {
			if resolved, err := inv.inherit(host); !yield(resolved, err) || err != nil {
				return
			}
		}
	}
}

func byName(members iter.Seq[*member]) []*member {
	return slices.SortedFunc(members, func(a, b *member) int { return strings.Compare(a.name, b.name) })
}

// resolve finds the member's ancestors, and its depth: the longest way up.
func (m *member) resolve() error {
	if m.lineage != nil {
		return nil
	}
	m.resolving = true
	lineage := map[*member]bool{m: true}
	for _, parent := range byName(maps.Keys(m.parents)) {
		if parent.resolving {
			return m.parents[parent].Errorf("the groups %s and %s contain each other; remove one from the other's children", strictyaml.Quote(parent.name), strictyaml.Quote(m.name))
		}
		if err := parent.resolve(); err != nil {
			return err
		}
		m.depth = max(m.depth, parent.depth+1)
		for _, ancestor := range parent.lineage {
			lineage[ancestor] = true
		}
		if len(lineage)-1 > maxGroupsOfHost {
			return m.parents[parent].Errorf("%s is in more than %d groups; use fewer", strictyaml.Quote(m.name), maxGroupsOfHost)
		}
	}
	m.resolving, m.lineage = false, slices.Collect(maps.Keys(lineage))
	return nil
}

func (inv *Inventory) inherit(host *member) (Host, error) {
	if len(host.parents) == 0 {
		host.parents[inv.groups[ungrouped]] = host.place
	}
	if err := host.resolve(); err != nil {
		return Host{}, err
	}
	groups := slices.DeleteFunc(slices.Clone(host.lineage), func(m *member) bool { return m == host })
	slices.SortFunc(groups, func(a, b *member) int {
		return cmp.Or(cmp.Compare(a.depth, b.depth), cmp.Compare(a.priority, b.priority), strings.Compare(a.name, b.name))
	})
	groups = slices.Insert(groups, 0, inv.groups[all])

	resolved := Host{Name: host.name, Place: host.place, Variables: map[string]Value{}}
	for _, group := range groups {
		maps.Copy(resolved.Variables, group.inline)
		if group.name != all && group.name != ungrouped {
			resolved.Groups = append(resolved.Groups, group.name)
		}
	}
	for _, group := range groups {
		maps.Copy(resolved.Variables, group.fromFiles)
	}
	maps.Copy(resolved.Variables, host.inline)
	maps.Copy(resolved.Variables, host.fromFiles)
	return resolved, nil
}
