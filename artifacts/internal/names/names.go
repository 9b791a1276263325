// Package names holds the rules about file names that viewing and exporting share.
package names

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// IsQuarantine reports whether one element of a path names the quarantine.
func IsQuarantine(element string) bool { return strings.EqualFold(element, "unredacted") }

// IsStaging reports whether one element of a path names the place for unfinished files.
func IsStaging(element string) bool { return strings.EqualFold(element, ".staging") }

// Printable reports whether name is valid UTF-8 without control characters, and so survives
// JSON, a header and a line of a checksum file unchanged.
func Printable(name string) bool {
	return utf8.ValidString(name) && !strings.ContainsFunc(name, unicode.IsControl)
}
