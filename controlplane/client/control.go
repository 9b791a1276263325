package client

import (
	"context"
	"net/http"

	"github.com/runtower/runtower/runbundle"
	"github.com/runtower/runtower/runbundle/drift"
)

// CancelOptions says what to cancel, and how. The zero value cancels the whole run gracefully.
type CancelOptions struct {
	Mode   runbundle.CancelMode `json:"mode,omitempty"`
	Target runbundle.Target     `json:"target,omitzero"`
	Reason string               `json:"reason,omitempty"`
}

// Cancel asks a run to stop, and returns at once with the state of that request.
func (c *Client) Cancel(ctx context.Context, runID string, options CancelOptions) (runbundle.CancelState, error) {
	var run Run
	err := c.Call(ctx, http.MethodPost, runPath(runID)+"/cancel", struct {
		CancelOptions
		Scope runbundle.Scope `json:"scope"`
	}{options, scopeOf(options.Target)}, &run)
	return run.CancelState, err
}

// ResumeOptions narrows a resume or retry. The zero value asks for the whole run.
type ResumeOptions struct {
	Target runbundle.Target `json:"target,omitzero"`
	// OverrideDrift goes on in the same run although the lab has changed.
	OverrideDrift bool `json:"override_drift"`
	// DryRun only shows the decision and what would run.
	DryRun bool `json:"dry_run"`
}

// Decision answers a resume or retry. Its RunID is the run that does the work, which is a new one
// if the lab has drifted. A denial is a decision, not an error.
type Decision struct {
	drift.Decision
	DryRun bool `json:"dry_run"`
	// WouldRun is nil for a denial, and for a run without a compiled plan.
	WouldRun *Selection `json:"would_run"`
}

// Selection is the work that a resume or retry leads to.
type Selection struct {
	Stages  []string `json:"stages"`
	Actions []string `json:"actions"`
	// Held are the actions in scope that will not run, each with the reason.
	Held []struct {
		ActionID   string `json:"action_id"`
		ReasonCode string `json:"reason_code"`
	} `json:"held"`
}

// Resume runs what has not finished.
func (c *Client) Resume(ctx context.Context, runID string, options ResumeOptions) (Decision, error) {
	return c.decide(ctx, runPath(runID)+"/resume", options)
}

// Retry runs again what failed, or the stage or action that the options name.
func (c *Client) Retry(ctx context.Context, runID string, options ResumeOptions) (Decision, error) {
	return c.decide(ctx, runPath(runID)+"/retry", options)
}

func (c *Client) decide(ctx context.Context, path string, options ResumeOptions) (decision Decision, err error) {
	err = c.Call(ctx, http.MethodPost, path, struct {
		ResumeOptions
		Scope runbundle.Scope `json:"scope"`
	}{options, scopeOf(options.Target)}, &decision)
	return decision, err
}

func scopeOf(target runbundle.Target) runbundle.Scope {
	switch {
	case target.ActionID != "":
		return runbundle.ScopeAction
	case target.Stage != "":
		return runbundle.ScopeStage
	default:
		return runbundle.ScopeRun
	}
}
