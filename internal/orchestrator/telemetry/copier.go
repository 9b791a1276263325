package telemetry

import (
	"bufio"
	"path/filepath"

	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/otlpgw"
	"github.com/runtower/runtower/runbundle"
)

const (
	// maxCopyBytes is the size past which only requests that meet an expectation are kept.
	maxCopyBytes = 1 << 30
	// maxRequestRecords bounds the memory that decoding one request takes.
	maxRequestRecords = 1 << 20
)

// copier writes a new raw/otlp/logs.jsonl, and shows the judge each line.
type copier struct {
	file   *durable.Pending
	writer *bufio.Writer
	judge  *judge
	masker masker

	room           int64
	lines, records int
	omitted        map[string]int
	// kept counts the lines of an earlier collection, which the spool may still hold.
	kept map[stamp]int
}

type stamp struct {
	sender  string
	arrived int64
}

func newCopier(b runbundle.Bundle, j *judge, o Options) (*copier, error) {
	path := b.Path(runbundle.RawLogsPath)
	if err := durable.MkdirAll(filepath.Dir(path), runbundle.DirPerm); err != nil {
		return nil, err
	}
	free, err := durable.Free(b.Dir())
	if err != nil {
		return nil, err
	}
	file, err := durable.Create(path, runbundle.FilePerm)
	if err != nil {
		return nil, err
	}
	return &copier{
		file: file, writer: bufio.NewWriterSize(file, 256<<10), judge: j, masker: masker{o.Redactor},
		room: int64(min(maxCopyBytes, free-min(free, o.MinFree))), omitted: map[string]int{}, kept: map[stamp]int{},
	}, nil
}

// keep takes over a line of an earlier collection, under the same number.
func (c *copier) keep(number int, l line, text []byte) error {
	c.kept[stamp{l.Sender, l.Arrived.UnixNano()}]++
	c.judge.observe(number, l)
	return c.write(l, text)
}

// add copies a request from the spool.
func (c *copier) add(batch otlpgw.Batch) (err error) {
	if s := (stamp{batch.Sender.Name, batch.Arrived.UnixNano()}); c.kept[s] > 0 {
		c.kept[s]--
		return nil
	}
	if batch.Records == 0 {
		return nil
	}
	l := line{receipt: receipt{Sender: batch.Sender.Name, Arrived: batch.Arrived}}
	if batch.Records <= maxRequestRecords {
		if l.logs, err = new(plog.ProtoUnmarshaler).UnmarshalLogs(batch.Request); err == nil {
			c.masker.logs(l.logs)
			if needed := c.judge.observe(c.lines+1, l); needed || c.room > 0 {
				text, err := l.encode()
				if err != nil {
					return err
				}
				return c.write(l, text)
			}
		}
	}
	c.omitted[l.Sender] += batch.Records
	return nil
}

func (c *copier) write(l line, text []byte) error {
	c.lines++
	c.records += l.logs.LogRecordCount()
	c.room -= int64(len(text))
	_, err := c.writer.Write(text)
	return err
}

func (c *copier) commit() error {
	if err := c.writer.Flush(); err != nil {
		return err
	}
	return c.file.Commit()
}
