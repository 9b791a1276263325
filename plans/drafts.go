package plans

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/internal/filelock"
	"github.com/runtower/runtower/internal/ids"
	"github.com/runtower/runtower/internal/textfile"
)

// Errors of [Drafts], for errors.Is.
var (
	ErrNotFound = errors.New("no such draft")
	ErrConflict = errors.New("the draft has changed since it was read")
	ErrTooLarge = fmt.Errorf("a plan may have at most %s", textfile.Size(MaxBytes))
)

// Author is who creates a draft, and the labs they may act on. Nil means every lab.
type Author struct {
	Name string
	Labs []string
}

// DraftOptions configures [OpenDrafts]. The zero value is ready to use.
type DraftOptions struct {
	Now func() time.Time
	// NewID must return lower-case UUIDs.
	NewID func() string
}

// Drafts stores plans, each in a directory of its own. It is safe for use by
// several goroutines and processes, and a change is durable once it returns nil.
type Drafts struct {
	dir     string
	options DraftOptions
}

// OpenDrafts returns the store in dir, which it creates if need be.
func OpenDrafts(dir string, options DraftOptions) (*Drafts, error) {
	if options.Now == nil {
		options.Now = time.Now
	}
	if options.NewID == nil {
		options.NewID = ids.New
	}
	if err := durable.MkdirAll(dir, 0o750); err != nil {
		return nil, err
	}
	return &Drafts{dir: dir, options: options}, nil
}

// Create saves text as a new draft, whether or not it is a valid plan.
func (d *Drafts) Create(text []byte, author Author) (Draft, error) {
	return d.CreateWithID(d.options.NewID(), text, author)
}

// CreateWithID is [Drafts.Create] for a caller that must know the id first, to
// audit it. The id is a lower-case UUID that no draft has.
func (d *Drafts) CreateWithID(id string, text []byte, author Author) (Draft, error) {
	if len(text) > MaxBytes {
		return Draft{}, ErrTooLarge
	}
	if _, err := d.Get(id); !ids.Valid(id) || !errors.Is(err, ErrNotFound) {
		return Draft{}, fmt.Errorf("draft id %q is taken or is not a UUID", id)
	}
	now := d.options.Now().UTC()
	draft := Draft{ID: id, Author: author.Name, AuthorLabs: author.Labs, CreatedAt: now, UpdatedAt: now}
	draft.setText(text)
	// The record goes last: a directory without one is not a draft.
	dir := filepath.Join(d.dir, id)
	err := durable.MkdirAll(dir, 0o750)
	if err == nil {
		err = draft.writeText(dir)
	}
	if err == nil {
		err = draft.writeRecord(dir)
	}
	if err != nil {
		return Draft{}, errors.Join(err, durable.RemoveAll(dir))
	}
	return draft, nil
}

// Get returns a draft with its text, or [ErrNotFound].
func (d *Drafts) Get(id string) (Draft, error) {
	if !ids.Valid(id) {
		return Draft{}, ErrNotFound
	}
	draft, err := readDraft(filepath.Join(d.dir, id))
	if errors.Is(err, fs.ErrNotExist) {
		return Draft{}, ErrNotFound
	}
	return draft, err
}

// List returns the drafts without their text, the last saved first. A draft that
// cannot be read hides no other: it is listed with its id alone.
func (d *Drafts) List() ([]Draft, error) {
	entries, err := os.ReadDir(d.dir)
	if err != nil {
		return nil, err
	}
	drafts := []Draft{}
	for _, entry := range entries {
		if draft, err := d.Get(entry.Name()); !errors.Is(err, ErrNotFound) {
			draft.ID, draft.Text = entry.Name(), nil
			drafts = append(drafts, draft)
		}
	}
	slices.SortFunc(drafts, func(a, b Draft) int { return cmp.Or(b.UpdatedAt.Compare(a.UpdatedAt), strings.Compare(a.ID, b.ID)) })
	return drafts, nil
}

// Update replaces a draft's text. Unless ifMatch is empty it must be the
// draft's Revision, or else nothing changes and the error is [ErrConflict].
func (d *Drafts) Update(id string, text []byte, ifMatch string) (Draft, error) {
	if len(text) > MaxBytes {
		return Draft{}, ErrTooLarge
	}
	var saved Draft
	err := d.change(id, ifMatch, func(draft Draft, dir string) error {
		draft.setText(text)
		draft.UpdatedAt = d.options.Now().UTC()
		// The text goes last, and decides: a record that is ahead of it is ignored.
		if err := draft.writeRecord(dir); err != nil {
			return err
		}
		if err := draft.writeText(dir); err != nil {
			return err
		}
		saved = draft
		return nil
	})
	return saved, err
}

// Delete removes a draft. It treats ifMatch as [Drafts.Update] does.
func (d *Drafts) Delete(id, ifMatch string) error {
	return d.change(id, ifMatch, func(_ Draft, dir string) error {
		if err := durable.Remove(filepath.Join(dir, recordFile)); err != nil {
			return err
		}
		return durable.RemoveAll(dir)
	})
}

func (d *Drafts) change(id, ifMatch string, apply func(draft Draft, dir string) error) error {
	unlock, err := filelock.Lock(filepath.Join(d.dir, ".lock"))
	if err != nil {
		return err
	}
	defer unlock()
	draft, err := d.Get(id)
	if err != nil {
		return err
	}
	if ifMatch != "" && ifMatch != draft.Revision {
		return ErrConflict
	}
	return apply(draft, filepath.Join(d.dir, id))
}
