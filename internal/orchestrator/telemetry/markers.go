package telemetry

import (
	"slices"
	"strings"
)

// markerSet finds any of thousands of markers in one pass over a text.
type markerSet struct {
	checks  map[string][]*check
	prefix  string // that all of them share
	lengths []int
}

func (s *markerSet) add(marker string, c *check) {
	if s.checks == nil {
		s.checks, s.prefix = map[string][]*check{}, marker
	}
	for !strings.HasPrefix(marker, s.prefix) {
		s.prefix = s.prefix[:len(s.prefix)-1]
	}
	if !slices.Contains(s.lengths, len(marker)) {
		s.lengths = append(s.lengths, len(marker))
	}
	s.checks[marker] = append(s.checks[marker], c)
}

// find returns the checks whose marker stands in any of the texts, each once.
func (s *markerSet) find(texts []string) (found []*check) {
	if s.checks == nil {
		return nil
	}
	seen := map[string]bool{}
	for _, text := range texts {
		for ; text != ""; text = text[1:] {
			at := strings.Index(text, s.prefix)
			if at < 0 {
				break
			}
			text = text[at:]
			for _, length := range s.lengths {
				marker := text[:min(length, len(text))]
				if checks := s.checks[marker]; checks != nil && !seen[marker] {
					seen[marker], found = true, append(found, checks...)
				}
			}
		}
	}
	return found
}
