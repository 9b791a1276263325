package config

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/runtower/runtower/internal/statefile"
	"github.com/runtower/runtower/internal/strictyaml"
	"github.com/runtower/runtower/internal/textfile"
	"github.com/runtower/runtower/internal/workspace"
)

const maxFileBytes = 1 << 20

// Options says where the configuration is.
type Options struct {
	// Workspace holds the optional runtower.yaml, and the UI settings under state/.
	Workspace string
	// File replaces runtower.yaml, and must exist. If it is empty, RUNTOWER_CONFIG
	// in Environ does the same.
	File string
	// Flags maps dotted keys to values spelled as in the environment.
	Flags map[string]string
	// Environ is os.Environ or the like. An empty variable counts as unset.
	Environ []string
}

// Load reads and checks the configuration. It creates nothing. Its error has
// one line for each fault. If only the stored UI settings are at fault, the error
// is [ErrDamagedSettings] and comes with a store that does without them, so that
// [Store.PlanReset] can mend them.
func Load(options Options) (*Store, error) {
	environment := map[string]string{}
	for _, variable := range options.Environ {
		if name, value, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "RUNTOWER_") && value != "" {
			environment[name] = value
		}
	}
	here, err := filepath.Abs(".")
	if err != nil {
		return nil, err
	}
	dir := workspace.Dir(options.Workspace)
	s := &Store{settingsPath: filepath.Join(dir.State(), "settings.json"), strays: strayVariables(environment)}
	s.settings = statefile.New[storedSettings](s.settingsPath, settingsVersion)
	fileErr := s.readFile(cmp.Or(options.File, environment["RUNTOWER_CONFIG"]), dir.Config())
	if err := errors.Join(fileErr, s.readPinned(environment, options.Flags, here)); err != nil {
		return nil, err
	}
	base := s.resolve(nil)
	if err := base.config.checkCombinations(func(key string) string { return base.entries[key].place }); err != nil {
		return nil, err
	}
	s.current.Store(base)
	_, err = s.refresh()
	return s, err
}

func (s *Store) readFile(named, fallback string) error {
	path := cmp.Or(named, fallback)
	data, err := textfile.ReadRaw(path, maxFileBytes)
	if named == "" && errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return fmt.Errorf("configuration file: %w", err)
	}
	if s.path, err = filepath.Abs(path); err != nil {
		return err
	}
	root, err := strictyaml.Parse(data)
	if errors.Is(err, strictyaml.ErrEmpty) {
		return nil
	} else if err != nil {
		return fmt.Errorf("%s:%w", path, err)
	}
	r := reader{source: SourceFile, dir: filepath.Dir(s.path), layer: layer{}, place: func(at *strictyaml.Node) string {
		return fmt.Sprintf("%s:%d:%d", path, at.Line, at.Column)
	}}
	r.section(root, "")
	s.file, err = r.result()
	return err
}

// readPinned reads the sources that UI settings cannot override.
func (s *Store) readPinned(environment, flags map[string]string, here string) error {
	var faults []error
	s.pinned = layer{}
	read := func(source Source, place, key, text string) {
		r := reader{source: source, dir: here, layer: layer{}, place: func(*strictyaml.Node) string { return place }}
		r.text(key, text)
		faults = append(faults, r.faults...)
		if r.layer[key].value != nil {
			s.pinned[key] = r.layer[key]
		}
	}
	for _, key := range keys {
		if text, set := environment[EnvName(key)]; set {
			read(SourceEnv, EnvName(key), key, text)
		}
	}
	for _, key := range slices.Sorted(maps.Keys(flags)) {
		if keyFields[key] == nil {
			faults = append(faults, fmt.Errorf("command line: unknown key %q; %s", key, strictyaml.Suggest(key, keys)))
		} else {
			read(SourceFlag, "command line", key, flags[key])
		}
	}
	return errors.Join(faults...)
}

// strayVariables warns of variables that look like a slip for a key. They do not
// stop start-up, since container platforms set variables under such names too.
func strayVariables(environment map[string]string) []string {
	names := make([]string, len(keys))
	for i, key := range keys {
		names[i] = EnvName(key)
	}
	var warnings []string
	for _, name := range slices.Sorted(maps.Keys(environment)) {
		inSection := slices.ContainsFunc(children(""), func(section string) bool { return strings.HasPrefix(name, EnvName(section)+"_") })
		if !inSection || slices.Contains(names, name) {
			continue
		}
		warning := name + " sets no key and is ignored"
		if nearest := strictyaml.Nearest(name, names); nearest != "" {
			warning += "; did you mean " + nearest + "?"
		}
		warnings = append(warnings, warning)
	}
	return warnings
}
