package strictyaml

import (
	"errors"
	"strings"
	"sync"
)

// The size of a file does not bound the cost of reading it: the YAML library
// needs over 1 KiB for each entry of "{a,a,a}". So entries have limits too.
// No mebibyte of JSON, or of one-item lines of YAML, reaches them.
const (
	maxYAMLEntries = 1 << 18
	maxJSONEntries = 1 << 19
	// denseEntries is where a document starts to cost tens of mebibytes.
	denseEntries = 10_000
)

// denseTurn lets one dense document be read at a time, so that many requests
// at once need no more memory than one.
var denseTurn sync.Mutex

// countEntries returns no less than the number of list items and mapping
// fields, and the offset at which that passes maxYAMLEntries. The library cannot
// be asked to count, so this counts each mark that could begin an entry, also
// inside text.
func countEntries(text []byte) (count, tooManyAt int) {
	for i, b := range text {
		switch b {
		case ',', '[', '{':
		case '-', ':', '?':
			if i+1 < len(text) && strings.IndexByte(" \t\n", text[i+1]) < 0 {
				continue
			}
		default:
			continue
		}
		if count++; count == maxYAMLEntries+1 {
			tooManyAt = i
		}
	}
	return count, tooManyAt
}

// tooDense refuses text for its entries, unless a look at its start shows that
// they are levels of nesting, which is the more useful thing to hear.
func tooDense(text []byte, at int) error {
	if _, err := compose(text[:denseEntries]); errors.Is(err, errTooDeep) {
		return err
	}
	line, column := (&cursor{text: text}).advance(at)
	return errorAt(line, column, "more than %d entries, counting the commas and brackets in text; split the document, or write it as JSON", maxYAMLEntries)
}
