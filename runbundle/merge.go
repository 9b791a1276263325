package runbundle

import (
	"bytes"
	"encoding/json"
	"maps"
)

type object = map[string]json.RawMessage

// applyChanges edits original as before was edited into after. Before is the
// part of original that we understand, so all the rest comes through unchanged.
func applyChanges(original, before, after json.RawMessage) (json.RawMessage, error) {
	if bytes.Equal(before, after) {
		return original, nil
	}
	if o, b, a, ok := decodeAll[object](original, before, after); ok && o != nil {
		return applyToObject(o, b, a)
	}
	if o, b, a, ok := decodeAll[[]json.RawMessage](original, before, after); ok && a != nil && len(o) == len(b) {
		return applyToStages(o, b, a)
	}
	return after, nil
}

func applyToObject(original, before, after object) (json.RawMessage, error) {
	known := object{}
	maps.Copy(known, before)
	maps.Copy(known, after)
	for name := range known {
		merged, err := applyChanges(original[name], before[name], after[name])
		if err != nil {
			return nil, err
		}
		if original[name] = merged; merged == nil {
			delete(original, name)
		}
	}
	if len(original) == 0 && after == nil {
		return nil, nil
	}
	return json.Marshal(original)
}

// applyToStages pairs the elements of an array by their "stage" member.
func applyToStages(original, before, after []json.RawMessage) (json.RawMessage, error) {
	index := make(map[string]int, len(before))
	for i, element := range before {
		index[stageOf(element)] = i
	}
	delete(index, "")
	for i, element := range after {
		if j, ok := index[stageOf(element)]; ok {
			merged, err := applyChanges(original[j], before[j], element)
			if err != nil {
				return nil, err
			}
			after[i] = merged
		}
	}
	return json.Marshal(after)
}

func stageOf(element json.RawMessage) string {
	var outcome struct {
		Stage string `json:"stage"`
	}
	_ = json.Unmarshal(element, &outcome) // anything else pairs with nothing
	return outcome.Stage
}

// decodeAll decodes three values of one shape. An absent one is the zero T.
func decodeAll[T any](x, y, z json.RawMessage) (a, b, c T, ok bool) {
	decode := func(data json.RawMessage, into *T) bool { return data == nil || json.Unmarshal(data, into) == nil }
	ok = decode(x, &a) && decode(y, &b) && decode(z, &c)
	return a, b, c, ok
}
