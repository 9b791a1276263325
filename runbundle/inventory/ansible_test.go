package inventory_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/testtool"
	"github.com/runtower/runtower/runbundle/inventory"
)

// The output of --list has each range spelled out and each variable resolved by Ansible itself.
func TestInventoriesMeanWhatTheyMeanToAnsible(t *testing.T) {
	program := testtool.Need(t, "ansible-inventory")
	for _, path := range []string{"forms/ini.ini", "forms/yaml.yml", "ansible/hard.ini", "ansible/hard-tree.yml"} {
		t.Run(path, func(t *testing.T) {
			t.Parallel()
			dir, file := filepath.Split(filepath.Join("testdata", path))
			ours, err := inventory.Load(dir, strings.TrimSuffix(file, filepath.Ext(file)))
			require.NoError(t, err)
			require.NotEmpty(t, ours.Assets)

			var complaints strings.Builder
			list := exec.CommandContext(t.Context(), program, "-i", dir+file, "--list")
			list.Env = append(os.Environ(), "HOME="+t.TempDir(), "LC_ALL=C.UTF-8", "ANSIBLE_INVENTORY_UNPARSED_FAILED=1")
			list.Stderr = &complaints
			listed, err := list.Output()
			require.NoError(t, err, complaints.String())
			theirs, err := load(t, ".json", string(listed))
			require.NoError(t, err)
			assert.Equal(t, theirs, ours)
		})
	}
}

func TestVariablesFollowAnsiblesPrecedence(t *testing.T) {
	snapshot, err := inventory.Load("testdata/ansible", "hard")
	require.NoError(t, err)
	type login struct {
		host string
		port int
		user string
	}
	for id, want := range map[string]login{
		"loose.example": {"loose.example", 2200, "nobody"},
		"2001:db8::5":   {"2001:db8::5", 2201, "nobody"},
		"192.0.2.10":    {"192.0.2.10", 2022, "nobody"},
		"rackb-10":      {"rackb-10.lab.example", 2022, "nobody"},
		"both":          {"both", 1001, "beta"},
		"ranked":        {"ranked", 1010, "beta"},
		"twice":         {"twice", 2300, "second"},
		"aliases":       {"aliases", 2022, "old"},
		"db-001":        {"db-001", 5001, "late"},
		"db-002":        {"db-002", 5002, "late"},
	} {
		asset, _ := snapshot.Asset(id)
		assert.Equal(t, want, login{asset.Host, asset.Port, asset.User}, id)
	}
	db, _ := snapshot.Asset("db-003")
	assert.Equal(t, []string{"db", "zone"}, db.Tags)
	assert.Equal(t, "freebsd", db.OS, "the inner group wins")
}
