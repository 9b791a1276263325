package runbundle

import (
	"encoding/json"
	"unique"
)

// maxShared bounds a pool. One that is full starts afresh, and so forgets what no run has any more.
const maxShared = 4096

// sharedParts lets runs that went alike share the parts of their summaries that
// take most room. Most runs of a plan do go alike.
type sharedParts struct {
	labels pool[map[string]string]
	assets pool[[]AssetResult]
}

func (p *sharedParts) share(s *Summary) {
	intern(&s.Lab, &s.Plan, &s.StartedBy, &s.ReasonCode)
	if len(s.Labels) > 0 {
		s.Labels = p.labels.share(s.Labels)
	}
	if len(s.Assets) > 0 {
		for i := range s.Assets {
			intern(&s.Assets[i].AssetID)
		}
		s.Assets = p.assets.share(s.Assets)
	}
}

func intern(texts ...*string) {
	for _, text := range texts {
		*text = unique.Make(*text).Value()
	}
}

// pool holds values by their JSON.
type pool[T any] map[string]T

func (p *pool[T]) share(value T) T {
	key, err := json.Marshal(value)
	if err != nil {
		return value
	}
	if known, found := (*p)[string(key)]; found {
		return known
	}
	if *p == nil || len(*p) >= maxShared {
		*p = pool[T]{}
	}
	(*p)[string(key)] = value
	return value
}
