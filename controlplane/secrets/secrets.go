package secrets

import (
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/runtower/runtower/internal/redact"
	"github.com/runtower/runtower/internal/statefile"
)

// MaxValueBytes is the size of the largest secret.
const MaxValueBytes = 64 << 10

var (
	// ErrUnavailable means that a lab has no secret of that name. It does not tell
	// whether another lab has.
	ErrUnavailable = errors.New("not available")
	// ErrNotFound means that there is no secret of that name.
	ErrNotFound = errors.New("no such secret")
	// ErrInvalid means that a name or value cannot be stored.
	ErrInvalid = errors.New("invalid secret")
)

var namePattern = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_]{0,127}$`)

// Secret describes a secret, without its value.
type Secret struct {
	Name string `json:"name"`
	// Labs are the labs whose plans may use it; nil means all.
	Labs      []string  `json:"labs"`
	UpdatedAt time.Time `json:"updated_at"`
}

type entry struct {
	Secret
	Value string `json:"value"`
}

type document struct {
	Secrets []entry `json:"secrets"`
}

// Store is the secrets of one workspace. It is safe for concurrent use.
type Store struct {
	file *statefile.File[document]
}

// Open returns the store in a workspace's state directory. It touches nothing.
func Open(stateDir string) *Store {
	return &Store{file: statefile.New[document](filepath.Join(stateDir, "secrets.json"), "runtower:secrets:v1")}
}

// Set stores a secret for the given labs, or for all if there are none. It
// replaces both the value and the labs of an earlier secret of that name.
func (s *Store) Set(name, value string, labs []string) error {
	if err := check(name, value, labs); err != nil {
		return err
	}
	added := entry{Secret{name, slices.Compact(slices.Sorted(slices.Values(labs))), time.Now().UTC().Truncate(time.Second)}, value}
	return s.file.Update(func(d *document) error {
		d.Secrets = append(slices.DeleteFunc(d.Secrets, named(name)), added)
		slices.SortFunc(d.Secrets, func(a, b entry) int { return strings.Compare(a.Name, b.Name) })
		return nil
	})
}

func check(name, value string, labs []string) error {
	switch {
	case !namePattern.MatchString(name):
		return fmt.Errorf("%w: the name becomes an environment variable, so use up to 128 letters, digits and underscores, and no digit first", ErrInvalid)
	case strings.HasPrefix(name, "RUNTOWER_"):
		return fmt.Errorf("%w: names that start with RUNTOWER_ are reserved", ErrInvalid)
	case value == "":
		return fmt.Errorf("%w: the value of %s is empty", ErrInvalid, name)
	case len(value) > MaxValueBytes:
		return fmt.Errorf("%w: the value of %s is over %d KiB", ErrInvalid, name, MaxValueBytes>>10)
	case !utf8.ValidString(value) || strings.ContainsRune(value, 0):
		return fmt.Errorf("%w: the value of %s is not text; encode it first, for example with base64", ErrInvalid, name)
	case slices.Contains(labs, ""):
		return fmt.Errorf("%w: a lab's name is empty", ErrInvalid)
	}
	return nil
}

// Remove deletes a secret.
func (s *Store) Remove(name string) error {
	return s.file.Update(func(d *document) error {
		if !slices.ContainsFunc(d.Secrets, named(name)) {
			return fmt.Errorf("%w: %s", ErrNotFound, name)
		}
		d.Secrets = slices.DeleteFunc(d.Secrets, named(name))
		return nil
	})
}

// List describes every secret, sorted by name.
func (s *Store) List() ([]Secret, error) {
	d, err := s.file.Load()
	if err != nil {
		return nil, err
	}
	list := make([]Secret, len(d.Secrets))
	for i, e := range d.Secrets {
		list[i] = e.Secret
		list[i].Labs = slices.Clone(e.Labs)
	}
	return list, nil
}

// Allowed returns nil if a plan that runs on lab may use the secret. The error's
// text is fit to show to the plan's author.
func (s *Store) Allowed(name, lab string) error {
	values, err := s.Values(lab)
	if _, ok := values[name]; ok || err != nil {
		return err
	}
	return fmt.Errorf(`secret %s is %w in lab %s; add it with "runtowerctl secret set %s --labs %s"`, name, ErrUnavailable, lab, name, lab)
}

// Values returns the secrets that lab may have, by name.
func (s *Store) Values(lab string) (map[string]string, error) {
	d, err := s.file.Load()
	if err != nil {
		return nil, err
	}
	values := map[string]string{}
	for _, e := range d.Secrets {
		if len(e.Labs) == 0 || slices.Contains(e.Labs, lab) {
			values[e.Name] = e.Value
		}
	}
	return values, nil
}

// Redact masks every lab's secrets, and whatever looks like a credential, in text that is about to be
// stored. If the secrets cannot be read, it masks the whole text.
func (s *Store) Redact(text string) string {
	d, err := s.file.Load()
	switch {
	case text == "":
		return ""
	case err != nil:
		return redact.Mask
	}
	values := make([]string, len(d.Secrets))
	for i, e := range d.Secrets {
		values[i] = e.Value
	}
	return redact.New(values...).Text(text)
}

func named(name string) func(entry) bool {
	return func(e entry) bool { return e.Name == name }
}
