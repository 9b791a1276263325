package main

import (
	"fmt"
	"math/rand/v2"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
)

// requests returns 16 different export requests of sign-in records, each about
// 385 bytes with enough that is random for compression to have real work.
func requests(batch int) ([][]byte, error) {
	random := rand.New(rand.NewPCG(1, 2))
	out := make([][]byte, 16)
	for i := range out {
		logs := plog.NewLogs()
		resource := logs.ResourceLogs().AppendEmpty()
		resource.Resource().Attributes().PutStr("host.name", fmt.Sprintf("web-%02d", i))
		resource.Resource().Attributes().PutStr("service.name", "sshd")
		records := resource.ScopeLogs().AppendEmpty().LogRecords()
		for range batch {
			fill(records.AppendEmpty(), random)
		}
		var err error
		if out[i], err = new(plog.ProtoMarshaler).MarshalLogs(logs); err != nil {
			return nil, err
		}
	}
	return out, nil
}

func fill(record plog.LogRecord, random *rand.Rand) {
	user := fmt.Sprintf("svc-%03d", random.IntN(500))
	address := fmt.Sprintf("192.0.2.%d", random.IntN(255))
	now := pcommon.NewTimestampFromTime(time.Now())
	record.SetTimestamp(now)
	record.SetObservedTimestamp(now)
	record.SetSeverityNumber(plog.SeverityNumberInfo)
	record.SetSeverityText("INFO")
	record.Body().SetStr(fmt.Sprintf("Accepted publickey for %s from %s port %d ssh2: ED25519 SHA256:%016x%016x%011x",
		user, address, 1024+random.IntN(60000), random.Uint64(), random.Uint64(), random.Uint64()>>20))
	attributes := record.Attributes()
	attributes.PutStr("log.file.path", "/var/log/auth.log")
	attributes.PutStr("event.name", "authentication.success")
	attributes.PutStr("user.name", user)
	attributes.PutStr("client.address", address)
	attributes.PutInt("process.pid", int64(random.IntN(1<<22)))
	attributes.PutStr("session.id", fmt.Sprintf("%016x%016x", random.Uint64(), random.Uint64()))
	attributes.PutStr("syslog.facility", "authpriv")
}
