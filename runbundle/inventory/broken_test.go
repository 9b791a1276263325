package inventory_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/runbundle/inventory"
)

// broken holds, by extension, inventories whose fault is on their last line.
var broken = map[string][]string{
	".ini": {
		"[web]\nweb[3:1]",
		"[web]\nweb[01:100]",
		"[web]\nweb[1:a]",
		"[web]\nweb[1:3",
		"[web]\nweb[1:3:0]",
		"[web]\nweb[0:99999999]",
		"[web]\nweb[0:999][0:999]",
		"a\n[web servers]",
		"a\n[web",
		"a\n[web:var]",
		"a\n[wbe:vars]",
		"[web:children]\nmissing",
		"[web]\n[web:vars]\nhunter2",
		"[web]\na\n[web:vars]\nruntower_role=server # hunter2",
		"[web]\na\n[web:vars]\nansible_user=lab\t; hunter2",
		"[web]\nansible_password=hunter2",
		"a\nb ansible_password = hunter2",
		"a\nb ansible_password='hunter2",
		"a\nb ansible_port=ssh",
		"a\nb:70000",
		"a\nb ansible_host=root:hunter2@b",
		"a\nb ansible_host='-oProxyCommand=x'",
		"a\nb ansible_user='{{ hunter2 }}'",
		"a\n../b",
		"a\ncaf\xE9",
		"[a:children]\nb\n[b:children]\nb",
		"[a:children]\nall",
		"# YAML under the wrong name\nall:",
	},
	".yaml": {
		"assets:\n- {asset_id: a}\n- {asset_id: a}",
		"assets:\n- {asset_id: a, hots: b}",
		"assets:\n- {asset_id: a, password: hunter2}",
		"assets:\n- {asset_id: a, port: 0}",
		"assets:\n- {asset_id: a, host: 'b:22'}",
		"assets:\n- {asset_id: a, tags: ['']}",
		"assets:\n- {asset_id: a, user: \"a\\nb\"}",
		"assets:\n- {host: a}",
		"assets:\n- &a {asset_id: a}",
		"# misspelt\nasets: [{asset_id: a}]",
		"assets: []\nschema_version: runtower:lab:v2",
		"web:\n  a.example:",
		"web:\n  hosts:\n  - a: {}",
		"web:\n  hosts:\n    a: hunter2",
		"web:\n  hosts:\n    a: {ansible_user: !vault hunter2}",
		"web:\n  vars:\n    ansible_password: *hunter2",
		"web:\n  vars:\n    ansible_group_priority: high",
		"web:\n\thosts:",
		"---\nplugin: amazon.aws.aws_ec2",
		"# INI under the wrong name\na ansible_password=hunter2",
		"",
	},
	".json": {"{\"web\": {\n\"hosts\": [1, {}]}}", "{\"web\":\n{\"hosts\": [\"a\"}"},
}

func TestABrokenInventoryNamesFileAndLineAndNoPassword(t *testing.T) {
	for extension, texts := range broken {
		for _, text := range texts {
			_, err := load(t, extension, text)
			if assert.Error(t, err, text) {
				assert.Regexp(t, fmt.Sprintf(`^labs/x%s:%d:`, extension, strings.Count(text, "\n")+1), err.Error(), text)
				assert.NotContains(t, err.Error(), "hunter2")
				assert.NotErrorIs(t, err, inventory.ErrNotFound)
			}
		}
	}
}

func TestTheAssetLimitIsExact(t *testing.T) {
	for extension, lab := range map[string]func(n int) string{
		".ini": func(n int) string { return fmt.Sprintf("a\nb[2:%d]", n) },
		".json": func(n int) string {
			assets := make([]string, n)
			for i := range assets {
				assets[i] = fmt.Sprintf(`{"asset_id":"a%d"}`, i)
			}
			return `{"assets":[` + strings.Join(assets, ",") + "]}"
		},
	} {
		snapshot, err := load(t, extension, lab(inventory.MaxAssets))
		require.NoError(t, err)
		assert.Len(t, snapshot.Assets, inventory.MaxAssets)
		_, err = load(t, extension, lab(inventory.MaxAssets+1))
		require.ErrorContains(t, err, "10000")
	}
}

// FuzzLoad holds that any file gives a placed error, or a snapshot that is itself the same lab.
func FuzzLoad(f *testing.F) {
	for _, file := range forms {
		f.Add(file == "ini.ini", readForm(f, file))
	}
	for extension, texts := range broken {
		for _, text := range texts {
			f.Add(extension == ".ini", text)
		}
	}
	dir := f.TempDir()
	loadAs := func(t *testing.T, file, text string) (inventory.Snapshot, error) {
		require.NoError(t, os.WriteFile(filepath.Join(dir, file), []byte(text), 0o600))
		return inventory.Load(dir, strings.TrimSuffix(file, filepath.Ext(file)))
	}
	f.Fuzz(func(t *testing.T, isINI bool, text string) {
		snapshot, err := loadAs(t, map[bool]string{true: "ini.ini", false: "tree.yaml"}[isINI], text)
		if err != nil {
			require.Regexp(t, `^\w+/\w+\.\w+:[1-9]`, err.Error())
			return
		}
		again, err := loadAs(t, "again.json", string(snapshot.Canonical()))
		require.NoError(t, err)
		require.Equal(t, snapshot, again)
	})
}
