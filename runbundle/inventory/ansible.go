package inventory

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/runtower/runtower/runbundle/inventory/internal/ansible"
)

// variables lists, for each field of an asset, the Ansible variables that set
// it. If several are set the first wins, as in Ansible's ssh plugin. Ansible has
// no variable for the last three fields, so they have ours.
var variables = []struct {
	field string
	names []string
}{
	{"host", []string{"ansible_ssh_host", "ansible_host"}},
	{"port", []string{"ansible_ssh_port", "ansible_port"}},
	{"user", []string{"ansible_ssh_user", "ansible_user"}},
	{"key_file", []string{"ansible_ssh_private_key_file", "ansible_private_key_file"}},
	{"connection", []string{"ansible_connection"}},
	{"os", []string{"runtower_os"}},
	{"role", []string{"runtower_role"}},
	{"sender", []string{"runtower_sender"}},
}

var (
	hostnameTemplate  = regexp.MustCompile(`\{\{\s*inventory_hostname\s*\}\}`)
	directoryTemplate = regexp.MustCompile(`^\{\{\s*inventory_dir\s*\}\}/`)
)

// honoured reports whether a variable is read at all. The others are dropped as
// the file is parsed, which is what keeps passwords out of everything after it.
func honoured(name string) bool {
	for _, variable := range variables {
		if slices.Contains(variable.names, name) {
			return true
		}
	}
	return false
}

func ansibleAssets(lab *ansible.Inventory) ([]Asset, error) {
	var assets []Asset
	for host, err := range lab.Hosts() {
		if err != nil {
			return nil, err
		}
		asset, err := ansibleAsset(host)
		if err != nil {
			return nil, err
		}
		assets = append(assets, asset)
	}
	return assets, nil
}

func ansibleAsset(host ansible.Host) (Asset, error) {
	text, places := map[string]string{}, map[string]ansible.Place{}
	for _, variable := range variables {
		for _, name := range variable.names {
			value := host.Variables[name]
			if value.Text == "" && !value.Opaque {
				continue
			}
			plain := directoryTemplate.ReplaceAllLiteralString(hostnameTemplate.ReplaceAllLiteralString(value.Text, host.Name), "")
			if value.Opaque || strings.Contains(plain, "{{") || strings.Contains(plain, "{%") {
				return Asset{}, value.Place.Errorf("%s is a template, a vault value or a structure, which only Ansible can resolve; write the plain value", name)
			}
			if value.Commented {
				return Asset{}, value.Place.Errorf("Ansible takes the comment after %s as part of its value; move it to a line of its own, or quote the value", name)
			}
			text[variable.field], places[variable.field] = plain, value.Place
			break
		}
	}
	asset := Asset{
		ID: host.Name, Tags: host.Groups, Connection: connectionOf(text["connection"]), Host: text["host"],
		User: text["user"], KeyFile: text["key_file"], OS: text["os"], Role: text["role"], Sender: text["sender"],
	}
	if port, set := text["port"]; set {
		var err error
		if asset.Port, err = strconv.Atoi(strings.TrimSpace(port)); err != nil || asset.Port < 1 {
			return Asset{}, places["port"].Errorf("the port of %s is not a number from 1 to 65535", host.Name)
		}
	}
	asset = asset.normalised()
	if field, err := asset.check(); err != nil {
		if place, set := places[field]; set {
			return Asset{}, place.Errorf("%v", err)
		}
		return Asset{}, host.Place.Errorf("%v", err)
	}
	return asset, nil
}

// connectionOf names the protocol behind one of Ansible's connection plugins.
func connectionOf(plugin string) string {
	plugin = strings.TrimPrefix(strings.TrimPrefix(plugin, "ansible.builtin."), "ansible.legacy.")
	if plugin == "smart" || plugin == "paramiko" || plugin == "paramiko_ssh" {
		return ConnectionSSH
	}
	return plugin
}
