// Package wire checks and splits OTLP export requests without decoding them.
//
// Decoding is most of what an OTLP receiver costs, and the gateway only stores
// bytes. What [Check] accepts, the Collector's pdata decodes; a fuzz test holds
// the two together.
package wire

import (
	"errors"
	"fmt"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/runtower/runtower/internal/otlpclient"
)

const (
	// MaxDepth is how deeply messages may nest.
	MaxDepth = 64
	// MaxMessages bounds a request's records, attributes and values together.
	// An empty one takes two bytes to send and a hundred to decode.
	MaxMessages = 4 << 20
)

// Why a request is refused.
var (
	ErrMalformed = errors.New("not a well-formed OTLP request")
	ErrTooDeep   = fmt.Errorf("%w: values nest deeper than %d levels", ErrMalformed, MaxDepth)
	ErrTooMany   = fmt.Errorf("more than %d records and values in one request; send smaller batches", MaxMessages)
)

// Check returns the number of log records, spans or data points in a protobuf
// export request. It allocates nothing for a good one.
func Check(signal otlpclient.Signal, request []byte) (records int, err error) {
	root := logsRequest
	switch signal {
	case otlpclient.Metrics:
		root = metricsRequest
	case otlpclient.Traces:
		root = tracesRequest
	case otlpclient.Logs:
	}
	var c checker
	err = c.message(root, request, 1)
	return c.records, err
}

type checker struct{ records, messages int }

func (c *checker) message(of kind, b []byte, depth int) error {
	if depth > MaxDepth {
		return ErrTooDeep
	}
	if c.messages++; c.messages > MaxMessages {
		return ErrTooMany
	}
	if of >= firstRecord {
		c.records++
	}
	for len(b) > 0 {
		var k kind
		var value []byte
		// Most of OTLP is short strings and messages: a one-byte tag, a one-byte length.
		if len(b) >= 2 && b[0]&0x87 == byte(protowire.BytesType) && b[0] >= 8 && b[1] < 0x80 && int(b[1])+2 <= len(b) {
			end := int(b[1]) + 2
			k, value, b = fields[of][b[0]>>3], b[2:end], b[end:]
		} else {
			var n int
			if k, value, n = nextField(of, b); n < 0 {
				return ErrMalformed
			}
			b = b[n:]
		}
		switch {
		case k == text:
		case k >= firstMessage:
			if err := c.message(k, value, depth+1); err != nil {
				return err
			}
		case !fitsBytes(k, value):
			return ErrMalformed
		}
	}
	return nil
}

// nextField consumes one field of n bytes; n is negative if it is malformed.
// A number needs no further check and comes back as unknown.
func nextField(of kind, b []byte) (k kind, value []byte, n int) {
	number, wireType, tag := protowire.ConsumeTag(b)
	if tag < 0 {
		return unknown, nil, -1
	}
	if number < maxField {
		k = fields[of][number]
	} else {
		k = farField(of, number)
	}
	n = -1
	switch {
	case wireType == protowire.BytesType:
		value, n = protowire.ConsumeBytes(b[tag:])
	case wireType == protowire.VarintType && (k == varint || k == varints || k == unknown),
		wireType == protowire.Fixed64Type && (k == fixed64 || k == fixed64s || k == unknown),
		wireType == protowire.Fixed32Type && (k == fixed32 || k == unknown):
		k, n = unknown, protowire.ConsumeFieldValue(number, wireType, b[tag:])
	}
	if n < 0 {
		return unknown, nil, -1
	}
	return k, value, tag + n
}

// fitsBytes reports whether a length-delimited value suits a scalar field.
func fitsBytes(k kind, value []byte) bool {
	switch k {
	case unknown:
		return true
	case traceID:
		return len(value) == 0 || len(value) == 16
	case spanID:
		return len(value) == 0 || len(value) == 8
	case fixed64s:
		return len(value)%8 == 0
	case varints:
		for len(value) > 0 {
			_, n := protowire.ConsumeVarint(value)
			if n < 0 {
				return false
			}
			value = value[n:]
		}
		return true
	default:
		return false
	}
}
