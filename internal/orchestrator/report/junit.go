package report

import (
	"cmp"
	"encoding/xml"
	"strconv"
	"time"

	"github.com/runtower/runtower/runbundle"
)

type junitTotals struct {
	Name     string `xml:"name,attr"`
	Tests    int    `xml:"tests,attr"`
	Failures int    `xml:"failures,attr"`
	Errors   int    `xml:"errors,attr"`
	Skipped  int    `xml:"skipped,attr"`
}

type junitSuites struct {
	XMLName xml.Name `xml:"testsuites"`
	junitTotals
	Suites []*junitSuite `xml:"testsuite"`
}

type junitSuite struct {
	junitTotals
	Timestamp string      `xml:"timestamp,attr"`
	Cases     []junitCase `xml:"testcase"`
}

type junitCase struct {
	Class   string       `xml:"classname,attr"`
	Name    string       `xml:"name,attr"`
	Time    string       `xml:"time,attr"`
	Failure *junitDetail `xml:"failure"`
	Error   *junitDetail `xml:"error"`
	Skipped *junitDetail `xml:"skipped"`
}

type junitDetail struct {
	Message string `xml:"message,attr"`
	Type    string `xml:"type,attr,omitempty"`
}

// renderJUnit makes a suite of each asset, and a case of each action and each expectation.
func renderJUnit(d *document) ([]byte, error) {
	all := junitSuites{junitTotals: junitTotals{Name: d.Plan.Name}}
	suites := map[string]*junitSuite{}
	add := func(suite string, c junitCase) {
		s := suites[suite]
		if s == nil {
			s = &junitSuite{junitTotals: junitTotals{Name: suite}, Timestamp: d.StartedAt.Format(time.RFC3339)}
			suites[suite], all.Suites = s, append(all.Suites, s)
		}
		c.Class = d.Plan.Name + "." + suite
		s.Cases = append(s.Cases, c)
		s.count(c)
		all.count(c)
	}
	for _, a := range d.Actions {
		add(a.TargetAssetID, actionCase(a))
		for _, v := range a.verdicts {
			add(a.TargetAssetID, verdictCase(a, v))
		}
	}
	// A run that was cancelled, or never built, must not look green for want of a failed case.
	if d.Status != "" && d.Status != runbundle.StatusSuccess && all.Failures == 0 {
		add("run", junitCase{Name: "run", Time: seconds(0), Error: &junitDetail{d.Headline(), d.ReasonCode}})
	}
	text, err := xml.MarshalIndent(all, "", "  ")
	return []byte(xml.Header + string(text) + "\n"), err
}

func (t *junitTotals) count(c junitCase) {
	t.Tests++
	switch {
	case c.Failure != nil:
		t.Failures++
	case c.Error != nil:
		t.Errors++
	case c.Skipped != nil:
		t.Skipped++
	}
}

func actionCase(a action) junitCase {
	c := junitCase{Name: a.Title(), Time: seconds(a.DurationMS)}
	message := cmp.Or(a.Message, a.ReasonCode, string(a.Outcome))
	if a.Outcome == runbundle.OutcomeFailed {
		c.Failure = &junitDetail{message, a.ReasonCode}
	} else if a.Outcome != runbundle.OutcomeSuccess {
		c.Skipped = &junitDetail{Message: message}
	}
	return c
}

func verdictCase(a action, v runbundle.Verdict) junitCase {
	c := junitCase{Name: a.Title() + ": " + v.Expectation, Time: seconds(0)}
	switch {
	case v.Missed():
		c.Failure = &junitDetail{v.Message, v.ReasonCode}
	case v.LatencyMS != nil:
		c.Time = seconds(*v.LatencyMS)
	default:
		c.Skipped = &junitDetail{Message: v.Message}
	}
	return c
}

func seconds(ms int64) string { return strconv.FormatFloat(float64(ms)/1000, 'f', 3, 64) }
