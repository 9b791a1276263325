// Package pastruns gives a workspace a history for tests and benchmarks. It writes
// bundles as a copy from elsewhere would: as plain files, without syncing.
package pastruns

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/runtower/runtower/internal/ids"
	"github.com/runtower/runtower/runbundle"
)

// Missed is the reason code for an asset whose action succeeded and whose expectation was missed.
const Missed = "no_match"

// Run is a bundle to write.
type Run struct {
	ID, Lab, Plan, Campaign, User string
	StartedAt                     time.Time
	// Assets gives the reason code of the one action on each. With none, the run is only built.
	Assets map[string]string
	// Interrupted leaves the manifest without a status.
	Interrupted bool
}

// Write writes the manifest last, so that the run never shows half done.
func (r Run) Write(workspace string) error {
	m := runbundle.Manifest{RunID: r.ID, StartedAt: r.StartedAt.UTC(), StartedBy: r.User}
	m.Lab.Name, m.Plan.Name = r.Lab, r.Plan
	if r.Campaign != "" {
		m.Plan.Labels = map[string]string{"campaign": r.Campaign}
	}
	var attempts, verdicts []any
	status, reason := runbundle.StatusSuccess, ""
	for asset, code := range r.Assets {
		attempt := runbundle.Attempt{ActionID: asset, StepID: "check", TargetAssetID: asset, Attempt: 1, Outcome: runbundle.OutcomeSuccess, ReasonCode: runbundle.ReasonOK}
		verdict := runbundle.Verdict{ActionID: asset, TargetAssetID: asset, Verdict: runbundle.ResultMet, ReasonCode: code}
		switch code {
		case runbundle.ReasonOK:
		case Missed:
			if verdict.Verdict = runbundle.ResultNoMatch; reason == "" {
				status, reason = runbundle.StatusPartial, runbundle.ReasonExpectationMissed
			}
		default:
			attempt.Outcome, attempt.ReasonCode, verdict.Verdict = runbundle.OutcomeFailed, code, runbundle.ResultNotRun
			status, reason = runbundle.StatusFailed, runbundle.ReasonActionFailed
		}
		attempts, verdicts = append(attempts, attempt), append(verdicts, verdict)
	}
	if len(r.Assets) > 0 && !r.Interrupted {
		m.Status, m.ReasonCode, m.EndedAt = status, reason, m.StartedAt.Add(42*time.Second)
	}
	b := runbundle.Workspace(workspace).Bundle(r.ID)
	return errors.Join(
		writeRows(b.Path(runbundle.GroundTruthPath), attempts...),
		writeRows(b.Path(runbundle.CriteriaPath), verdicts...),
		writeRows(b.Path(runbundle.ManifestPath), m))
}

func writeRows(path string, rows ...any) error {
	if len(rows) == 0 {
		return nil
	}
	var text bytes.Buffer
	for _, row := range rows {
		if err := json.NewEncoder(&text).Encode(row); err != nil {
			return err
		}
	}
	if err := os.MkdirAll(filepath.Dir(path), runbundle.DirPerm); err != nil {
		return err
	}
	return os.WriteFile(path, text.Bytes(), runbundle.FilePerm)
}

// Fill writes n finished runs, spread over the span up to now, and the inventories of their three labs,
// whose assets nothing should connect to. About one run in five has failed. It always writes the same runs.
func Fill(workspace string, n int, now time.Time, span time.Duration) error {
	labs := []string{"east", "west", "staging"}
	assets := []string{"db-01", "dc-01", "mail-01", "proxy-01", "web-01", "web-02"}
	plans := []string{"audit-trail-check", "cron-changes", "dns-lookups", "file-integrity", "new-service", "sudo-usage"}
	reasons := []string{Missed, Missed, Missed, runbundle.ReasonNonzeroExit, runbundle.ReasonTimeout, runbundle.ReasonHostUnreachable}
	for _, lab := range labs {
		var hosts []any
		for _, asset := range assets {
			hosts = append(hosts, map[string]any{"asset_id": asset, "host": "127.0.0.1", "port": 1, "tags": []string{asset[:len(asset)-3]}})
		}
		if err := writeRows(filepath.Join(workspace, "labs", lab+".json"), map[string]any{"assets": hosts}); err != nil {
			return err
		}
	}
	random := rand.New(rand.NewPCG(1, 2))
	skewed := func(of []string) string { return of[random.IntN(1+random.IntN(len(of)))] }
	for i := range n {
		run := Run{
			ID: ids.Derive("past run", strconv.Itoa(i)), Lab: skewed(labs), Plan: skewed(plans), User: skewed([]string{"ci", "operator"}),
			Campaign: fmt.Sprintf("q%d-logging", 1+random.IntN(3)), StartedAt: now.Add(-time.Duration(random.Int64N(int64(span)))),
			Assets: map[string]string{},
		}
		for _, asset := range assets {
			run.Assets[asset] = runbundle.ReasonOK
		}
		for random.IntN(5) == 0 {
			run.Assets[skewed(assets)] = reasons[random.IntN(len(reasons))]
		}
		if err := run.Write(workspace); err != nil {
			return err
		}
	}
	return nil
}
