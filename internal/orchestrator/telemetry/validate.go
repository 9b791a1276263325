package telemetry

import (
	"context"
	"errors"
	"fmt"

	"github.com/runtower/runtower/internal/orchestrator/runinput"
	"github.com/runtower/runtower/internal/plural"
	"github.com/runtower/runtower/runbundle"
)

// maxLoggedMisses keeps a run with thousands of misses from burying its log.
const maxLoggedMisses = 20

// ErrNotCollected means that some expectations cannot be judged, because the
// telemetry stage did not run to its end after their actions.
var ErrNotCollected = errors.New("the run's telemetry was not collected in full; resume the run, or retry its telemetry stage")

// Tally counts a run's verdicts.
type Tally struct{ Met, Missed, NotRun int }

func (t Tally) String() string {
	text := fmt.Sprintf("%d of %s met", t.Met, plural.Of(t.Met+t.Missed, "expectation"))
	if t.NotRun > 0 {
		text += fmt.Sprintf(", %d more not judged", t.NotRun)
	}
	return text
}

// Validate judges every expectation from the bundle alone, and writes the
// verdicts. With [ErrNotCollected] it has written those that it could reach.
func Validate(ctx context.Context, b runbundle.Bundle, logf func(format string, args ...any)) (Tally, error) {
	verdicts, err := reachVerdicts(ctx, b)
	if err == nil {
		err = b.WriteVerdicts(verdicts)
	}
	if err != nil {
		return Tally{}, err
	}
	var tally Tally
	for _, v := range verdicts {
		switch {
		case v.Missed():
			if tally.Missed++; tally.Missed <= maxLoggedMisses && logf != nil {
				logf("missed %q of %s on %s: %s", v.Expectation, v.StepID, v.TargetAssetID, v.Message)
			}
		case v.Verdict == runbundle.ResultMet:
			tally.Met++
		default:
			tally.NotRun++
		}
		if v.ReasonCode == ReasonNotCollected {
			err = ErrNotCollected
		}
	}
	return tally, err
}

func reachVerdicts(ctx context.Context, b runbundle.Bundle) ([]runbundle.Verdict, error) {
	run, err := runinput.Read(b)
	if err != nil {
		return nil, err
	}
	seen, err := readCollection(b)
	if err != nil {
		return nil, err
	}
	j, err := newJudge(run, seen.Senders)
	if err != nil {
		return nil, err
	}
	err = readLines(ctx, b, func(number int, l line, _ []byte) error {
		j.observe(number, l)
		return nil
	})
	verdicts := make([]runbundle.Verdict, len(j.checks))
	for i, c := range j.checks {
		verdicts[i] = c.verdict(&seen)
	}
	return verdicts, err
}
