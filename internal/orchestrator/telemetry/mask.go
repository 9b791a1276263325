package telemetry

import (
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/runtower/runtower/internal/redact"
)

// masker redacts every text of a request, in place.
type masker struct{ redactor *redact.Redactor }

func (m masker) text(s string) string { return strings.ToValidUTF8(m.redactor.Text(s), "\uFFFD") }

func (m masker) logs(logs plog.Logs) {
	for _, resource := range logs.ResourceLogs().All() {
		resource.SetSchemaUrl(m.text(resource.SchemaUrl()))
		m.resource(resource.Resource())
		for _, scope := range resource.ScopeLogs().All() {
			scope.SetSchemaUrl(m.text(scope.SchemaUrl()))
			scope.Scope().SetName(m.text(scope.Scope().Name()))
			scope.Scope().SetVersion(m.text(scope.Scope().Version()))
			m.attributes(scope.Scope().Attributes())
			for _, record := range scope.LogRecords().All() {
				record.SetSeverityText(m.text(record.SeverityText()))
				record.SetEventName(m.text(record.EventName()))
				m.attributes(record.Attributes())
				m.value(record.Body())
			}
		}
	}
}

// resource keeps only the fields that it can mask: pdata's stable API does not reach entity references.
func (m masker) resource(resource pcommon.Resource) {
	kept := pcommon.NewResource()
	kept.SetDroppedAttributesCount(resource.DroppedAttributesCount())
	resource.Attributes().MoveTo(kept.Attributes())
	m.attributes(kept.Attributes())
	kept.MoveTo(resource)
}

func (m masker) attributes(attributes pcommon.Map) {
	var tainted []string
	for key, value := range attributes.All() {
		if holdsPassword(key) {
			value.SetStr(redact.Mask)
		}
		m.value(value)
		if m.text(key) != key {
			tainted = append(tainted, key)
		}
	}
	for _, key := range tainted {
		value, _ := attributes.Get(key)
		moved := pcommon.NewValueEmpty()
		value.CopyTo(moved)
		attributes.Remove(key)
		moved.CopyTo(attributes.PutEmpty(m.text(key)))
	}
}

// holdsPassword catches the "password=" that a shipper has parsed into a key and a value.
func holdsPassword(key string) bool {
	key = strings.ToLower(key)
	return strings.HasSuffix(key, "password") || strings.HasSuffix(key, "passwd")
}

func (m masker) value(v pcommon.Value) {
	switch v.Type() {
	case pcommon.ValueTypeMap:
		m.attributes(v.Map())
	case pcommon.ValueTypeSlice:
		for _, item := range v.Slice().All() {
			m.value(item)
		}
	case pcommon.ValueTypeBytes:
		v.Bytes().FromRaw([]byte(m.redactor.Text(string(v.Bytes().AsRaw()))))
	default:
		// A number may be a secret too.
		text := v.AsString()
		if masked := m.text(text); masked != text {
			v.SetStr(masked)
		}
	}
}
