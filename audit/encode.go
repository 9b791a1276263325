package audit

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
)

// encodeEvent returns the members of a row that do not depend on its place in the log, as
// encoding/json would write those of a Row. With many writers, reflection cost more than the sync.
func encodeEvent(e Event) ([]byte, error) {
	if e.Action == "" || !e.Outcome.Valid() {
		return nil, fmt.Errorf("%w: action %q, outcome %q", ErrInvalidEvent, e.Action, e.Outcome)
	}
	out := appendText(make([]byte, 0, 384), `"actor":{"username":`, e.Actor.Username)
	out = appendText(out, `,"auth_provider":`, e.Actor.AuthProvider)
	out = appendTextOrNull(out, `},"session_id":`, e.SessionID)
	out = appendTextOrNull(out, `,"client_ip":`, e.ClientIP)
	out = appendText(out, `,"action":`, e.Action)
	out, err := appendTarget(append(out, `,"target":{`...), e.Target)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrInvalidEvent, err)
	}
	out = appendText(out, `},"outcome":`, string(e.Outcome))
	out = appendText(out, `,"reason_code":`, cmp.Or(e.ReasonCode, ReasonOK))
	if e.RequestID != "" {
		out = appendText(out, `,"request_id":`, e.RequestID)
	}
	if e.Ingress != "" {
		out = appendText(out, `,"ingress":`, e.Ingress)
	}
	if e.BreakGlass {
		out = append(out, `,"break_glass":true`...)
	}
	if len(out) > maxEventBytes {
		return nil, fmt.Errorf("%w: %s takes %d bytes and the limit is %d", ErrInvalidEvent, e.Action, len(out), maxEventBytes)
	}
	return out, nil
}

func appendTarget(out []byte, target map[string]any) ([]byte, error) {
	keys := make([]string, 0, 12)
	for key := range target {
		keys = append(keys, key)
	}
	slices.Sort(keys)
	separator := ""
	for _, key := range keys {
		out, separator = appendText(out, separator, key), ","
		if text, ok := target[key].(string); ok {
			out = appendText(out, ":", text)
			continue
		}
		value, err := json.Marshal(target[key])
		if err != nil {
			return nil, err
		}
		out = append(append(out, ':'), value...)
	}
	return out, nil
}

func appendTextOrNull(out []byte, before, text string) []byte {
	if text == "" {
		return append(append(out, before...), "null"...)
	}
	return appendText(out, before, text)
}

// appendText appends before as it is, and text as a JSON string.
func appendText(out []byte, before, text string) []byte {
	out = append(out, before...)
	for _, c := range []byte(text) {
		if c < ' ' || c > '~' || c == '"' || c == '\\' || c == '<' || c == '>' || c == '&' {
			quoted, _ := json.Marshal(text) // a string never fails
			return append(out, quoted...)
		}
	}
	return append(append(append(out, '"'), text...), '"')
}
