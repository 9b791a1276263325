package telemetry

import (
	"fmt"
	"slices"
	"time"

	"github.com/runtower/runtower/internal/plural"
	"github.com/runtower/runtower/runbundle"
)

const (
	// ReasonNotCollected means the telemetry stage did not see an expectation's whole window; resume the run, or retry that stage.
	ReasonNotCollected = "telemetry_not_collected"
	// The asset sent no log record in the window; check its shipper with "runtowerctl otlp send".
	reasonNoTelemetry = "no_telemetry"
	// The asset sent log records, but too few matched; compare the expectation with raw/otlp/logs.jsonl.
	reasonNoMatch = "no_match"
	// No gateway was listening when the window closed; start "runtower serve" with otel_gateway.enabled and retry the action.
	reasonGatewayOff = "gateway_off"
	// The action did not succeed, so nothing is expected of it; mend it and retry.
	reasonActionNotRun = "action_not_run"
)

func (c *check) verdict(seen *collection) runbundle.Verdict {
	v := runbundle.Verdict{
		ActionID: c.node.ActionID, StepID: c.node.StepID, TargetAssetID: c.node.TargetAssetID,
		Attempt: c.attempt.Attempt, CarriedOverFrom: c.attempt.CarriedOverFrom,
		Technique: c.step.Technique, Expectation: c.expect.Name,
		Count: c.count, MinCount: c.expect.MinCount, Matches: c.matches,
	}
	switch {
	case !c.due():
		v.Verdict, v.ReasonCode, v.Message = runbundle.ResultNotRun, reasonActionNotRun, "The action did not succeed."
	case c.met():
		v.Verdict, v.ReasonCode = runbundle.ResultMet, runbundle.ReasonOK
		v.LatencyMS = new(c.metAt.Sub(c.attempt.StartedAt).Milliseconds())
	case len(seen.GatewayUp) > 0 && seen.Until.Before(c.deadline()), seen.Until.Before(c.attempt.EndedAt):
		v.Verdict, v.ReasonCode, v.Message = runbundle.ResultNotRun, ReasonNotCollected, "Collecting stopped before the window closed."
	default:
		v.Verdict, v.ReasonCode, v.Message = c.miss(seen)
	}
	return v
}

func (c *check) miss(seen *collection) (result runbundle.Result, reason, message string) {
	from, to, sender := c.attempt.StartedAt, c.deadline(), c.source.name
	sent, down := c.source.recordsBetween(from, to), seen.downtime(from, to)
	switch {
	case sent > 0 || seen.Omitted[sender] > 0:
		result, reason, message = runbundle.ResultNoMatch, reasonNoMatch, c.nearMiss(sent)
	case !covers(seen.GatewayUp, to):
		// An outage that ended in time explains nothing, since senders try again.
		return runbundle.ResultGatewayOff, reasonGatewayOff, "The gateway was not listening, so nothing could arrive."
	default:
		result, reason = runbundle.ResultNoTelemetry, reasonNoTelemetry
		message = fmt.Sprintf("No log record arrived under the certificate %q within %s.", sender, c.expect.Within)
	}
	if !c.lateAt.IsZero() {
		message += fmt.Sprintf(" A match came %s too late.", c.lateAt.Sub(to).Round(time.Millisecond))
	}
	if down > 0 {
		message += fmt.Sprintf(" The gateway was off for %s of the window.", down.Round(time.Millisecond))
	}
	if slices.Contains(seen.Foreign, sender) {
		message += " Records came under a certificate of that name that is bound to another lab."
	}
	if n := seen.Omitted[sender]; n > 0 {
		message += fmt.Sprintf(" For want of room, %s from this sender could not be kept.", plural.Of(n, "record"))
	}
	return result, reason, message
}

// nearMiss says how close the records came, which is what someone mending a pipeline asks first.
func (c *check) nearMiss(sent int) string {
	arrived := plural.Of(sent, "record") + " arrived"
	if sent == 0 {
		return "No record that was kept matched."
	}
	switch {
	case c.count > 0:
		return fmt.Sprintf("%s; %d matched, and %d must.", arrived, c.count, c.expect.MinCount)
	case c.expect.Marker && c.marked == 0:
		return arrived + ", none with the action's marker."
	case c.expect.Marker:
		arrived += fmt.Sprintf(", %d with the action's marker", c.marked)
	}
	if c.nearest == len(c.conditions) {
		return arrived + "."
	}
	also := ""
	if c.nearest > 0 {
		also = "that " + c.conditions[c.nearest-1].asks + " also "
	}
	return fmt.Sprintf("%s, but none %s%s.", arrived, also, c.conditions[c.nearest].asks)
}

func (s *source) recordsBetween(from, to time.Time) (count int) {
	for _, a := range s.arrivals {
		if !a.at.Before(from) && !a.at.After(to) {
			count += a.records
		}
	}
	return count
}
