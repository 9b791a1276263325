package audit_test

import (
	"runtime"
	"testing"
)

func BenchmarkAppend(b *testing.B) {
	log, e := site(b.TempDir()).open(b), event(1)
	e.Target = map[string]any{"run_id": "00000000-0000-4000-8000-000000000001", "path": "report/report.json"}
	b.SetParallelism(max(64/runtime.GOMAXPROCS(0), 1))
	b.RunParallel(func(pb *testing.PB) {
		for pb.Next() {
			if err := log.Append(e); err != nil {
				b.Error(err)
			}
		}
	})
}
