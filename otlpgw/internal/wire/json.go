package wire

import (
	"bytes"
	"encoding/json"
	"fmt"

	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/runtower/runtower/internal/otlpclient"
)

// decodedSize is about what pdata allocates for one message.
const decodedSize = 128

// FromJSON turns an OTLP/JSON request into protobuf. It first asks reserve for
// the memory that decoding will take, and stops if that fails.
func FromJSON(signal otlpclient.Signal, request []byte, reserve func(int) error) ([]byte, error) {
	request = bytes.TrimSpace(bytes.TrimPrefix(request, []byte("\xef\xbb\xbf")))
	if len(request) == 0 {
		return nil, nil
	}
	// pdata recurses without limit, and overlooks what follows the first value.
	objects, err := measureJSON(request)
	if err != nil {
		return nil, err
	}
	if request[0] != '{' || !json.Valid(request) {
		return nil, fmt.Errorf("%w: the body is not one JSON object", ErrMalformed)
	}
	if err := reserve(objects*decodedSize + len(request)); err != nil {
		return nil, err
	}
	switch signal {
	case otlpclient.Metrics:
		return convert(request, new(pmetric.JSONUnmarshaler).UnmarshalMetrics, new(pmetric.ProtoMarshaler).MarshalMetrics)
	case otlpclient.Traces:
		return convert(request, new(ptrace.JSONUnmarshaler).UnmarshalTraces, new(ptrace.ProtoMarshaler).MarshalTraces)
	default:
		return convert(request, new(plog.JSONUnmarshaler).UnmarshalLogs, new(plog.ProtoMarshaler).MarshalLogs)
	}
}

func convert[T any](request []byte, decode func([]byte) (T, error), encode func(T) ([]byte, error)) ([]byte, error) {
	data, err := decode(request)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	return encode(data)
}

// measureJSON counts a document's objects and holds it to the limits.
func measureJSON(b []byte) (objects int, err error) {
	depth, commas := 0, 0
	for i := 0; i < len(b); i++ {
		switch b[i] {
		case '"':
			for i++; i < len(b) && b[i] != '"'; i++ {
				if b[i] == '\\' {
					i++
				}
			}
		case '{':
			objects++
			depth++
		case '[':
			depth++
		case '}', ']':
			depth--
		case ',':
			commas++
		case 'n': // outside a string only null has one, and it decodes to an empty message
			objects++
		}
		// A repeated message is two levels in JSON: its array and its object.
		if depth > 2*MaxDepth {
			return 0, ErrTooDeep
		}
	}
	if objects > MaxMessages || commas > 4*MaxMessages {
		return 0, ErrTooMany
	}
	return objects, nil
}
