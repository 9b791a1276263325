package artifacts

import (
	"encoding/base64"
	"errors"
	"io"
	"os"
	"path"
	"slices"
	"time"

	"github.com/runtower/runtower/artifacts/internal/nofollow"
)

// maxPageEntries is the size of a page, unless a smaller one is asked for.
const maxPageEntries = 1000

// ErrInvalidCursor means that a cursor did not come from a Listing.
var ErrInvalidCursor = errors.New("the cursor is not one that a listing gave: start again without it")

// The types of an Entry.
const (
	TypeFile = "file"
	TypeDir  = "dir"
)

// Entry is a file or a directory that may be shown.
type Entry struct {
	// Path is relative to the run.
	Path string `json:"path"`
	Type string `json:"type"`
	// Size is zero for a directory.
	Size     int64     `json:"size"`
	Modified time.Time `json:"modified_at"`
	// Quarantined marks what is shown only because quarantine is open.
	Quarantined bool `json:"quarantined,omitempty"`
}

// Listing is one page of a directory, sorted by path.
type Listing struct {
	Entries []Entry `json:"entries"`
	// NextCursor is empty on the last page.
	NextCursor string `json:"next_cursor"`
}

// List returns what may be shown of the run-relative directory dir, which is "" for the run's
// own. A page has limit entries, or 1,000 if limit is zero or more than that, and starts after
// cursor, which is empty for the first.
func (p Policy) List(runDir, dir string, limit int, cursor string) (Listing, error) {
	dir, err := p.check(dir, true)
	if err != nil {
		return Listing{}, err
	}
	after, err := base64.RawURLEncoding.DecodeString(cursor)
	if err != nil {
		return Listing{}, ErrInvalidCursor
	}
	if limit <= 0 || limit > maxPageEntries {
		limit = maxPageEntries
	}
	root, err := os.OpenRoot(runDir)
	if err != nil {
		return Listing{}, err
	}
	defer root.Close()
	opened, err := nofollow.Dir(root, dir)
	if err != nil {
		return Listing{}, openError(dir, err)
	}
	defer opened.Close()
	return p.page(opened, dir, limit, string(after))
}

// page looks only at the entries that it returns, so a large directory costs one read of its names.
func (p Policy) page(opened *os.Root, dir string, limit int, after string) (Listing, error) {
	file, err := opened.Open(".")
	if err != nil {
		return Listing{}, err
	}
	defer file.Close()
	all, err := file.Readdirnames(-1)
	if err != nil && !errors.Is(err, io.EOF) {
		return Listing{}, err
	}
	all = slices.DeleteFunc(all, func(name string) bool { return name <= after })
	slices.Sort(all)
	listing := Listing{Entries: []Entry{}}
	for _, name := range all {
		entry, ok := p.entry(opened, dir, name)
		if !ok {
			continue
		}
		if len(listing.Entries) == limit {
			listing.NextCursor = base64.RawURLEncoding.EncodeToString([]byte(path.Base(listing.Entries[limit-1].Path)))
			break
		}
		listing.Entries = append(listing.Entries, entry)
	}
	return listing, nil
}

func (p Policy) entry(opened *os.Root, dir, name string) (Entry, bool) {
	info, err := opened.Lstat(name)
	if err != nil || (!info.IsDir() && !info.Mode().IsRegular()) {
		return Entry{}, false
	}
	full, err := p.check(path.Join(dir, name), info.IsDir())
	entry := Entry{Path: full, Type: TypeDir, Modified: info.ModTime().UTC().Truncate(time.Second), Quarantined: Quarantined(full)}
	if !info.IsDir() {
		entry.Type, entry.Size = TypeFile, info.Size()
	}
	return entry, err == nil
}
