package report

import (
	"bytes"
	"cmp"
	_ "embed"
	"fmt"
	"html/template"
	"slices"
	"time"

	"github.com/runtower/runtower/internal/plural"
	"github.com/runtower/runtower/runbundle"
)

// The page lists this much, trouble first, and leaves the rest to report.json.
const (
	maxFindings = 50
	maxRows     = 300
)

var (
	//go:embed report.html
	pageSource string
	//go:embed report.css
	styles string
)

var pageTemplate = template.Must(template.New("report").Funcs(template.FuncMap{
	"mark": markOf, "stageMark": stageMark, "duration": duration, "plural": plural.Of, "percent": percent,
	"styles":  func() template.CSS { return template.CSS(styles) },
	"clock":   func(t time.Time) string { return t.UTC().Format("2006-01-02 15:04:05 UTC") },
	"between": func(from, to time.Time) string { return duration(to.Sub(from).Milliseconds()) },
}).Parse(pageSource))

type page struct {
	*document
	Findings     excerpt[finding]
	AssetRows    excerpt[assetRow]
	ActionRows   excerpt[action]
	VerdictRows  excerpt[verdictRow]
	TimelineView *timeline
}

// excerpt is the rows that the page shows, and how many it leaves out.
type excerpt[T any] struct {
	Rows []T
	More int
}

// finding is something that the reader has to look into.
type finding struct {
	Mark                        mark
	Title, Asset, Text, Pointer string
}

type assetRow struct {
	asset
	Cells []action
}

type verdictRow struct {
	runbundle.Verdict
	Title string
	// Bar is the latency as a share of the longest.
	Bar string
}

func renderHTML(d *document) ([]byte, error) {
	var verdicts []verdictRow
	cells := map[string][]action{}
	for _, a := range d.Actions {
		cells[a.TargetAssetID] = append(cells[a.TargetAssetID], a)
		for _, v := range a.verdicts {
			row := verdictRow{Verdict: v, Title: a.Title()}
			if v.LatencyMS != nil {
				row.Bar = percent(int(*v.LatencyMS), int(*d.Summary.MaxLatencyMS))
			}
			verdicts = append(verdicts, row)
		}
	}
	assets := make([]assetRow, len(d.Assets))
	for i, a := range d.Assets {
		assets[i] = assetRow{a, cells[a.AssetID]}
	}
	var out bytes.Buffer
	err := pageTemplate.Execute(&out, page{
		document:     d,
		Findings:     cut(findings(d), maxFindings, func(f finding) bool { return f.Mark.Tone == "bad" }),
		AssetRows:    cut(assets, maxRows, func(a assetRow) bool { return a.Failed+a.Missed > 0 }),
		ActionRows:   cut(d.Actions, maxRows, action.troubled),
		VerdictRows:  cut(verdicts, maxRows, verdictRow.Missed),
		TimelineView: newTimeline(d.Actions),
	})
	return out.Bytes(), err
}

func (a action) troubled() bool { return a.Mark().Tone == "bad" || a.Mark().Tone == "warn" }

// cut keeps up to limit rows. If some must go, the urgent ones stay and come first.
func cut[T any](rows []T, limit int, urgent func(T) bool) excerpt[T] {
	if len(rows) <= limit {
		return excerpt[T]{Rows: rows}
	}
	first := slices.DeleteFunc(slices.Clone(rows), func(row T) bool { return !urgent(row) })
	rest := slices.DeleteFunc(slices.Clone(rows), urgent)
	return excerpt[T]{append(first, rest...)[:limit], len(rows) - limit}
}

func findings(d *document) (list []finding) {
	for _, a := range d.Actions {
		evidence := runbundle.ActionsDir + "/" + a.ActionID + "/"
		if a.Outcome == runbundle.OutcomeFailed {
			list = append(list, finding{markOf(a.Outcome), a.Title(), a.TargetAssetID, cmp.Or(a.Message, a.ReasonCode), evidence})
		}
		if a.Cleanup == runbundle.OutcomeFailed {
			list = append(list, finding{mark{"warn", "!", "cleanup failed"}, a.Title(), a.TargetAssetID, "The host may still hold what the action left.", evidence})
		}
		for _, v := range a.verdicts {
			if v.Missed() {
				list = append(list, finding{markOf(v.Verdict), a.Title() + ": " + v.Expectation, a.TargetAssetID, v.Message, ""})
			}
		}
	}
	return list
}

func stageMark(s runbundle.StageOutcome) mark { return markOf(StageState(s)) }

func percent(n, of int) string { return fmt.Sprintf("%.2f%%", 100*float64(n)/float64(max(of, 1))) }
