package client

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/runtower/runtower/runbundle"
)

// maxEventBytes is well above what the appliance's largest piece of a log takes as JSON.
const maxEventBytes = 4 << 20

// FollowLog copies a run's log to w as it is written, from a byte offset, with no gap and no repeat.
// When no verb is at work on the run any more, it returns the run's state. The text is whatever the
// run's commands printed, terminal escapes included.
func (c *Client) FollowLog(ctx context.Context, runID string, offset int64, w io.Writer) (runbundle.State, error) {
	log := logReader{offset: offset, to: w}
	err := c.persist(ctx, func(progressed func()) error {
		response, err := c.open(ctx, http.MethodGet, fmt.Sprintf("%s/log?offset=%d", runPath(runID), log.offset), nil, nil)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		if !strings.HasPrefix(response.Header.Get("Content-Type"), "text/event-stream") {
			return fmt.Errorf("the log of run %s is not a stream of events: check the URL", runID)
		}
		progressed()
		return log.read(response.Body)
	})
	return log.state, err
}

// logReader keeps its place across connections.
type logReader struct {
	offset int64
	to     io.Writer
	state  runbundle.State
}

// read takes events up to the last. A stream that ends before it, as when the token is revoked,
// counts as broken off, and the next request learns why.
func (l *logReader) read(stream io.Reader) error {
	lines := bufio.NewScanner(stream)
	lines.Buffer(nil, maxEventBytes)
	var name, data string
	for l.state == "" && lines.Scan() {
		switch field, value, _ := strings.Cut(lines.Text(), ":"); {
		case field == "event":
			name = strings.TrimSpace(value)
		case field == "data":
			data += value
		case lines.Text() == "": // only a whole event counts
			if err := l.event(name, data); err != nil {
				return err
			}
			name, data = "", ""
		}
	}
	if l.state == "" {
		return away{fmt.Errorf("the log broke off: %w", cmp.Or(lines.Err(), io.ErrUnexpectedEOF))}
	}
	return nil
}

func (l *logReader) event(name, data string) error {
	if name != "log" && name != "end" {
		return nil
	}
	var event struct {
		Next  int64           `json:"next"`
		Text  string          `json:"text"`
		State runbundle.State `json:"state"`
	}
	if err := json.Unmarshal([]byte(data), &event); err != nil {
		return fmt.Errorf("the log's %q event: %w", name, err)
	}
	if name == "end" {
		l.state = event.State
		return nil
	}
	l.offset = event.Next
	_, err := io.WriteString(l.to, event.Text)
	return err
}
