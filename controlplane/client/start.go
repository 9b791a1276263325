package client

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"net/http"
	"net/url"
	"time"
	"unicode/utf8"

	"github.com/runtower/runtower/internal/textfile"
)

// StartOptions says how to start a run. The zero value simulates in the lab named "default".
type StartOptions struct {
	Lab string `json:"lab,omitempty"`
	// Verb is "simulate" or "build".
	Verb string `json:"verb,omitempty"`
	// PlanSHA256, if set, must be the plan's hash.
	PlanSHA256 string `json:"plan_sha256,omitempty"`
	// Queue is how long to wait for a turn while the appliance is at its limit of concurrent runs.
	Queue time.Duration `json:"-"`
}

// StartPlan starts a run of a plan's text, and returns the run's id. The text is a draft only for the
// moment of the start, so that a pipeline leaves no pile of them; the run keeps its own copy.
func (c *Client) StartPlan(ctx context.Context, plan []byte, options StartOptions) (string, error) {
	text, err := textfile.Decode(plan)
	if err != nil {
		return "", err
	}
	if utf8.Valid(plan) && !bytes.Contains(plan, []byte{0}) { // JSON can carry these exact bytes
		text = plan
	}
	var draft struct {
		ID     string `json:"draft_id"`
		SHA256 string `json:"plan_sha256"`
	}
	if err := c.Call(ctx, http.MethodPost, "/api/plans/drafts", map[string]string{"yaml": string(text)}, &draft); err != nil {
		return "", err
	}
	defer func() {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 10*time.Second)
		defer cancel()
		// A draft that stays behind does no harm, and must not make a started run look refused.
		_ = c.Call(ctx, http.MethodDelete, "/api/plans/drafts/"+url.PathEscape(draft.ID), nil, nil)
	}()
	if options.PlanSHA256 == "" {
		options.PlanSHA256 = draft.SHA256
	}
	return c.StartDraft(ctx, draft.ID, options)
}

// StartDraft starts a run of a saved draft, and returns the run's id.
func (c *Client) StartDraft(ctx context.Context, draftID string, options StartOptions) (string, error) {
	body := struct {
		DraftID string `json:"draft_id"`
		StartOptions
	}{draftID, options}
	once := http.Header{"Idempotency-Key": {rand.Text()}}
	for began, first := time.Now(), true; ; first = false {
		var run Run
		err := c.persist(ctx, func(func()) error { return c.call(ctx, http.MethodPost, "/api/runs", once, body, &run) })
		if refusal, _ := errors.AsType[*Error](err); refusal == nil || refusal.ReasonCode != "concurrency_limit" || time.Since(began) >= options.Queue {
			return run.RunID, err
		}
		if first {
			c.waitingFor(err)
		}
		if err := backOff(ctx, began); err != nil {
			return "", err
		}
	}
}
