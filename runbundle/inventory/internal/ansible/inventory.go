// Package ansible reads Ansible's static inventories with Ansible's own rules
// for host ranges, nested groups and the precedence of variables.
//
// Fill an [Inventory] with ReadINI or ReadTree, then range over Hosts. Every
// error names a file and a line, and none repeats the value of a variable.
package ansible

import (
	"fmt"
	"iter"
	"maps"
	"slices"
	"strconv"

	"github.com/runtower/runtower/internal/strictyaml"
)

// Bounds on what a small file can expand to.
const (
	maxGroups       = 20_000
	maxGroupsOfHost = 256
	maxMemberships  = 500_000
)

// The two groups that every inventory has.
const (
	all       = "all"
	ungrouped = "ungrouped"
)

// Place is a line of a file.
type Place struct {
	File string
	Line int
}

// Errorf returns an error that starts with the place.
func (p Place) Errorf(format string, args ...any) error {
	return fmt.Errorf("%s:%d: %s", p.File, p.Line, fmt.Sprintf(format, args...))
}

// Value is the value of a variable. Opaque marks one that is not plain text.
type Value struct {
	Text   string
	Opaque bool
	// Commented marks text that ends in what was probably meant as a comment.
	Commented bool
	Place     Place
}

// member is a host or a group.
type member struct {
	name    string
	place   Place
	parents map[*member]Place
	// inline and fromFiles are variables of the inventory, and of the
	// group_vars and host_vars directories.
	inline, fromFiles map[string]Value

	// Of groups only.
	priority, depth int
	lineage         []*member // itself and its ancestors, once resolved
	resolving       bool
}

// Inventory is a set of hosts and groups.
type Inventory struct {
	maxHosts      int
	keep          func(variable string) bool
	hosts, groups map[string]*member
	memberships   int
}

// New returns an empty inventory that holds at most maxHosts hosts, and only
// the variables for which keep is true.
func New(maxHosts int, keep func(variable string) bool) *Inventory {
	inv := &Inventory{maxHosts: maxHosts, keep: keep, hosts: map[string]*member{}, groups: map[string]*member{}}
	inv.groups[all], inv.groups[ungrouped] = newMember(all, Place{}), newMember(ungrouped, Place{})
	return inv
}

func newMember(name string, place Place) *member {
	return &member{name: name, place: place, priority: 1, parents: map[*member]Place{}, inline: map[string]Value{}, fromFiles: map[string]Value{}}
}

func (inv *Inventory) group(name string, place Place) (*member, error) {
	if inv.groups[name] == nil {
		if len(inv.groups) >= maxGroups {
			return nil, place.Errorf("the lab has more than %d groups; split it into several labs", maxGroups)
		}
		inv.groups[name] = newMember(name, place)
	}
	return inv.groups[name], nil
}

// addHost puts a host in a group. As in Ansible, a port after the name counts
// only where the host first appears.
func (inv *Inventory) addHost(name, port string, group *member, place Place) (*member, error) {
	host := inv.hosts[name]
	if host == nil {
		if len(inv.hosts) >= inv.maxHosts {
			return nil, place.Errorf("the lab has more than %d assets; split it into several labs", inv.maxHosts)
		}
		host = newMember(name, place)
		inv.hosts[name] = host
		if port != "" {
			host.inline["ansible_port"] = Value{Text: port, Place: place}
		}
	}
	return host, inv.join(host, group, place)
}

func (inv *Inventory) join(child, parent *member, place Place) error {
	if inv.memberships++; inv.memberships > maxMemberships {
		return place.Errorf("hosts and groups are listed more than %d times in all; split the lab", maxMemberships)
	}
	if child == inv.groups[all] {
		return place.Errorf(`the group "all" holds every group, so it cannot be a child; remove it here`)
	}
	if parent.name != all && (parent.name != ungrouped || child == inv.groups[child.name]) {
		child.parents[parent] = place
	}
	return nil
}

func (inv *Inventory) setGroupVariable(group *member, name string, value Value) error {
	if name == "ansible_group_priority" {
		var err error
		if group.priority, err = strconv.Atoi(value.Text); err != nil {
			return value.Place.Errorf("ansible_group_priority must be a whole number")
		}
	} else if inv.keep(name) {
		group.inline[name] = value
	}
	return nil
}

// ApplyFunc takes the content of one file of variables.
type ApplyFunc func(file string, root *strictyaml.Node) error

// VariableOwners yields the name of each group, or else of each host, with the
// function that takes its files of variables.
func (inv *Inventory) VariableOwners(hosts bool) iter.Seq2[string, ApplyFunc] {
	owners := inv.groups
	if hosts {
		owners = inv.hosts
	}
	return func(yield func(string, ApplyFunc) bool) {
		for _, name := range slices.Sorted(maps.Keys(owners)) {
			apply := func(file string, root *strictyaml.Node) error {
				found, err := treeReader{inv, file}.hostVariables(root)
				maps.Copy(owners[name].fromFiles, found)
				return err
			}
			if !yield(name, apply) {
				return
			}
		}
	}
}
