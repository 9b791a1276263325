package ansible

import (
	"maps"
	"strings"

	"github.com/runtower/runtower/internal/strictyaml"
)

type treeReader struct {
	inv  *Inventory
	file string
}

// ReadTree adds an inventory in YAML form or in that of "ansible-inventory
// --list". They differ only in that the second lists names where the first has
// mappings, and keeps the variables of hosts under "_meta".
func (inv *Inventory) ReadTree(file string, root *strictyaml.Node) error {
	r := treeReader{inv, file}
	if root.Kind != strictyaml.Map {
		return r.at(root).Errorf(`expected "assets:" or Ansible's groups, found %s; an INI inventory must be named .ini`, root.Kind)
	}
	if plugin := root.Get("plugin"); plugin != nil && plugin.Kind == strictyaml.String {
		return r.at(plugin).Errorf(`this configures a dynamic inventory; save the output of "ansible-inventory --list" as the lab instead`)
	}
	for _, field := range root.Fields {
		if field.Key.Text != "_meta" {
			if err := r.group(field, inv.groups[all]); err != nil {
				return err
			}
		}
	}
	if hostVariables := root.Get("_meta").Get("hostvars"); hostVariables != nil {
		for _, field := range hostVariables.Fields {
			variables, err := r.hostVariables(field.Value)
			if err != nil {
				return err
			}
			if host := inv.hosts[field.Key.Text]; host != nil {
				maps.Copy(host.inline, variables)
			}
		}
	}
	return nil
}

func (r treeReader) at(node *strictyaml.Node) Place { return Place{r.file, node.Line} }

func (r treeReader) group(field strictyaml.Field, parent *member) error {
	group, err := r.inv.group(field.Key.Text, r.at(field.Key))
	if err == nil && (group.name != all || parent.name != all) {
		err = r.inv.join(group, parent, r.at(field.Key))
	}
	switch body := field.Value; {
	case err != nil:
		return err
	case body.Kind == strictyaml.List:
		return r.hosts(body, group)
	case body.Kind != strictyaml.Map && body.Kind != strictyaml.Null:
		return r.at(body).Errorf("the group %s must be a mapping with hosts, children or vars", strictyaml.Quote(group.name))
	}
	for _, part := range field.Value.Fields {
		if err := r.part(part, group); err != nil {
			return err
		}
	}
	return nil
}

func (r treeReader) part(part strictyaml.Field, group *member) error {
	switch part.Key.Text {
	case "hosts":
		return r.hosts(part.Value, group)
	case "vars":
		return r.variables(part.Value, func(name string, value Value) error { return r.inv.setGroupVariable(group, name, value) })
	case "children":
		children, err := r.named(part.Value)
		for i := 0; i < len(children) && err == nil; i++ {
			err = r.group(children[i], group)
		}
		return err
	}
	// Ansible only warns here, and so loses the hosts of a group that lacks "hosts:".
	return r.at(part.Key).Errorf("unknown key %s in the group %s; %s", strictyaml.Quote(part.Key.Text), strictyaml.Quote(group.name),
		strictyaml.Suggest(part.Key.Text, []string{"hosts", "children", "vars"}))
}

func (r treeReader) hosts(node *strictyaml.Node, group *member) error {
	hosts, err := r.named(node)
	if err != nil {
		return err
	}
	for _, host := range hosts {
		variables, err := r.hostVariables(host.Value)
		if err != nil {
			return err
		}
		if err := r.inv.addHosts(strings.TrimSpace(host.Key.Text), variables, group, r.at(host.Key)); err != nil {
			return err
		}
	}
	return nil
}

// named reads a mapping by names, a list of names or a single name alike.
func (r treeReader) named(node *strictyaml.Node) ([]strictyaml.Field, error) {
	names := node.Items
	switch node.Kind {
	case strictyaml.Map, strictyaml.Null:
		return node.Fields, nil
	case strictyaml.Bool, strictyaml.Number, strictyaml.String:
		names = []*strictyaml.Node{node}
	case strictyaml.List:
	}
	fields := make([]strictyaml.Field, len(names))
	for i, name := range names {
		if name = unwrap(name); name.Text == "" {
			return nil, r.at(name).Errorf(`expected a name, found %s; in a YAML inventory write "name:" with no dash before it`, name.Kind)
		}
		fields[i] = strictyaml.Field{Key: name, Value: &strictyaml.Node{}}
	}
	return fields, nil
}

func (r treeReader) hostVariables(node *strictyaml.Node) (map[string]Value, error) {
	variables := map[string]Value{}
	return variables, r.variables(node, func(name string, value Value) error {
		if r.inv.keep(name) {
			variables[name] = value
		}
		return nil
	})
}

func (r treeReader) variables(node *strictyaml.Node, set func(name string, value Value) error) error {
	if node.Kind != strictyaml.Map && node.Kind != strictyaml.Null {
		return r.at(node).Errorf(`expected variables as "name: value", found %s`, node.Kind)
	}
	for _, field := range node.Fields {
		given := unwrap(field.Value)
		value := Value{Text: given.Text, Place: r.at(field.Key)}
		value.Opaque = given.Kind == strictyaml.Map || given.Kind == strictyaml.List || strings.HasPrefix(given.Tag, "!vault")
		if value.Opaque || given.Kind == strictyaml.Null {
			value.Text = ""
		}
		if err := set(field.Key.Text, value); err != nil {
			return err
		}
	}
	return nil
}

// unwrap undoes the wrapping that "--list" gives to text from dynamic sources.
func unwrap(node *strictyaml.Node) *strictyaml.Node {
	if inner := node.Get("__ansible_unsafe"); inner != nil {
		return inner
	}
	return node
}
