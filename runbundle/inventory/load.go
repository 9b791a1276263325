package inventory

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/runtower/runtower/internal/strictyaml"
	"github.com/runtower/runtower/internal/textfile"
	"github.com/runtower/runtower/runbundle/inventory/internal/ansible"
)

// Limits on one lab.
const (
	MaxAssets    = 10_000
	MaxFileBytes = 8 << 20
)

// ErrNotFound reports that a directory has no lab of that name.
var ErrNotFound = errors.New("no such lab")

var (
	labName    = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$`)
	extensions = []string{".yaml", ".yml", ".json", ".ini"}
)

// ValidName reports whether name can name a lab: up to 64 letters, digits,
// dots, hyphens and underscores, of which the first is a letter or digit.
func ValidName(name string) bool { return labName.MatchString(name) }

// Labs returns the sorted names of the labs in dir, broken ones included.
// A directory that does not exist has none.
func Labs(dir string) ([]string, error) {
	files, err := directory(dir).labFiles()
	return append([]string{}, slices.Sorted(maps.Keys(files))...), err
}

// Load reads the lab in dir/name.yaml, .yml, .json or .ini. Errors call the
// file by the last element of dir and its name, as in "labs/default.ini:14".
func Load(dir, name string) (Snapshot, error) {
	labs := directory(dir)
	file, err := labs.find(name)
	if err != nil {
		return Snapshot{}, err
	}
	text, err := labs.read(file)
	if err != nil {
		return Snapshot{}, err
	}
	assets, err := labs.parse(file, text)
	if err != nil {
		return Snapshot{}, err
	}
	return Snapshot{Assets: assets}.Normalised(), nil
}

// directory is where the labs are.
type directory string

// label names a file in errors, which reach people who need not learn the
// server's paths.
func (d directory) label(file string) string { return filepath.Join(filepath.Base(string(d)), file) }

// labFiles maps each lab's name to the files that claim it. Extensions count in any letter case.
func (d directory) labFiles() (map[string][]string, error) {
	entries, err := os.ReadDir(string(d))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, d.fileError("", err)
	}
	files := map[string][]string{}
	for _, entry := range entries {
		extension := filepath.Ext(entry.Name())
		name := strings.TrimSuffix(entry.Name(), extension)
		if !entry.IsDir() && slices.Contains(extensions, strings.ToLower(extension)) && ValidName(name) {
			files[name] = append(files[name], entry.Name())
		}
	}
	return files, nil
}

func (d directory) find(name string) (string, error) {
	if !ValidName(name) {
		return "", fmt.Errorf("%w: %s cannot name a lab", ErrNotFound, strictyaml.Quote(name))
	}
	files, err := d.labFiles()
	if err != nil {
		return "", err
	}
	found := files[name]
	switch len(found) {
	case 0:
		return "", fmt.Errorf("%w %q: create %s, or put an Ansible inventory there as .ini, .yml or .json", ErrNotFound, name, d.label(name+".yaml"))
	case 1:
		return found[0], nil
	}
	return "", fmt.Errorf("%s and %s both define the lab %q; rename or remove one", d.label(found[0]), d.label(found[1]), name)
}

// read returns a file's clean text. It never opens a FIFO, which would hang.
func (d directory) read(file string) ([]byte, error) {
	path := filepath.Join(string(d), file)
	info, err := os.Stat(path)
	if err != nil {
		return nil, d.fileError(file, err)
	}
	if !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s: not a regular file", d.label(file))
	}
	data, err := textfile.ReadRaw(path, MaxFileBytes)
	if errors.Is(err, textfile.ErrTooLarge) {
		return nil, fmt.Errorf("%s: %w: the limit is %s", d.label(file), textfile.ErrTooLarge, textfile.Size(MaxFileBytes))
	} else if err != nil {
		return nil, d.fileError(file, err)
	}
	text, err := textfile.Decode(data)
	return text, d.placed(file, err)
}

func (d directory) fileError(file string, err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		err = failure.Err
	}
	return fmt.Errorf("%s: %w", d.label(file), err)
}

// placed puts the file's name before an error that starts with its line.
func (d directory) placed(file string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s:%w", d.label(file), err)
}

func (d directory) parse(file string, text []byte) ([]Asset, error) {
	var err error
	lab := ansible.New(MaxAssets, honoured)
	if strings.EqualFold(filepath.Ext(file), ".ini") {
		err = lab.ReadINI(d.label(file), text)
	} else {
		root, parseErr := strictyaml.ParseLoose(text)
		if parseErr != nil {
			return nil, d.placed(file, parseErr)
		}
		if assets := root.At("assets"); isNative(root) && len(assets.Items) > MaxAssets {
			return nil, d.placed(file, assets.At(MaxAssets).Errorf("the lab has more than %d assets; split it into several labs", MaxAssets))
		} else if isNative(root) {
			assets, err := parseNative(text)
			return assets, d.placed(file, err)
		}
		err = lab.ReadTree(d.label(file), root)
	}
	if err != nil {
		return nil, err
	}
	if err := d.readVariableFiles(lab); err != nil {
		return nil, err
	}
	return ansibleAssets(lab)
}
