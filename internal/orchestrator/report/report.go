// Package report is a run's last stage. It writes report.json, a report.html
// that needs no script and nothing remote, and junit.xml.
//
// A report holds outcomes and reasons, and never an action's output or a log
// record. The same bundle gives the same bytes.
package report

import (
	"errors"
	"io/fs"
	"time"

	"github.com/runtower/runtower/internal/orchestrator/runinput"
	"github.com/runtower/runtower/plans"
	"github.com/runtower/runtower/runbundle"
	"github.com/runtower/runtower/runbundle/drift"
)

const reportVersion = "runtower:report:v1"

// outcomePending is the outcome of an action with no finished attempt.
const outcomePending runbundle.Outcome = "pending"

// document is report/report.json. The other two files are views of it.
type document struct {
	SchemaVersion  string           `json:"schema_version"`
	RunID          string           `json:"run_id"`
	Status         runbundle.Status `json:"status,omitempty"`
	ReasonCode     string           `json:"reason_code,omitempty"`
	StartedAt      time.Time        `json:"started_at_utc"`
	EndedAt        time.Time        `json:"ended_at_utc,omitzero"`
	StartedBy      string           `json:"started_by,omitempty"`
	BaselineRunRef string           `json:"baseline_run_ref,omitempty"`
	Plan           planRef          `json:"plan"`
	Lab            runbundle.LabRef `json:"lab"`
	Summary        summary          `json:"summary"`
	// Drift is set if the run went on in a lab that had changed.
	Drift        *drift.Report            `json:"drift,omitempty"`
	Stages       []runbundle.StageOutcome `json:"stages"`
	Techniques   []technique              `json:"techniques"`
	Assets       []asset                  `json:"assets"`
	Actions      []action                 `json:"actions"`
	Expectations []runbundle.Verdict      `json:"expectations"`
}

type planRef struct {
	runbundle.PlanRef
	SHA256 string `json:"sha256,omitempty"`
}

// action is a node of the graph with its latest attempt.
type action struct {
	plans.Node
	Technique       string            `json:"technique,omitempty"`
	Outcome         runbundle.Outcome `json:"outcome"`
	ReasonCode      string            `json:"reason_code,omitempty"`
	Message         string            `json:"message,omitempty"`
	ExitCode        *int              `json:"exit_code,omitempty"`
	Attempts        int               `json:"attempts"`
	StartedAt       time.Time         `json:"started_at_utc,omitzero"`
	DurationMS      int64             `json:"duration_ms"`
	Cleanup         runbundle.Outcome `json:"cleanup,omitempty"`
	CarriedOverFrom string            `json:"carried_over_from,omitempty"`

	verdicts []runbundle.Verdict
}

// Write replaces the run's report. m is the manifest as it is about to be
// written, with the run's status. A run that failed to build gets a report too.
func Write(b runbundle.Bundle, m runbundle.Manifest) error {
	d, err := build(b, m)
	if err != nil {
		return err
	}
	page, err := renderHTML(d)
	if err != nil {
		return err
	}
	junit, err := renderJUnit(d)
	if err != nil {
		return err
	}
	if err := b.WriteJSON(runbundle.ReportJSONPath, d); err != nil {
		return err
	}
	if err := b.WriteFile(runbundle.ReportJUnitPath, junit); err != nil {
		return err
	}
	return b.WriteFile(runbundle.ReportHTMLPath, page)
}

func build(b runbundle.Bundle, m runbundle.Manifest) (*document, error) {
	d := &document{
		SchemaVersion: reportVersion, RunID: b.ID(), Status: m.Status, ReasonCode: m.ReasonCode,
		StartedAt: m.StartedAt.UTC(), EndedAt: m.EndedAt.UTC(), StartedBy: m.StartedBy, BaselineRunRef: m.BaselineRunRef,
		Plan: planRef{m.Plan, m.Extensions.OperatorInterface.PlanDraftSHA256}, Lab: m.Lab, Drift: driftOf(b),
		Stages:     append([]runbundle.StageOutcome{}, m.StageOutcomes...),
		Techniques: []technique{}, Assets: []asset{}, Actions: []action{}, Expectations: []runbundle.Verdict{},
	}
	run, err := runinput.Read(b)
	if errors.Is(err, fs.ErrNotExist) {
		return d, nil
	} else if err != nil {
		return nil, err
	}
	verdicts, err := b.Verdicts()
	if err != nil {
		return nil, err
	}
	byAction := map[string][]runbundle.Verdict{}
	for _, v := range verdicts {
		// A retry that was cancelled leaves the verdicts of the attempt before it.
		if v.Attempt == run.Latest[v.ActionID].Attempt {
			v.SchemaVersion = ""
			byAction[v.ActionID] = append(byAction[v.ActionID], v)
			d.Expectations = append(d.Expectations, v)
		}
	}
	for _, node := range run.Graph.Nodes {
		a := action{Node: node, Technique: run.Steps[node.StepID].Technique, Outcome: outcomePending, verdicts: byAction[node.ActionID]}
		if last, ok := run.Latest[node.ActionID]; ok {
			a.take(last)
		}
		d.Actions = append(d.Actions, a)
	}
	d.summarise()
	return d, nil
}

func (a *action) take(last runbundle.Attempt) {
	a.Outcome, a.ReasonCode, a.Message, a.ExitCode = last.Outcome, last.ReasonCode, last.Message, last.ExitCode
	a.Attempts, a.Cleanup, a.CarriedOverFrom = last.Attempt, last.Cleanup, last.CarriedOverFrom
	a.StartedAt, a.DurationMS = last.StartedAt, last.EndedAt.Sub(last.StartedAt).Milliseconds()
}

// driftOf is the drift of the latest decision that let this run go on despite any.
func driftOf(b runbundle.Bundle) *drift.Report {
	var latest *runbundle.Decision
	for _, kind := range []runbundle.DecisionKind{runbundle.Resume, runbundle.Retry} {
		d, _ := b.Decision(kind) // one that cannot be read was not acted on
		if d != nil && d.Drift.Drifted && d.Decision != drift.Denied && d.RunID == b.ID() &&
			(latest == nil || d.RequestedAt.After(latest.RequestedAt)) {
			latest = d
		}
	}
	if latest == nil {
		return nil
	}
	return &latest.Drift
}
