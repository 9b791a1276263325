package telemetry

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"time"

	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/runtower/runtower/runbundle"
)

const lineVersion = "runtower:otlp_line:v1"

// receipt is the gateway's word on a request. It stands beside "resourceLogs",
// where OTLP/JSON readers ignore it and where no sender can put anything.
type receipt struct {
	SchemaVersion string    `json:"schema_version"`
	Sender        string    `json:"sender"`
	Arrived       time.Time `json:"arrived_at_utc"`
}

// line is one row of raw/otlp/logs.jsonl: one export request.
type line struct {
	receipt
	logs plog.Logs
}

func (l line) encode() ([]byte, error) {
	request, err := new(plog.JSONMarshaler).MarshalLogs(l.logs)
	if err != nil {
		return nil, err
	}
	l.SchemaVersion = lineVersion
	head, err := json.Marshal(l.receipt)
	return fmt.Appendf(nil, "{\"runtower\":%s,%s\n", head, request[1:]), err
}

func decodeLine(text []byte) (line, error) {
	var outer struct {
		Runtower receipt `json:"runtower"`
	}
	// This goes first because it bounds the nesting, which pdata does not.
	if err := json.Unmarshal(text, &outer); err != nil {
		return line{}, err
	}
	if outer.Runtower.SchemaVersion != lineVersion {
		return line{}, fmt.Errorf("runtower.schema_version is %q, not %q", outer.Runtower.SchemaVersion, lineVersion)
	}
	logs, err := new(plog.JSONUnmarshaler).UnmarshalLogs(text)
	return line{receipt: outer.Runtower, logs: logs}, err
}

// readLines visits the collected lines of a bundle, numbered from 1, each with
// its text and newline. A missing file has none.
func readLines(ctx context.Context, b runbundle.Bundle, visit func(number int, l line, text []byte) error) error {
	file, err := os.Open(b.Path(runbundle.RawLogsPath))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	defer file.Close()
	reader := bufio.NewReader(file)
	for number := 1; ctx.Err() == nil; number++ {
		text, err := reader.ReadBytes('\n')
		if errors.Is(err, io.EOF) && len(text) == 0 {
			return nil
		} else if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		text = append(bytes.TrimSpace(text), '\n')
		l, err := decodeLine(text)
		if err != nil {
			return fmt.Errorf("%s:%d is %w: %w", runbundle.RawLogsPath, number, runbundle.ErrDamaged, err)
		}
		if err := visit(number, l, text); err != nil {
			return err
		}
	}
	return ctx.Err()
}
