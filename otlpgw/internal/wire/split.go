package wire

import (
	"slices"

	"google.golang.org/protobuf/encoding/protowire"
)

// Split halves a checked request: by resource, else by scope, else by record,
// with the resource and scope repeated in both halves. It reports false for a
// request of one log record, span or metric.
func Split(request []byte) (first, second []byte, ok bool) {
	// All three signals number these lists alike.
	return split(request, []protowire.Number{1, scopeField, 2})
}

func split(message []byte, lists []protowire.Number) (first, second []byte, ok bool) {
	if len(lists) == 0 {
		return nil, nil, false
	}
	shared, items := partition(message, lists[0])
	var left, right [][]byte
	switch len(items) {
	case 0:
		return nil, nil, false
	case 1:
		a, b, ok := split(items[0], lists[1:])
		if !ok {
			return nil, nil, false
		}
		left, right = [][]byte{a}, [][]byte{b}
	default:
		left, right = items[:len(items)/2], items[len(items)/2:]
	}
	return join(shared, lists[0], left), join(shared, lists[0], right), true
}

// partition separates the values of one repeated field from all other fields.
func partition(message []byte, list protowire.Number) (others []byte, items [][]byte) {
	for len(message) > 0 {
		number, wireType, n := protowire.ConsumeField(message)
		if n < 0 {
			return nil, nil
		}
		if number == list && wireType == protowire.BytesType {
			_, _, tag := protowire.ConsumeTag(message)
			item, _ := protowire.ConsumeBytes(message[tag:])
			items = append(items, item)
		} else {
			others = append(others, message[:n]...)
		}
		message = message[n:]
	}
	return others, items
}

func join(shared []byte, list protowire.Number, items [][]byte) []byte {
	out := slices.Clone(shared)
	for _, item := range items {
		out = protowire.AppendBytes(protowire.AppendTag(out, list, protowire.BytesType), item)
	}
	return out
}
