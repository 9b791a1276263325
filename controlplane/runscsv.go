package controlplane

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/runtower/runtower/internal/safecsv"
	"github.com/runtower/runtower/runbundle"
)

const runColumns = `run_id state reason_code plan lab labels started_by started_at_utc ended_at_utc baseline_run_ref
	actions_success actions_failed actions_skipped actions_cancelled expectations_met expectations_missed investigated`

// RunsCSV audits a download of every run that [Plane.ListRuns] would find, and returns the function
// that writes them. No cell can be a formula.
func (p *Plane) RunsCSV(c *Caller, filter RunFilter) (write func(io.Writer) error, err error) {
	var list RunList
	err = p.perform(c, opRunsCSV, request{target: map[string]any{"filter": filter}, check: func() (err error) {
		list, err = p.listRuns(c, filter, Page{Limit: maxPageSize})
		return err
	}})
	if err != nil {
		return nil, err
	}
	return func(w io.Writer) error {
		out := safecsv.NewWriter(w)
		err := out.Write(strings.Fields(runColumns))
		for err == nil {
			for i := 0; i < len(list.Runs) && err == nil; i++ {
				err = out.Write(runCells(&list.Runs[i]))
			}
			if err != nil || list.NextCursor == "" {
				break
			}
			list, err = p.listRuns(c, filter, Page{Limit: maxPageSize, Cursor: list.NextCursor})
		}
		return errors.Join(err, out.Flush())
	}, nil
}

func runCells(run *runbundle.Summary) []string {
	var labels []string
	for _, key := range slices.Sorted(maps.Keys(run.Labels)) {
		labels = append(labels, key+"="+run.Labels[key])
	}
	ended := ""
	if !run.EndedAt.IsZero() {
		ended = run.EndedAt.Format(time.RFC3339)
	}
	cells := []string{
		run.RunID, string(run.State), run.ReasonCode, run.Plan, run.Lab, strings.Join(labels, " "), run.StartedBy,
		run.StartedAt.Format(time.RFC3339), ended, run.BaselineRunRef,
	}
	a, e := run.Actions, run.Expectations
	for _, value := range []any{a.Success, a.Failed, a.Skipped, a.Cancelled, e.Met, e.Missed, run.Investigated} {
		cells = append(cells, fmt.Sprint(value))
	}
	return cells
}
