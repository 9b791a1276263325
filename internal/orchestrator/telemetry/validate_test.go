package telemetry

import (
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/runtower/runtower/internal/otlptest"
	"github.com/runtower/runtower/otlpgw"
	"github.com/runtower/runtower/runbundle"
)

const (
	met     = runbundle.ResultMet
	silent  = runbundle.ResultNoTelemetry
	noMatch = runbundle.ResultNoMatch
	success = runbundle.OutcomeSuccess
)

type object = map[string]any

func TestVerdictsTellTheCasesApart(t *testing.T) {
	g := otlptest.Start(t, otlpgw.Options{})
	r := newRun(t, g.Dir, "{marker: true, within: 50ms}", "a-met", "b-silent", "c-noisy", "d-foreign", "e-failed")
	require.NoError(t, g.Sender(t, "b-silent").Send("before the run "+markerOf("b-silent")))
	r.act(runbundle.OutcomeFailed, func() {}, "e-failed")
	r.act(success, func() {
		require.NoError(t, g.Sender(t, "a-met", "default").Send("noise", "hit "+markerOf("a-met")))
		// Another asset's record counts for nothing, whatever it claims.
		sendRecord(t, g.Sender(t, "c-noisy"), markerOf("b-silent"), nil, object{"host.name": "b-silent"})
		require.NoError(t, g.Sender(t, "d-foreign", "other-lab").Send(markerOf("d-foreign")))
		require.NoError(t, g.Sender(t, "stranger").Send("not of this run"))
	}, "a-met", "b-silent", "c-noisy", "d-foreign")

	verdicts := r.judge()
	assert.Equal(t, []runbundle.Result{met, silent, noMatch, silent, runbundle.ResultNotRun}, results(verdicts))
	assert.Equal(t, []runbundle.RecordRef{{Path: runbundle.RawLogsPath, Line: 1, Record: 1}}, verdicts[0].Matches)
	assert.NotNil(t, verdicts[0].LatencyMS)
	assert.Contains(t, verdicts[3].Message, "another lab")
	assert.Equal(t, 2, strings.Count(r.raw(), "\n"), "only the run's assets, and only during the run")

	g.Stop()
	require.NoError(t, os.RemoveAll(g.Dir))
	assert.Equal(t, verdicts, r.replay(), "a replay needs only the bundle")
}

func TestConditions(t *testing.T) {
	marker := markerOf("a")
	g := otlptest.Start(t, otlpgw.Options{})
	sender := g.Sender(t, "a")
	for _, c := range []struct {
		name, expect         string
		body                 any
		attributes, resource object
		want                 runbundle.Result
	}{
		{"marker deep in the body", "marker: true", object{"e": []any{1, object{"cmd": "x " + marker}}}, nil, nil, met},
		{"marker in bytes", "marker: true", []byte("\xff" + marker), nil, nil, met},
		{"marker in an attribute", "marker: true", "", object{"argv": []any{marker}}, nil, met},
		{"marker on the resource", "marker: true", "", nil, object{"x": marker}, met},
		{"half a marker", "marker: true", marker[:len(marker)-1], nil, nil, noMatch},
		{"text in a structured body", `body_contains: 'C:\Temp "x"'`, object{"path": `C:\Temp "x"`}, nil, nil, met},
		{"a key and its value", `body_contains: '"id":4624'`, object{"id": 4624}, nil, nil, met},
		{"text in an attribute only", "body_contains: x", "y", object{"k": "x"}, nil, noMatch},
		{"anchored pattern", "body_matches: '^user [a-z]+$'", "user bob", nil, nil, met},
		{"pattern that fails", "body_matches: '^user [a-z]+$'", "user 42", nil, nil, noMatch},
		{"attributes of both kinds", "attributes: {id: 4624, host: h}", "", object{"id": 4624}, object{"host": "h"}, met},
		{"one attribute wrong", "attributes: {id: 4624, host: h}", "", object{"id": 4625}, object{"host": "h"}, noMatch},
		{"every condition must hold", "marker: true, body_contains: x1", marker, nil, nil, noMatch},
		{"a record counts once", "marker: true, min_count: 2", marker + marker, object{"k": marker}, nil, noMatch},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := newRun(t, g.Dir, "{within: 1ms, "+c.expect+"}", "a")
			r.act(success, func() { sendRecord(t, sender, c.body, c.attributes, c.resource) }, "a")
			assert.Equal(t, []runbundle.Result{c.want}, results(r.judge()))
		})
	}
}

func TestValidateRefusesToGuessWithoutACollection(t *testing.T) {
	r := newRun(t, t.TempDir(), "{marker: true}", "a")
	r.act(success, func() {}, "a")
	tally, err := Validate(t.Context(), r.Bundle, nil)
	require.ErrorIs(t, err, ErrNotCollected)
	assert.Equal(t, Tally{NotRun: 1}, tally)
}

func TestDamagedEvidenceIsAnErrorAndNotAMiss(t *testing.T) {
	r := newRun(t, t.TempDir(), "{marker: true}", "a")
	require.NoError(t, r.WriteFile(runbundle.RawLogsPath, []byte(strings.Repeat(`{"resourceLogs":[`, 1e6))))
	_, err := Validate(t.Context(), r.Bundle, nil)
	require.ErrorIs(t, err, runbundle.ErrDamaged)
}

func TestMarkerSetFindsWhatContainsFinds(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text := rapid.StringMatching("[ab]{0,12}").Draw(t, "text")
		var set markerSet
		var want []*check
		for _, marker := range rapid.SliceOf(rapid.StringMatching("[ab]{1,4}")).Draw(t, "markers") {
			c := &check{attempt: runbundle.Attempt{Marker: marker}}
			if set.add(marker, c); strings.Contains(text, marker) {
				want = append(want, c)
			}
		}
		assert.ElementsMatch(t, want, set.find([]string{text}))
	})
}
