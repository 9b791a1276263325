package webui

import (
	"encoding/json"
	"fmt"
	"html/template"
	"maps"
	"net/url"
	"path"
	"reflect"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"github.com/runtower/runtower/controlplane/tower"
	"github.com/runtower/runtower/controlplane/webui/internal/viewer"
	"github.com/runtower/runtower/runbundle"
)

// formatters are the functions that every template may call.
func formatters() template.FuncMap {
	return template.FuncMap{
		"icon":        func(name string) template.HTML { return icon(name, "") },
		"stateIcon":   stateIcon,
		"badge":       badge,
		"look":        look,
		"time":        func(t any) template.HTML { return timeTag(t, "2 Jan, 15:04 MST", " data-brief") },
		"fullTime":    func(t any) template.HTML { return timeTag(t, "2 Jan 2006, 15:04:05 MST", "") },
		"duration":    duration,
		"between":     between,
		"bytes":       byteSize,
		"number":      number,
		"plural":      plural,
		"words":       words,
		"heading":     heading,
		"sentence":    sentence,
		"short":       short,
		"clip":        clip,
		"labels":      labels,
		"elapsed":     elapsed,
		"until":       time.Until,
		"stageState":  stageState,
		"statusOf":    statusOf,
		"exclusion":   exclusion,
		"cellOf":      cellOf,
		"base":        path.Base,
		"millis":      func(ms int64) time.Duration { return time.Duration(ms) * time.Millisecond },
		"next":        func(n int) int { return n + 1 },
		"href":        href,
		"pathOf":      escapePath,
		"highlight":   viewer.Highlight,
		"json":        toJSON,
		"dict":        dict,
		"list":        func(items ...any) []any { return items },
		"join":        strings.Join,
		"healths":     tower.Healths,
		"stateShares": stateShares,
		"percent":     percent,
		"metPercent":  metPercent,
		"remedy":      remedy,
		"threshold":   threshold,
		"targetFacts": targetFacts,
	}
}

// look maps any state of any area to the few that have an icon and a colour.
func look(state any) string {
	switch name := strings.ToLower(fmt.Sprint(state)); name {
	case "success", "partial", "failed", "running", "cancelled", "interrupted", "skipped", "pending", "built":
		return name
	case "ok", "up", "met", "ready", "allowed", "succeeded", "valid":
		return "success"
	case "warn", "degraded", "paused", "missed", "no_match", "no_telemetry", "gateway_off":
		return "partial"
	case "critical", "down", "blocked", "denied", "damaged", "expired", "revoked":
		return "failed"
	case "off":
		return "cancelled"
	case "not_run":
		return "skipped"
	}
	return "unknown"
}

// stageState tells a stage whose failure only makes its run partial, or that was cancelled, from one that failed.
func stageState(stage runbundle.StageOutcome) string {
	switch {
	case stage.Status != runbundle.StageFailed:
		return string(stage.Status)
	case stage.ReasonCode == runbundle.ReasonRunCancelled, stage.ReasonCode == runbundle.ReasonStageCancelled:
		return "cancelled"
	case stage.FailMode == runbundle.WarnAndSkip:
		return "partial"
	default:
		return "failed"
	}
}

func icon(name, class string) template.HTML {
	return template.HTML(fmt.Sprintf(`<svg class="icon %s" aria-hidden="true"><use href="#i-%s"/></svg>`,
		template.HTMLEscapeString(class), template.HTMLEscapeString(name)))
}

// stateIcon is a state's icon alone, for where its name stands beside it.
func stateIcon(state any) template.HTML {
	return icon(look(state), "is-"+look(state))
}

// badge shows a state as an icon and a word, which is the state's own unless a label is given.
func badge(state any, label ...string) template.HTML {
	text := words(state)
	if len(label) > 0 {
		text = label[0]
	}
	return template.HTML(fmt.Sprintf(`<span class="badge is-%s">%s%s</span>`, look(state), stateIcon(state), template.HTMLEscapeString(text)))
}

// words turns "lab_provider" into "Lab provider".
func words(name any) string {
	return sentence(strings.ReplaceAll(fmt.Sprint(name), "_", " "))
}

// heading turns the name of a member of JSON, such as "summary.started_at_utc", into words.
func heading(name string) string {
	return strings.Replace(words(strings.ReplaceAll(name, ".", " ")), " utc", " (UTC)", 1)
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

// timeOf takes a time.Time or a pointer to one. Anything else is the zero time.
func timeOf(value any) time.Time {
	if pointer, ok := value.(*time.Time); ok && pointer != nil {
		return *pointer
	}
	t, _ := value.(time.Time)
	return t
}

func timeTag(value any, layout, attributes string) template.HTML {
	t := timeOf(value).UTC()
	if t.IsZero() {
		return "–"
	}
	return template.HTML(fmt.Sprintf(`<time datetime="%[1]s" title="%[1]s"%s>%s</time>`, t.Format(time.RFC3339), attributes, t.Format(layout)))
}

func duration(d time.Duration) string {
	switch s := int(d.Seconds()); {
	case s < 1:
		return fmt.Sprintf("%d ms", max(d.Milliseconds(), 0))
	case s < 10:
		return fmt.Sprintf("%.1fs", d.Seconds())
	case s < 60:
		return fmt.Sprintf("%ds", s)
	case s < 3600:
		return fmt.Sprintf("%dm %ds", s/60, s%60)
	case s < 86400:
		return fmt.Sprintf("%dh %dm", s/3600, s/60%60)
	default:
		return fmt.Sprintf("%dd %dh", s/86400, s/3600%24)
	}
}

// elapsed is the time since start, which the page then counts on.
func elapsed(start time.Time) template.HTML {
	d := time.Since(start)
	return template.HTML(fmt.Sprintf(`<span data-elapsed="%d">%s</span>`, d.Milliseconds(), duration(d)))
}

func between(start, end any) string {
	if timeOf(start).IsZero() || timeOf(end).IsZero() {
		return "–"
	}
	return duration(timeOf(end).Sub(timeOf(start)))
}

// integer takes any of Go's integer types.
func integer(n any) int64 {
	return reflect.ValueOf(n).Convert(reflect.TypeFor[int64]()).Int()
}

func byteSize(n any) string {
	size, unit := float64(integer(n)), "B"
	for _, larger := range []string{"KiB", "MiB", "GiB", "TiB"} {
		if size >= 1024 {
			size, unit = size/1024, larger
		}
	}
	return strings.TrimSuffix(fmt.Sprintf("%.1f", size), ".0") + " " + unit
}

func number(n any) string {
	return message.NewPrinter(language.English).Sprintf("%d", integer(n))
}

func plural(n any, noun string) string {
	if integer(n) != 1 {
		noun += "s"
	}
	return number(n) + " " + noun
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
