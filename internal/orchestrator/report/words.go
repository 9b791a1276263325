package report

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/runtower/runtower/internal/plural"
	"github.com/runtower/runtower/runbundle"
)

// Title tells an action from the others on its asset.
func (a action) Title() string {
	if len(a.Matrix) == 0 {
		return a.StepID
	}
	var cell []string
	for _, name := range slices.Sorted(maps.Keys(a.Matrix)) {
		cell = append(cell, fmt.Sprintf("%s=%.80s", name, a.Matrix[name]))
	}
	return a.StepID + " [" + strings.Join(cell, ", ") + "]"
}

// State is the run's status as the console shows it.
func (d *document) State() string {
	switch {
	case d.ReasonCode == runbundle.ReasonRunCancelled:
		return "cancelled"
	case d.Status == "":
		return "unfinished"
	}
	return string(d.Status)
}

// StageState is a stage's status as the console shows it. The files say "failed" also
// of a stage that was cancelled, or whose failure only makes the run partial.
func StageState(s runbundle.StageOutcome) string {
	switch {
	case s.Status != runbundle.StageFailed:
		return string(s.Status)
	case s.ReasonCode == runbundle.ReasonRunCancelled, s.ReasonCode == runbundle.ReasonStageCancelled:
		return "cancelled"
	case s.FailMode == runbundle.WarnAndSkip:
		return "partial"
	default:
		return "failed"
	}
}

// Headline is the run in a sentence or two.
func (d *document) Headline() string {
	s := d.Summary
	if s.Actions == 0 {
		for _, stage := range d.Stages {
			if stage.Status == runbundle.StageFailed && stage.Message != "" {
				return "Nothing ran: " + stage.Message
			}
		}
		return "Nothing ran."
	}
	text := share(s.Succeeded, s.Actions, "action") + " succeeded."
	if s.Judged() > 0 {
		text += " " + share(s.Met, s.Judged(), "expectation") + " found the telemetry that was asked for."
	}
	if d.State() == "cancelled" {
		text = "The run was cancelled. " + text
	}
	return text
}

func share(n, of int, noun string) string {
	switch {
	case n == 1 && of == 1:
		return "The one " + noun
	case n == of:
		return "All " + plural.Of(n, noun)
	}
	return fmt.Sprintf("%d of %s", n, plural.Of(of, noun))
}

func duration(ms int64) string {
	switch {
	case ms < 1000:
		return fmt.Sprintf("%d ms", ms)
	case ms < 60_000:
		return strings.TrimSuffix(fmt.Sprintf("%.1f", float64(ms)/1000), ".0") + " s"
	}
	return (time.Duration(ms) * time.Millisecond).Round(time.Second).String()
}

// mark is how a state is drawn: a colour, and a sign and a word so that colour is never alone.
type mark struct{ Tone, Sign, Word string }

func markOf(state any) mark {
	switch word := fmt.Sprint(state); word {
	case "success", "met", "covered":
		return mark{"good", "✓", word}
	case "failed":
		return mark{"bad", "✕", word}
	case "partial", "missed":
		return mark{"warn", "!", word}
	case string(runbundle.ResultNoTelemetry):
		return mark{"warn", "!", "nothing sent"}
	case string(runbundle.ResultNoMatch):
		return mark{"warn", "!", "no match"}
	case string(runbundle.ResultGatewayOff):
		return mark{"warn", "!", "gateway off"}
	default:
		return mark{"none", "–", strings.ReplaceAll(word, "_", " ")}
	}
}

// Mark sums up an action and its expectations.
func (a action) Mark() mark {
	if slices.ContainsFunc(a.verdicts, runbundle.Verdict.Missed) {
		return mark{"warn", "!", "telemetry missed"}
	}
	return markOf(a.Outcome)
}
