package export

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/runtower/runtower/artifacts"
	"github.com/runtower/runtower/artifacts/internal/names"
	"github.com/runtower/runtower/artifacts/internal/nofollow"
)

// Why a path is left out of an archive.
const (
	ExcludedQuarantine     = "quarantine"
	ExcludedStaging        = "staging"
	ExcludedBinaryEvidence = "binary_evidence"
	ExcludedNotRegular     = "not_regular_file"
	// ExcludedUnsafeName is for a name with a backslash, a control character or invalid UTF-8.
	ExcludedUnsafeName = "unsafe_name"
	// ExcludedReservedName is for a name that the archive needs for a file of its own.
	ExcludedReservedName = "reserved_name"
)

// maxEntries bounds the memory that a manifest takes, to write and to verify.
const maxEntries = 250_000

// ErrTooLarge means that a run has more than 250,000 files, that a manifest passes 128 MiB, or that
// an archive has more entries or longer names than such a manifest could list.
var ErrTooLarge = errors.New("too many files for one export")

// Contents says what an archive holds beyond the default.
type Contents struct {
	IncludeQuarantine     bool `json:"include_quarantine"`
	IncludeBinaryEvidence bool `json:"include_binary_evidence"`
}

// File is a file that goes into an archive.
type File struct {
	Path string `json:"path"`
	Size int64  `json:"size"`
}

// Exclusion is a path that stays out. A directory's ends in a slash, and stands for all below it.
type Exclusion struct {
	Path   string `json:"path"`
	Reason string `json:"reason"`
}

// Selection is what an archive would hold and leave out, each sorted by path.
type Selection struct {
	Included []File      `json:"included"`
	Excluded []Exclusion `json:"excluded"`
	// Bytes is the size of the included files together.
	Bytes int64 `json:"bytes"`
}

// Select returns what an archive of runDir would hold. A file is binary evidence unless its
// extension is .yaml, .yml, .xml, .log or one of extensions, where nil means
// artifacts.DefaultExtensions. Select never looks inside a directory that it leaves out.
func Select(runDir string, contents Contents, extensions []string) (Selection, error) {
	root, err := os.OpenRoot(runDir)
	if err != nil {
		return Selection{}, err
	}
	defer root.Close()
	if extensions == nil {
		extensions = artifacts.DefaultExtensions()
	}
	s := selector{
		Selection: Selection{Included: []File{}, Excluded: []Exclusion{}},
		contents:  contents,
		text:      artifacts.Policy{Extensions: append([]string{".yaml", ".yml", ".xml", ".log"}, extensions...)},
	}
	if err := s.walk(root, "."); err != nil {
		return Selection{}, err
	}
	slices.SortFunc(s.Included, func(a, b File) int { return cmp.Compare(a.Path, b.Path) })
	slices.SortFunc(s.Excluded, func(a, b Exclusion) int { return cmp.Compare(a.Path, b.Path) })
	s.Excluded = slices.Compact(s.Excluded) // names with invalid UTF-8 may have come to look alike
	return s.Selection, nil
}

type selector struct {
	Selection
	contents Contents
	text     artifacts.Policy
}

func (s *selector) walk(dir *os.Root, prefix string) error {
	entries, err := nofollow.ReadDir(dir)
	if err != nil {
		return fmt.Errorf("%s: %w", prefix, err)
	}
	for _, entry := range entries {
		if len(s.Included)+len(s.Excluded) >= maxEntries {
			return fmt.Errorf("%w: the limit is %d", ErrTooLarge, maxEntries)
		}
		if err := s.visit(dir, path.Join(prefix, entry.Name()), entry); err != nil {
			return err
		}
	}
	return nil
}

func (s *selector) visit(dir *os.Root, name string, entry fs.DirEntry) error {
	if reason := s.exclusion(name, entry); reason != "" {
		if entry.IsDir() {
			name += "/"
		}
		s.Excluded = append(s.Excluded, Exclusion{strings.ToValidUTF8(name, "\uFFFD"), reason})
		return nil
	}
	if entry.IsDir() {
		below, err := nofollow.Dir(dir, entry.Name())
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		defer below.Close()
		return s.walk(below, name)
	}
	info, err := entry.Info()
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	s.Included, s.Bytes = append(s.Included, File{name, info.Size()}), s.Bytes+info.Size()
	return nil
}

func (s *selector) exclusion(name string, entry fs.DirEntry) string {
	switch {
	case names.IsStaging(entry.Name()):
		return ExcludedStaging
	case names.IsQuarantine(entry.Name()) && !s.contents.IncludeQuarantine:
		return ExcludedQuarantine
	case !entry.IsDir() && !entry.Type().IsRegular():
		return ExcludedNotRegular
	case !names.Printable(name) || strings.Contains(name, `\`):
		return ExcludedUnsafeName
	case strings.EqualFold(name, ManifestName) || strings.EqualFold(name, SignatureName) || strings.EqualFold(name, ChecksumsName):
		return ExcludedReservedName
	case !entry.IsDir() && !s.text.AllowsExtension(name) && !s.contents.IncludeBinaryEvidence:
		return ExcludedBinaryEvidence
	}
	return ""
}
