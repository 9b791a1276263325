package webui

import (
	"encoding/json"
	"fmt"
	"html/template"
	"maps"
	"net/url"
	"path"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/runtower/runtower/controlplane/tower"
)

// formatters are the functions that every template may call.
func formatters() template.FuncMap {
	return template.FuncMap{
		"icon":        func(name string) template.HTML { return icon(name, "") },
		"stateIcon":   stateIcon,
		"badge":       badge,
		"look":        look,
		"time":        briefTime,
		"fullTime":    fullTime,
		"duration":    duration,
		"between":     between,
		"bytes":       byteSize,
		"number":      number,
		"plural":      plural,
		"words":       words,
		"reportCell":  reportCell,
		"heading":     heading,
		"sentence":    sentence,
		"withoutHint": withoutHint,
		"short":       short,
		"clip":        clip,
		"labels":      labels,
		"elapsed":     elapsed,
		"until":       time.Until,
		"stageState":  stageState,
		"troubleOf":   troubleOf,
		"statusOf":    statusOf,
		"exclusion":   exclusion,
		"cellOf":      cellOf,
		"base":        path.Base,
		"millis":      func(ms int64) time.Duration { return time.Duration(ms) * time.Millisecond },
		"next":        func(n int) int { return n + 1 },
		"href":        href,
		"pathOf":      escapePath,
		"json":        toJSON,
		"dict":        dict,
		"list":        func(items ...any) []any { return items },
		"healths":     tower.Healths,
		"stateShares": stateShares,
		"percent":     percent,
		"metPercent":  metPercent,
		"remedy":      remedy,
		"threshold":   threshold,
		"targetFacts": targetFacts,
	}
}

// words turns "lab_provider" into "Lab provider".
func words(name any) string {
	return sentence(strings.ReplaceAll(fmt.Sprint(name), "_", " "))
}

// heading turns the name of a member of JSON, such as "summary.started_at_utc", into words.
func heading(name string) string {
	return words(strings.ReplaceAll(strings.TrimSuffix(name, "_utc"), ".", " "))
}

// withoutHint drops the advice that follows a 404's colon, which is for those who call the API.
func withoutHint(message string) string {
	what, _, _ := strings.Cut(message, ": ")
	return what
}

// sentence gives a message its capital, unless it starts with the name of a file or a key.
func sentence(text string) string {
	first, _, _ := strings.Cut(text, " ")
	if text == "" || text[0] >= utf8.RuneSelf || strings.ContainsAny(first, "./_") {
		return text
	}
	return strings.ToUpper(text[:1]) + text[1:]
}

// escapePath makes a name, or a path with its slashes, fit to stand in an address.
func escapePath(name string) string {
	return (&url.URL{Path: name}).EscapedPath()
}

// short gives the first 8 characters of an id or a hash.
func short(id string) string {
	return fmt.Sprintf("%.8s", strings.TrimPrefix(id, "sha256:"))
}

// clip shortens a name that a list or a heading has no room for.
func clip(text string) string {
	if cut := fmt.Sprintf("%.120s", text); len(cut) < len(text) {
		return cut + "…"
	}
	return text
}

// labels gives the first few of a run's labels as "key=value", in order.
func labels(all map[string]string, most int) []string {
	pairs := slices.Sorted(maps.Keys(all))[:min(len(all), most)]
	for i, key := range pairs {
		pairs[i] += "=" + all[key]
	}
	return pairs
}

func toJSON(value any) (string, error) {
	data, err := json.Marshal(value)
	return string(data), err
}

// dict makes a map of alternating keys and values, to pass to a template or to json.
func dict(pairs ...any) map[string]any {
	m := make(map[string]any, len(pairs)/2)
	for i := 1; i < len(pairs); i += 2 {
		m[fmt.Sprint(pairs[i-1])] = pairs[i]
	}
	return m
}
