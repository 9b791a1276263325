package otlpclient

import (
	"strings"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
)

// LogRequest encodes an export request with one log record for each body.
func LogRequest(resource map[string]string, bodies ...string) []byte {
	logs := plog.NewLogs()
	from := logs.ResourceLogs().AppendEmpty()
	for key, value := range resource {
		from.Resource().Attributes().PutStr(key, value)
	}
	records := from.ScopeLogs().AppendEmpty().LogRecords()
	for _, body := range bodies {
		record := records.AppendEmpty()
		record.SetTimestamp(pcommon.NewTimestampFromTime(time.Now()))
		record.SetSeverityNumber(plog.SeverityNumberInfo)
		record.Body().SetStr(strings.ToValidUTF8(body, "\uFFFD"))
	}
	request, _ := new(plog.ProtoMarshaler).MarshalLogs(logs) // it has no way to fail
	return request
}
