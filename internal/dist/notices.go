package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

const (
	webDir      = "controlplane/webui"
	editorEntry = webDir + "/editor/codemirror.js"
	// editorBundle is there once "make editor" has run, and is then embedded in the programs.
	editorBundle = webDir + "/static/bundle/codemirror.js"
)

var (
	licenceFile   = regexp.MustCompile(`(?i)^(licen[cs]e|copying|notice|patents)([.-](txt|md|mit|apache.*|bsd))?$`)
	packageImport = regexp.MustCompile(`(?m)^(?:import .*|\}) from "([^."][^"]*)";$`)
)

// components maps the name and version of someone else's work to the directories that may hold its terms.
type components map[string][]string

// notices gathers the licence of everything that is linked into the programs for one platform.
func notices(env []string) (file, error) {
	all := components{}
	if err := all.addGo(env); err != nil {
		return file{}, err
	}
	if _, err := os.Stat(editorBundle); err == nil {
		if err := all.addEditor(); err != nil {
			return file{}, err
		}
	}
	var text bytes.Buffer
	text.WriteString("Runtower's programs contain the following work by others, under these terms.\n")
	for _, name := range slices.Sorted(maps.Keys(all)) {
		terms, err := termsIn(all[name])
		if err != nil {
			return file{}, err
		}
		if len(terms) == 0 {
			return file{}, fmt.Errorf("%s has no licence file in %s, so it cannot be shipped", name, all[name][0])
		}
		fmt.Fprintf(&text, "\n%s\n%s\n%[1]s\n\n%[3]s\n", strings.Repeat("=", 80), name, strings.Join(terms, "\n\n"))
	}
	return file{name: "THIRD_PARTY_NOTICES.txt", data: text.Bytes()}, nil
}

// addGo looks from each package up to its module's root, since a borrowed package may have terms of its own.
func (c components) addGo(env []string) error {
	toolchain, err := output(env, "go", "env", "GOVERSION", "GOROOT")
	if err != nil {
		return err
	}
	version, goroot, _ := strings.Cut(toolchain, "\n")
	c["The Go standard library "+version] = []string{goroot, filepath.Dir(goroot)} // Homebrew keeps the licence one level up

	const format = "{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}}\t{{.Dir}}\t{{$.Dir}}{{end}}{{end}}"
	packages, err := output(env, "go", "list", "-deps", "-f", format, "./cmd/...")
	if err != nil {
		return err
	}
	for line := range strings.SplitSeq(packages, "\n") {
		fields := strings.Split(line, "\t")
		name, root := fields[0], fields[1]
		for dir := fields[2]; strings.HasPrefix(dir, root); dir = filepath.Dir(dir) {
			c[name] = append(c[name], dir)
		}
	}
	return nil
}

// addEditor follows the editor's imports, and what those depend on.
func (c components) addEditor() error {
	entry, err := os.ReadFile(editorEntry)
	if err != nil {
		return err
	}
	for _, match := range packageImport.FindAllSubmatch(entry, -1) {
		if err := c.addNPM(string(match[1])); err != nil {
			return err
		}
	}
	return nil
}

func (c components) addNPM(name string) error {
	dir := filepath.Join(webDir, "node_modules", name)
	var manifest struct {
		Version      string
		Dependencies map[string]string
	}
	data, err := os.ReadFile(filepath.Join(dir, "package.json"))
	if err == nil {
		err = json.Unmarshal(data, &manifest)
	}
	if err != nil {
		return fmt.Errorf("%w; run: make editor", err)
	}
	if name += " " + manifest.Version; c[name] != nil {
		return nil
	}
	c[name] = []string{dir}
	for dependency := range manifest.Dependencies {
		if err := c.addNPM(dependency); err != nil {
			return err
		}
	}
	return nil
}

// termsIn returns each different licence text in dirs.
func termsIn(dirs []string) (terms []string, err error) {
	for _, dir := range slices.Compact(slices.Sorted(slices.Values(dirs))) {
		entries, err := os.ReadDir(dir)
		if err != nil {
			return nil, err
		}
		for _, entry := range entries {
			if entry.IsDir() || !licenceFile.MatchString(entry.Name()) {
				continue
			}
			data, err := os.ReadFile(filepath.Join(dir, entry.Name()))
			if err != nil {
				return nil, err
			}
			if text := strings.Trim(string(data), "\r\n"); !slices.Contains(terms, text) {
				terms = append(terms, text)
			}
		}
	}
	return terms, nil
}
