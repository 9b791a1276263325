package webui

import (
	"fmt"
	"html/template"
	"reflect"
	"strings"
	"time"

	"golang.org/x/text/language"
	"golang.org/x/text/message"
)

// timeOf takes a time.Time or a pointer to one. Anything else is the zero time.
func timeOf(value any) time.Time {
	if pointer, ok := value.(*time.Time); ok && pointer != nil {
		return *pointer
	}
	t, _ := value.(time.Time)
	return t
}

func briefTime(t any) template.HTML { return timeTag(t, "2 Jan, 15:04 MST", " data-brief") }
func fullTime(t any) template.HTML  { return timeTag(t, "2 Jan 2006, 15:04:05 MST", "") }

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
