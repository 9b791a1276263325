package runlog_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/runtower/runtower/internal/orchestrator/runlog"
	"github.com/runtower/runtower/internal/redact"
)

func newLog() (log *runlog.Log, text func() string) {
	var out strings.Builder
	log = runlog.New(func() time.Time { return time.Unix(0, 0) }, redact.Text, &out)
	return log, func() string { return strings.ReplaceAll(out.String(), "1970-01-01T00:00:00.000Z", "T") }
}

func TestParallelOutputStaysReadable(t *testing.T) {
	log, text := newLog()
	a, b := log.Stream("a", '|', 1000), log.Stream("b", '!', 1000)
	fmt.Fprint(a, "one\ntw")
	assert.Equal(t, "T a | one\nT a | tw", text(), "a line shows before it ends")
	fmt.Fprint(a, "o \xc3")
	fmt.Fprint(b, "10%\r20%\r")
	fmt.Fprint(b, "\n")
	fmt.Fprint(a, "\xbc")
	log.Printf("done: %s", "x\ny password=z")
	assert.Equal(t, "T a | one\nT a | two \nT b ! 10%\rT b ! 20%\r\nT a | ü\nT done: x\\ny password=[REDACTED]\n", text())
}

func TestShortLinesCannotSwellTheLog(t *testing.T) {
	log, text := newLog()
	s := log.Stream("a", '|', 1000)
	for range 3 {
		fmt.Fprint(s, strings.Repeat("y\n", 10000))
	}
	assert.Less(t, len(text()), 1000)
	assert.Equal(t, 1, strings.Count(text(), "[runtower:"))
}
