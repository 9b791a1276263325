package telemetry

import (
	"context"
	"encoding/base64"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/runtower/runtower/internal/durable/durabletest"
	"github.com/runtower/runtower/internal/otlptest"
	"github.com/runtower/runtower/internal/redact"
	"github.com/runtower/runtower/otlpgw"
	"github.com/runtower/runtower/runbundle"
)

// whenWaiting calls do once the stage says that it waits.
func (r *run) whenWaiting(do func()) {
	r.options.Logf = func(format string, _ ...any) {
		if strings.HasPrefix(format, "waiting") {
			do()
		}
	}
}

func TestCollectWaitsNoLongerThanNeeded(t *testing.T) {
	g := otlptest.Start(t, otlpgw.Options{})
	r := newRun(t, g.Dir, "{marker: true, min_count: 2, within: 1h}", "a")
	sender := g.Sender(t, "a")
	r.act(success, func() { require.NoError(t, sender.Send(markerOf("a"))) }, "a")
	r.whenWaiting(func() { require.NoError(t, sender.Send(markerOf("a"))) })
	verdicts := r.judge()
	assert.Equal(t, met, verdicts[0].Verdict)
	assert.Equal(t, 2, verdicts[0].Count)
}

func TestALateRecordDoesNotCount(t *testing.T) {
	g := otlptest.Start(t, otlpgw.Options{})
	r := newRun(t, g.Dir, "{marker: true, within: 1ns}, {marker: true, within: 1h}", "a")
	r.act(success, func() {}, "a")
	require.NoError(t, g.Sender(t, "a").Send(markerOf("a")))
	verdicts := r.judge()
	assert.Equal(t, []runbundle.Result{silent, met}, results(verdicts))
	assert.Contains(t, verdicts[0].Message, "too late")
}

func TestAGatewayThatIsOffIsNotWaitedFor(t *testing.T) {
	r := newRun(t, t.TempDir()+"/never-made", "{marker: true, within: 1h}", "a")
	r.act(success, func() {}, "a")
	assert.Equal(t, []runbundle.Result{runbundle.ResultGatewayOff}, results(r.judge()))
}

func TestAGatewayThatStopsDuringTheRun(t *testing.T) {
	g := otlptest.Start(t, otlpgw.Options{})
	stayedOff, cameBack := newRun(t, g.Dir, "{marker: true, within: 50ms}", "a"), newRun(t, g.Dir, "{marker: true, within: 1h}", "a")
	cameBack.act(success, func() { stayedOff.act(success, g.Stop, "a") }, "a")
	assert.Equal(t, []runbundle.Result{runbundle.ResultGatewayOff}, results(stayedOff.judge()))

	cameBack.whenWaiting(func() {
		require.NoError(t, g.CA.Start(t, otlpgw.Options{Dir: g.Dir}).Sender(t, "a").Send(markerOf("a")))
	})
	assert.Equal(t, []runbundle.Result{met}, results(cameBack.judge()))
}

func TestACancelKeepsWhatCameAndAResumeGoesOn(t *testing.T) {
	g := otlptest.Start(t, otlpgw.Options{})
	r := newRun(t, g.Dir, "{marker: true, within: 1h}", "a", "b")
	r.act(success, func() { require.NoError(t, g.Sender(t, "a").Send(markerOf("a"))) }, "a", "b")
	ctx, cancel := context.WithCancel(t.Context())
	r.whenWaiting(cancel)
	require.ErrorIs(t, Collect(ctx, r.Bundle, r.options), context.Canceled)
	tally, err := Validate(t.Context(), r.Bundle, nil)
	require.ErrorIs(t, err, ErrNotCollected)
	assert.Equal(t, Tally{Met: 1, NotRun: 1}, tally)

	require.NoError(t, g.Sender(t, "b").Send(markerOf("b")))
	verdicts := r.judge()
	assert.Equal(t, []runbundle.Result{met, met}, results(verdicts))
	assert.Equal(t, 1, verdicts[0].Count, "what was kept is not copied again")
}

func TestEarlierEvidenceOutlivesTheSpool(t *testing.T) {
	g := otlptest.Start(t, otlpgw.Options{})
	r := newRun(t, g.Dir, "{marker: true, within: 1h}", "a", "b")
	r.act(success, func() { require.NoError(t, g.Sender(t, "a").Send(markerOf("a"))) }, "a")
	first := r.judge()[0]

	continuation := *r
	continuation.Bundle = r.Workspace().Bundle("run-2")
	require.NoError(t, os.CopyFS(continuation.Dir(), os.DirFS(r.Dir())))
	require.NoError(t, os.RemoveAll(continuation.Path("raw")))
	manifest, err := r.Manifest()
	require.NoError(t, err)
	manifest.BaselineRunRef = r.ID()
	require.NoError(t, continuation.WriteManifest(manifest))

	fresh := otlptest.Start(t, otlpgw.Options{})
	for _, again := range []*run{&continuation, r} {
		again.options.SpoolDir = fresh.Dir
		again.act(success, func() { require.NoError(t, fresh.Sender(t, "b").Send(markerOf("b"))) }, "b")
		verdicts := again.judge()
		assert.Equal(t, first, verdicts[0])
		assert.Equal(t, met, verdicts[1].Verdict)
	}
}

