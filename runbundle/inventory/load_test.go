package inventory_test

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/runtower/runtower/internal/schematest"
	"github.com/runtower/runtower/internal/textfile/textfiletest"
	"github.com/runtower/runtower/plans"
	"github.com/runtower/runtower/runbundle/inventory"
)

// forms are one lab in each format.
var forms = []string{"native.yaml", "ini.ini", "yaml.yml", "list.json"}

const formsSnapshot = `{"assets":[` +
	`{"asset_id":"console","connection":"local","os":"linux","tags":[]},` +
	`{"asset_id":"db-01","connection":"ssh","host":"192.0.2.20","key_file":"~/.ssh/lab key","os":"linux","port":2222,"role":"server","sender":"db-shipper","tags":["db","linux"],"user":"postgres"},` +
	`{"asset_id":"dc-01","connection":"winrm","host":"2001:db8::1","os":"windows","tags":["windows"]},` +
	`{"asset_id":"web-01","connection":"ssh","host":"web-01","key_file":"~/.ssh/lab key","os":"linux","port":22,"tags":["linux","web"],"user":"lab"},` +
	`{"asset_id":"web-02","connection":"ssh","host":"web-02","key_file":"~/.ssh/lab key","os":"linux","port":22,"tags":["linux","web"],"user":"lab"}]}`

func readForm(t testing.TB, file string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata/forms", file))
	require.NoError(t, err)
	return string(data)
}

// labsWith makes a labs directory from pairs of a file's name and its text.
func labsWith(t testing.TB, files ...string) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "labs")
	for i := 0; i < len(files); i += 2 {
		path := filepath.Join(dir, files[i])
		require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o750))
		require.NoError(t, os.WriteFile(path, []byte(files[i+1]), 0o600))
	}
	return dir
}

func load(t testing.TB, extension, text string) (inventory.Snapshot, error) {
	t.Helper()
	return inventory.Load(labsWith(t, "x"+extension, text), "x")
}

func TestOneLabHasOneSnapshotInEveryFormAndEncoding(t *testing.T) {
	for _, file := range forms {
		text := readForm(t, file)
		saved := textfiletest.Variants(t, text)
		saved["trailing spaces"] = []byte(strings.ReplaceAll(text, "\n", "  \n\n"))
		if file == "ini.ini" {
			saved["stray spaces"] = []byte(strings.NewReplacer("\n", " \n\t", "[web]", "[ web ]", " ansible_", "\t ansible_").Replace(text))
		}
		for name, data := range saved {
			snapshot, err := load(t, filepath.Ext(file), string(data))
			require.NoError(t, err, "%s, %s", file, name)
			assert.Equal(t, formsSnapshot, string(snapshot.Canonical()), "%s, %s", file, name)
		}
	}
}

func TestASnapshotReadsBackAndFitsItsSchemas(t *testing.T) {
	snapshot, err := load(t, ".json", formsSnapshot)
	require.NoError(t, err, "a snapshot is itself a lab")
	schematest.Valid(t, "schema/inventory_snapshot.schema.json", snapshot.Canonical())
	native, err := plans.Canonical([]byte(readForm(t, "native.yaml")))
	require.NoError(t, err)
	schematest.Valid(t, "schema/lab.schema.json", native)

	hash, err := plans.Hash([]byte(formsSnapshot))
	require.NoError(t, err)
	assert.Equal(t, hash, snapshot.SHA256())

	again, err := inventory.ParseSnapshot([]byte(strings.Replace(formsSnapshot, `"os"`, `"later":1,"os"`, 1)))
	require.NoError(t, err)
	assert.Equal(t, snapshot, again)
	_, err = inventory.ParseSnapshot([]byte(`{"schema_version":"runtower:lab:v2"}`))
	require.Error(t, err)

	windows, found := snapshot.Asset("dc-01")
	assert.True(t, found)
	assert.False(t, windows.Runnable())
	assert.Equal(t, "dc-01", windows.SenderName())
}

func TestLabsAreFoundByName(t *testing.T) {
	dir := labsWith(t, "a.INI", "host", "b.yml", "", "b.json", "", "notes.txt", "", ".hidden.yaml", "", "folder.yaml/x", "")
	require.NoError(t, syscall.Mkfifo(filepath.Join(dir, "pipe.ini"), 0o600))
	names, err := inventory.Labs(dir)
	require.NoError(t, err)
	assert.Equal(t, []string{"a", "b", "pipe"}, names)

	for _, name := range []string{"missing", "", "../labs/a", ".hidden", "folder"} {
		_, err := inventory.Load(dir, name)
		assert.ErrorIs(t, err, inventory.ErrNotFound, name)
	}
	_, err = inventory.Load(dir, "a")
	require.NoError(t, err)
	_, err = inventory.Load(dir, "b")
	require.ErrorContains(t, err, "labs/b.json and labs/b.yml")
	_, err = inventory.Load(dir, "pipe")
	require.ErrorContains(t, err, "labs/pipe.ini")

	names, err = inventory.Labs(filepath.Join(dir, "none"))
	require.NoError(t, err)
	assert.Empty(t, names)
}

func TestVariableFilesAreReadOrSkippedOrNamed(t *testing.T) {
	files := []string{"x.ini", "[web]\na", "group_vars/web/main.yml", "ansible_user: lab", "group_vars/web/main.yml~", "ansible_user: old",
		"group_vars/web/vault.yml", "$ANSIBLE_VAULT;1.1;AES256\n3061", "group_vars/all", "# nothing", "group_vars/other.yml", "[broken"}
	snapshot, err := inventory.Load(labsWith(t, files...), "x")
	require.NoError(t, err)
	assert.Equal(t, "lab", snapshot.Assets[0].User)

	_, err = inventory.Load(labsWith(t, append(files, "host_vars/a.yaml", "\nansible_port: many")...), "x")
	require.ErrorContains(t, err, "labs/host_vars/a.yaml:2:")
}
