package inventory

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/runtower/runtower/internal/strictyaml"
	"github.com/runtower/runtower/runbundle/inventory/internal/ansible"
)

// variableExtensions are in the order in which Ansible looks for them.
var variableExtensions = []string{"", ".yml", ".yaml", ".json"}

// readVariableFiles reads group_vars/ and host_vars/ beside the inventory, as
// Ansible does. Without them a host could get another address or user than there.
func (d directory) readVariableFiles(lab *ansible.Inventory) error {
	for _, folder := range []string{"group_vars", "host_vars"} {
		entries, err := os.ReadDir(filepath.Join(string(d), folder))
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err != nil {
			return d.fileError(folder, err)
		}
		present := map[string]bool{}
		for _, entry := range entries {
			present[entry.Name()] = true
		}
		for name, apply := range lab.VariableOwners(folder == "host_vars") {
			i := slices.IndexFunc(variableExtensions, func(extension string) bool { return present[name+extension] })
			if i < 0 {
				continue
			}
			if err := d.readVariables(filepath.Join(folder, name+variableExtensions[i]), apply, 0); err != nil {
				return err
			}
		}
	}
	return nil
}

// readVariables reads one file, or each file below a directory in order.
func (d directory) readVariables(file string, apply ansible.ApplyFunc, depth int) error {
	const deepest = 4 // ends a loop of symbolic links
	path := filepath.Join(string(d), file)
	if info, err := os.Stat(path); err != nil || !info.IsDir() || depth == deepest {
		return d.readVariableFile(file, apply)
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return d.fileError(file, err)
	}
	for _, entry := range entries {
		name := entry.Name()
		if strings.HasPrefix(name, ".") || strings.HasSuffix(name, "~") || !slices.Contains(variableExtensions, filepath.Ext(name)) {
			continue
		}
		if err := d.readVariables(filepath.Join(file, name), apply, depth+1); err != nil {
			return err
		}
	}
	return nil
}

func (d directory) readVariableFile(file string, apply ansible.ApplyFunc) error {
	text, err := d.read(file)
	if err != nil || bytes.HasPrefix(text, []byte("$ANSIBLE_VAULT;")) {
		return err
	}
	root, err := strictyaml.ParseLoose(text)
	if errors.Is(err, strictyaml.ErrEmpty) {
		return nil
	} else if err != nil {
		return d.placed(file, err)
	}
	return apply(d.label(file), root)
}
