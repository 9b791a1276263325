// Package ids makes and checks Runtower's identifiers, which are lower-case UUIDs.
// An id is never a secret: in test mode ids are predictable.
package ids

import (
	"strconv"
	"sync/atomic"

	"github.com/google/uuid"
)

// New returns a random id.
func New() string { return uuid.NewString() }

// Derive returns the id that always belongs to these parts.
func Derive(parts ...string) string {
	var name []byte
	for _, part := range parts {
		name = strconv.AppendQuote(name, part)
	}
	return uuid.NewSHA1(uuid.NameSpaceURL, name).String()
}

// Seeded returns a source that gives the same sequence of ids for the same seed.
// It is safe for concurrent use.
func Seeded(seed ...string) func() string {
	base := Derive(seed...)
	var n atomic.Uint64
	return func() string { return Derive(base, strconv.FormatUint(n.Add(1), 10)) }
}

// Valid reports whether id is a UUID in its usual lower-case form, and so safe as a file name.
func Valid(id string) bool {
	parsed, err := uuid.Parse(id)
	return err == nil && parsed.String() == id
}
