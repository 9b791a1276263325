package telemetry

import (
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/runtower/runtower/internal/orchestrator/runinput"
	"github.com/runtower/runtower/internal/otlpclient"
	"github.com/runtower/runtower/internal/otlptest"
	"github.com/runtower/runtower/internal/schematest"
	"github.com/runtower/runtower/plans"
	"github.com/runtower/runtower/runbundle"
	"github.com/runtower/runtower/runbundle/inventory"
)

// run is a built bundle in the lab "default", whose runner the test plays.
type run struct {
	runbundle.Bundle
	t       *testing.T
	graph   *plans.Graph
	options Options
}

// newRun builds a one-step plan with the given expectations, in flow YAML.
func newRun(t *testing.T, spoolDir, expect string, assets ...string) *run {
	var lab inventory.Snapshot
	for _, id := range assets {
		lab.Assets = append(lab.Assets, inventory.Asset{ID: id})
	}
	plan := fmt.Sprintf("{name: p, steps: [{id: s, run: 'true', expect: [%s]}]}", expect)
	compiled := plans.Compile([]byte(plan), lab.Normalised(), plans.CompileOptions{})
	require.Empty(t, compiled.Problems)
	r := &run{runbundle.Workspace(t.TempDir()).Bundle("run-1"), t, compiled.Graph, Options{SpoolDir: spoolDir}}
	require.NoError(t, r.WriteManifest(runbundle.Manifest{StartedAt: time.Now(), Lab: runbundle.LabRef{Name: "default"}}))
	require.NoError(t, r.WriteJSON(runbundle.GraphPath, compiled.Graph))
	require.NoError(t, r.WriteFile(runbundle.SnapshotPath, lab.Canonical()))
	return r
}

func markerOf(asset string) string { return "marker-of-" + asset + "." }

// act records an attempt on each of the assets, which lasts while do runs.
func (r *run) act(outcome runbundle.Outcome, do func(), assets ...string) {
	before, err := runinput.Read(r.Bundle)
	require.NoError(r.t, err)
	truth, err := r.OpenGroundTruth()
	require.NoError(r.t, err)
	defer truth.Close()
	started := time.Now()
	do()
	for _, node := range r.graph.Nodes {
		for _, asset := range assets {
			if asset == node.TargetAssetID {
				require.NoError(r.t, truth.Append(runbundle.Attempt{
					ActionID: node.ActionID, Attempt: before.Latest[node.ActionID].Attempt + 1,
					StartedAt: started, EndedAt: time.Now(), Outcome: outcome, Marker: markerOf(asset),
				}))
			}
		}
	}
}

// judge runs both stages.
func (r *run) judge() []runbundle.Verdict {
	require.NoError(r.t, Collect(r.t.Context(), r.Bundle, r.options))
	schematest.ValidFile(r.t, "schema/collection.schema.json", r.Path(collectionPath))
	if r.raw() != "" {
		schematest.ValidFile(r.t, "schema/otlp_line.schema.json", r.Path(runbundle.RawLogsPath))
	}
	return r.replay()
}

func (r *run) replay() []runbundle.Verdict {
	_, err := Validate(r.t.Context(), r.Bundle, r.t.Logf)
	require.NoError(r.t, err)
	verdicts, err := r.Verdicts()
	require.NoError(r.t, err)
	return verdicts
}

func (r *run) raw() string {
	data, err := os.ReadFile(r.Path(runbundle.RawLogsPath))
	require.NoError(r.t, err)
	return string(data)
}

func results(verdicts []runbundle.Verdict) (list []runbundle.Result) {
	for _, v := range verdicts {
		list = append(list, v.Verdict)
	}
	return list
}

// sendRecord sends one record with a structured body, attributes and resource attributes.
func sendRecord(t *testing.T, s otlptest.Sender, body any, attributes, resource map[string]any) {
	logs := plog.NewLogs()
	from := logs.ResourceLogs().AppendEmpty()
	record := from.ScopeLogs().AppendEmpty().LogRecords().AppendEmpty()
	record.SetTimestamp(1) // a clock that is decades off
	require.NoError(t, from.Resource().Attributes().FromRaw(resource))
	require.NoError(t, record.Attributes().FromRaw(attributes))
	require.NoError(t, record.Body().FromRaw(body))
	sendLogs(t, s, logs)
}

func sendLogs(t *testing.T, s otlptest.Sender, logs plog.Logs) {
	request, err := new(plog.ProtoMarshaler).MarshalLogs(logs)
	require.NoError(t, err)
	_, err = s.Export(t.Context(), otlpclient.Logs, request)
	require.NoError(t, err)
}
