package wire

import "google.golang.org/protobuf/encoding/protowire"

// A kind is what a field holds: a scalar shape, or one of OTLP's messages.
type kind uint8

const (
	unknown kind = iota // any well-formed value: newer senders may add fields
	varint
	fixed32
	fixed64
	text
	traceID
	spanID
	varints  // repeated, packed or not
	fixed64s // repeated, packed or not

	// Messages from here on.
	anyValue
	arrayValue
	keyValueList
	keyValue
	resource
	entityRef
	scope
	logsRequest
	resourceLogs
	scopeLogs
	tracesRequest
	resourceSpans
	scopeSpans
	spanEvent
	spanLink
	spanStatus
	metricsRequest
	resourceMetrics
	scopeMetrics
	metric
	gauge
	sum
	histogram
	exponentialHistogram
	summary
	buckets
	quantile
	exemplar

	// Messages that count as one record, from here on.
	logRecord
	span
	numberPoint
	histogramPoint
	exponentialPoint
	summaryPoint

	kinds
)

const (
	firstMessage = anyValue
	firstRecord  = logRecord

	// legacyScopeField held a resource's scopes before OTLP 0.19; decoders still read it.
	legacyScopeField protowire.Number = 1000
	scopeField       protowire.Number = 2
	maxField                          = 17
)

// fields is opentelemetry-proto by field number. It is never written to.
var fields = [kinds][maxField]kind{
	anyValue:     {1: text, 2: varint, 3: varint, 4: fixed64, 5: arrayValue, 6: keyValueList, 7: text, 8: varint},
	arrayValue:   {1: anyValue},
	keyValueList: {1: keyValue},
	keyValue:     {1: text, 2: anyValue, 3: varint},
	resource:     {1: keyValue, 2: varint, 3: entityRef},
	entityRef:    {1: text, 2: text, 3: text, 4: text},
	scope:        {1: text, 2: text, 3: keyValue, 4: varint},

	logsRequest:  {1: resourceLogs},
	resourceLogs: {1: resource, 2: scopeLogs, 3: text},
	scopeLogs:    {1: scope, 2: logRecord, 3: text},
	logRecord: {
		1: fixed64, 2: varint, 3: text, 5: anyValue, 6: keyValue, 7: varint, 8: fixed32,
		9: traceID, 10: spanID, 11: fixed64, 12: text,
	},

	tracesRequest: {1: resourceSpans},
	resourceSpans: {1: resource, 2: scopeSpans, 3: text},
	scopeSpans:    {1: scope, 2: span, 3: text},
	span: {
		1: traceID, 2: spanID, 3: text, 4: spanID, 5: text, 6: varint, 7: fixed64, 8: fixed64,
		9: keyValue, 10: varint, 11: spanEvent, 12: varint, 13: spanLink, 14: varint, 15: spanStatus, 16: fixed32,
	},
	spanEvent:  {1: fixed64, 2: text, 3: keyValue, 4: varint},
	spanLink:   {1: traceID, 2: spanID, 3: text, 4: keyValue, 5: varint, 6: fixed32},
	spanStatus: {2: text, 3: varint},

	metricsRequest:  {1: resourceMetrics},
	resourceMetrics: {1: resource, 2: scopeMetrics, 3: text},
	scopeMetrics:    {1: scope, 2: metric, 3: text},
	metric: {
		1: text, 2: text, 3: text, 5: gauge, 7: sum, 9: histogram, 10: exponentialHistogram, 11: summary, 12: keyValue,
	},
	gauge:                {1: numberPoint},
	sum:                  {1: numberPoint, 2: varint, 3: varint},
	histogram:            {1: histogramPoint, 2: varint},
	exponentialHistogram: {1: exponentialPoint, 2: varint},
	summary:              {1: summaryPoint},
	numberPoint:          {2: fixed64, 3: fixed64, 4: fixed64, 5: exemplar, 6: fixed64, 7: keyValue, 8: varint},
	histogramPoint: {
		2: fixed64, 3: fixed64, 4: fixed64, 5: fixed64, 6: fixed64s, 7: fixed64s, 8: exemplar, 9: keyValue,
		10: varint, 11: fixed64, 12: fixed64,
	},
	exponentialPoint: {
		1: keyValue, 2: fixed64, 3: fixed64, 4: fixed64, 5: fixed64, 6: varint, 7: fixed64, 8: buckets, 9: buckets,
		10: varint, 11: exemplar, 12: fixed64, 13: fixed64, 14: fixed64,
	},
	buckets:      {1: varint, 2: varints},
	summaryPoint: {2: fixed64, 3: fixed64, 4: fixed64, 5: fixed64, 6: quantile, 7: keyValue, 8: varint},
	quantile:     {1: fixed64, 2: fixed64},
	exemplar:     {2: fixed64, 3: fixed64, 4: spanID, 5: traceID, 6: fixed64, 7: keyValue},
}

// farField is the kind of a field whose number is past the table.
func farField(message kind, number protowire.Number) kind {
	if number == legacyScopeField && (message == resourceLogs || message == resourceSpans || message == resourceMetrics) {
		return fields[message][scopeField]
	}
	return unknown
}
