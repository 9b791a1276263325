package archive

import (
	"bytes"
	"fmt"
	"io"
)

// What Walk reads at most, since a reader keeps every name. An export stays below both, also when
// it is repacked with an entry for each directory.
const (
	maxEntries   = 500_000
	maxNameBytes = 64 << 20
	// maxDirectory leaves each entry of a zip 128 bytes beside its name.
	maxDirectory = maxNameBytes + 128*maxEntries
)

// LimitError means that an archive has more than Walk reads.
type LimitError struct{ limit string }

func (e LimitError) Error() string { return "the archive has more than " + e.limit }

func tooManyEntries() error { return LimitError{fmt.Sprint(maxEntries, " entries")} }
func tooManyNames() error   { return LimitError{fmt.Sprint(maxNameBytes>>20, " MiB of names")} }

// limited passes entries on until there are too many.
func limited(visit Visit) Visit {
	var entries, names int
	return func(entry Entry, content io.Reader) error {
		if entries++; entries > maxEntries {
			return tooManyEntries()
		}
		if names += len(entry.Name); names > maxNameBytes {
			return tooManyNames()
		}
		return visit(entry, content)
	}
}

// directoryGuard holds a zip's directory to the limits while archive/zip loads it, which that does
// whole and whatever count the file declares.
type directoryGuard struct {
	file    io.ReaderAt
	size    int64
	entries int
	loaded  bool
}

func (g *directoryGuard) ReadAt(p []byte, offset int64) (int, error) {
	n, err := g.file.ReadAt(p, offset)
	if g.loaded {
		return n, err
	}
	g.entries += bytes.Count(p[:n], []byte("PK\x01\x02"))
	switch {
	case g.entries > maxEntries:
		return 0, tooManyEntries()
	case g.size-offset > maxDirectory && bytes.HasPrefix(p[:n], []byte("PK\x01\x02")):
		return 0, tooManyNames()
	}
	return n, err
}