func TestRecordsAreRedactedAndStayOTLP(t *testing.T) {
	g := otlptest.Start(t, otlpgw.Options{})
	r := newRun(t, g.Dir, "{marker: true, within: 1h}", "a")
	r.options.Redactor = redact.New(`s3cr"t-one`, "80081355")
	r.act(success, func() {
		sendRecord(t, g.Sender(t, "a"),
			object{"line": "password=hunter2 " + markerOf("a"), "deep": []any{`s3cr"t-one`, 80081355, []byte(`s3cr"t-one`)}},
			object{"db.password": "hunter2", `s3cr"t-one`: 1}, object{"header": "Authorization: Bearer hunter2hunter2"})
	}, "a")
	assert.Equal(t, []runbundle.Result{met}, results(r.judge()))
	for _, secret := range []string{"s3cr", "80081355", "hunter2", base64.StdEncoding.EncodeToString([]byte("s3cr\"t"))} {
		assert.NotContains(t, r.raw(), secret)
	}
	logs, err := new(plog.JSONUnmarshaler).UnmarshalLogs([]byte(r.raw()))
	require.NoError(t, err)
	assert.Equal(t, 1, logs.LogRecordCount())
}

func TestNoFieldOfARequestKeepsASecret(t *testing.T) {
	const attributes = `"attributes": [{"key": "k s3cret", "value": {"stringValue": "v s3cret"}}]`
	sent, err := new(plog.JSONUnmarshaler).UnmarshalLogs([]byte(`{"resourceLogs": [{
		"schemaUrl": "s3cret",
		"resource": {` + attributes + `, "droppedAttributesCount": 3,
			"entityRefs": [{"schemaUrl": "s3cret", "type": "s3cret", "idKeys": ["k s3cret"], "descriptionKeys": ["s3cret"]}]},
		"scopeLogs": [{
			"schemaUrl": "s3cret",
			"scope": {"name": "s3cret", "version": "s3cret", ` + attributes + `},
			"logRecords": [{"severityText": "s3cret", "eventName": "s3cret", "body": {"stringValue": "s3cret"}, ` + attributes + `}]}]}]}`))
	require.NoError(t, err)

	g := otlptest.Start(t, otlpgw.Options{})
	r := newRun(t, g.Dir, "{marker: true, within: 1ms}", "a")
	r.options.Redactor = redact.New("s3cret")
	r.act(success, func() { sendLogs(t, g.Sender(t, "a"), sent) }, "a")
	r.judge()

	assert.NotContains(t, r.raw(), "s3cret")
	kept, err := new(plog.JSONUnmarshaler).UnmarshalLogs([]byte(r.raw()))
	require.NoError(t, err)
	resource := kept.ResourceLogs().At(0).Resource()
	assert.Equal(t, object{"k " + redact.Mask: "v " + redact.Mask}, resource.Attributes().AsRaw())
	assert.EqualValues(t, 3, resource.DroppedAttributesCount())
}

func TestWithoutRoomOnlyMatchesAreKept(t *testing.T) {
	g := otlptest.Start(t, otlpgw.Options{})
	r := newRun(t, g.Dir, "{marker: true, within: 1ms}", "a", "b")
	r.options.MinFree = math.MaxUint64
	r.act(success, func() {
		require.NoError(t, g.Sender(t, "b").Send("noise"))
		require.NoError(t, g.Sender(t, "a").Send(markerOf("a")))
	}, "a", "b")
	verdicts := r.judge()
	assert.Equal(t, []runbundle.Result{met, noMatch}, results(verdicts))
	assert.Equal(t, 1, verdicts[0].Matches[0].Line)
	assert.NotContains(t, r.raw(), "noise")
}

func TestAFailedWriteIsReportedAndARepeatMendsIt(t *testing.T) {
	g := otlptest.Start(t, otlpgw.Options{})
	original := newRun(t, g.Dir, "{marker: true, within: 1h}", "a")
	original.act(success, func() { require.NoError(t, g.Sender(t, "a").Send(markerOf("a"))) }, "a")
	durabletest.FailEach(t, func(t *testing.T, dir string) (func() error, func(error)) {
		r := &run{runbundle.Workspace(dir).Bundle(original.ID()), t, original.graph, original.options}
		require.NoError(t, os.CopyFS(r.Dir(), os.DirFS(original.Dir())))
		return func() error { return Collect(t.Context(), r.Bundle, r.options) }, func(error) {
			tally, _ := Validate(t.Context(), r.Bundle, nil)
			assert.Zero(t, tally.Missed, "a failed write is never the asset's fault")
			assert.Equal(t, 1, r.judge()[0].Count)
		}
	})
}
