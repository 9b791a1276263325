package wire

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/runtower/runtower/internal/otlpclient"
)

const attributes = `"attributes":[{"key":"k","value":{"kvlistValue":{"values":[{"key":"l","value":{"arrayValue":{"values":[
	{"intValue":"1"},{"doubleValue":1.5},{"boolValue":true},{"bytesValue":"AA=="},{"stringValue":"s"}]}}}]}}}]`

const ids = `"traceId":"0102030405060708090a0b0c0d0e0f10","spanId":"0102030405060708"`

// seeds has a request for each signal, with every kind of message in it.
var seeds = [otlpclient.Signals]struct {
	json    string
	records int
}{
	{`{"resourceLogs":[{"resource":{` + attributes + `},"scopeLogs":[{"scope":{"name":"n"},"logRecords":[
		{"timeUnixNano":"1","flags":1,"severityNumber":9,"body":{"stringValue":"b"},` + ids + `},{"eventName":"e"},{}]}]}]}`, 3},
	{`{"resourceMetrics":[{"scopeMetrics":[{"metrics":[
		{"gauge":{"dataPoints":[{"asInt":"1","exemplars":[{"asDouble":1,` + ids + `}]}]}},
		{"sum":{"isMonotonic":true,"dataPoints":[{"asDouble":1,` + attributes + `}]}},
		{"histogram":{"dataPoints":[{"count":"2","bucketCounts":["1","1"],"explicitBounds":[1]}]}},
		{"exponentialHistogram":{"dataPoints":[{"scale":-1,"positive":{"offset":1,"bucketCounts":["300"]}}]}},
		{"summary":{"dataPoints":[{"quantileValues":[{"quantile":0.5,"value":1}]}]}}]}]}]}`, 5},
	{`{"resourceSpans":[{"scopeSpans":[{"spans":[{"kind":2,` + ids + `,"events":[{"name":"e"}],"links":[{` + ids + `}],"status":{"code":1}}]}]},
		{"scopeSpans":[{"spans":[{"name":"s"}]}]}]}`, 2},
}

func anyMemory(int) error { return nil }

func seed(t testing.TB, signal otlpclient.Signal) []byte {
	request, err := FromJSON(signal, []byte(seeds[signal].json), anyMemory)
	require.NoError(t, err)
	return request
}

// decodedRecords is the Collector's count of a request's records.
func decodedRecords(t *testing.T, signal otlpclient.Signal, request []byte) int {
	switch signal {
	case otlpclient.Metrics:
		metrics, err := new(pmetric.ProtoUnmarshaler).UnmarshalMetrics(request)
		require.NoError(t, err)
		return metrics.DataPointCount()
	case otlpclient.Traces:
		traces, err := new(ptrace.ProtoUnmarshaler).UnmarshalTraces(request)
		require.NoError(t, err)
		return traces.SpanCount()
	default:
		logs, err := new(plog.ProtoUnmarshaler).UnmarshalLogs(request)
		require.NoError(t, err)
		return logs.LogRecordCount()
	}
}

func TestCheckCountsRecords(t *testing.T) {
	for signal := range otlpclient.Signal(otlpclient.Signals) {
		request := seed(t, signal)
		records, err := Check(signal, request)
		require.NoError(t, err)
		assert.Equal(t, seeds[signal].records, records)
		_, err = Check(signal, request[:len(request)-1])
		assert.ErrorIs(t, err, ErrMalformed)
	}
}

func wrap(message []byte, fields ...protowire.Number) []byte {
	for _, field := range fields {
		message = protowire.AppendBytes(protowire.AppendTag(nil, field, protowire.BytesType), message)
	}
	return message
}

func TestLimits(t *testing.T) {
	var value []byte
	for range MaxDepth {
		value = wrap(value, 1, 5)
	}
	_, err := Check(otlpclient.Logs, wrap(value, 5, 2, 2, 1))
	require.ErrorIs(t, err, ErrTooDeep)
	_, err = Check(otlpclient.Logs, bytes.Repeat(wrap(nil, 1), MaxMessages))
	require.ErrorIs(t, err, ErrTooMany)
}

// FuzzCheck holds that what the gateway acknowledges, a Collector can decode,
// and that splitting it loses no record.
func FuzzCheck(f *testing.F) {
	for signal := range otlpclient.Signal(otlpclient.Signals) {
		f.Add(uint8(signal), seed(f, signal))
	}
	f.Fuzz(func(t *testing.T, n uint8, request []byte) {
		signal := otlpclient.Signal(n % otlpclient.Signals)
		records, err := Check(signal, request)
		if err != nil {
			return
		}
		decoded := decodedRecords(t, signal, request)
		// A field that is sent twice may replace its first value.
		assert.LessOrEqual(t, decoded, records)
		if first, second, ok := Split(request); ok {
			assert.GreaterOrEqual(t, decodedRecords(t, signal, first)+decodedRecords(t, signal, second), decoded)
		}
	})
}

// FuzzFromJSON holds that no document makes the conversion panic, or give what is not protobuf.
func FuzzFromJSON(f *testing.F) {
	for signal, s := range seeds {
		f.Add(uint8(signal), []byte(s.json))
	}
	f.Fuzz(func(t *testing.T, n uint8, document []byte) {
		signal := otlpclient.Signal(n % otlpclient.Signals)
		if request, err := FromJSON(signal, document, anyMemory); err == nil {
			decodedRecords(t, signal, request)
		}
	})
}
