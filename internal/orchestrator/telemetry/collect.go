package telemetry

import (
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/runtower/runtower/internal/orchestrator/runinput"
	"github.com/runtower/runtower/internal/plural"
	"github.com/runtower/runtower/internal/redact"
	"github.com/runtower/runtower/otlpgw"
	"github.com/runtower/runtower/runbundle"
)

const (
	pollEvery = 25 * time.Millisecond
	// settle lets the gateway write what it stamped just before a deadline.
	settle = 100 * time.Millisecond
	// crashSlack is how early the recorded end of a killed gateway may be.
	crashSlack = 2 * time.Second
)

// Options configure [Collect].
type Options struct {
	// SpoolDir is the gateway's directory. No gateway need be running.
	SpoolDir string
	// Redactor knows the run's secrets. Patterns are masked without one too.
	Redactor *redact.Redactor
	// MinFree is how many bytes of the disk to leave to others.
	MinFree uint64
	// Logf, if set, writes a line to the run's log.
	Logf func(format string, args ...any)
}

// Collect copies the run's log records from the spool into the bundle, and waits
// until each expectation is met or out of time. It keeps what an earlier call
// collected, and what a baseline run did. If ctx ends first, it stores what it
// has and returns ctx's error.
func Collect(ctx context.Context, b runbundle.Bundle, o Options) error {
	if o.Logf == nil {
		o.Logf = func(string, ...any) {}
	}
	c, err := newCollector(b, o)
	if err != nil {
		return err
	}
	defer c.out.file.Abort()
	defer c.spool.Close()
	// Stopping halfway through this would publish less than the bundle had.
	if err := readLines(context.WithoutCancel(ctx), c.earlier, c.out.keep); err != nil {
		return err
	}
	if err := c.follow(ctx); err != nil && !errors.Is(err, ctx.Err()) {
		return err
	}
	if err := c.publish(b); err != nil {
		return err
	}
	return ctx.Err()
}

type collector struct {
	Options
	lab     string
	earlier runbundle.Bundle // whose collection this one extends
	from    time.Time
	windows []otlpgw.Span
	seen    collection
	spool   *otlpgw.Reader
	out     *copier
}

func newCollector(b runbundle.Bundle, o Options) (*collector, error) {
	manifest, err := b.Manifest()
	if err != nil {
		return nil, err
	}
	run, err := runinput.Read(b)
	if err != nil {
		return nil, err
	}
	c := &collector{Options: o, lab: manifest.Lab.Name, earlier: b, windows: windowsOf(run), from: time.Now().UTC()}
	if len(c.windows) > 0 {
		c.from = c.windows[0].From
	}
	if c.seen, err = readCollection(b); err == nil && c.seen.Until.IsZero() && manifest.BaselineRunRef != "" {
		c.earlier = b.Workspace().Bundle(manifest.BaselineRunRef)
		c.seen, err = readCollection(c.earlier)
	}
	if err != nil {
		return nil, err
	}
	c.seen.Senders = map[string]string{}
	for _, asset := range run.Lab.Assets {
		c.seen.Senders[asset.ID] = asset.SenderName()
	}
	j, err := newJudge(run, c.seen.Senders)
	if err != nil {
		return nil, err
	}
	ours := func(s otlpgw.Sender) bool { return s.Name != "" && j.sources[s.Name] != nil }
	c.spool = otlpgw.NewReader(o.SpoolDir, otlpgw.Filter{Since: c.from, Signal: otlpgw.Logs, Sender: ours})
	c.out, err = newCopier(b, j, o)
	return c, err
}

// windowsOf is "during the run": around each attempt, and so not the hours
// between a run and its resume.
func windowsOf(run runinput.Run) []otlpgw.Span {
	var longest time.Duration
	for _, step := range run.Graph.Steps {
		for _, expect := range step.Expect {
			longest = max(longest, time.Duration(expect.Within))
		}
	}
	var windows []otlpgw.Span
	for _, a := range run.Attempts {
		if a.Outcome != runbundle.OutcomeSkipped && !a.StartedAt.IsZero() {
			windows = append(windows, otlpgw.Span{From: a.StartedAt, To: a.EndedAt.Add(longest)})
		}
	}
	return merge(windows)
}

// follow copies until nothing is left to wait for.
func (c *collector) follow(ctx context.Context) error {
	for first := true; ; first = false {
		now := time.Now().UTC()
		if err := c.drain(ctx, now); err != nil {
			return err
		}
		c.seen.Until = now
		pending, until := c.out.judge.pending(now.Add(-settle))
		if pending == 0 {
			return nil
		}
		if first {
			if !c.gatewayTookPart() {
				c.Logf("the gateway is off, so there is nothing to wait for")
				return nil
			}
			c.Logf("waiting up to %s for %s", max(0, until.Sub(now)).Round(100*time.Millisecond), plural.Of(pending, "expectation"))
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pollEvery):
		}
	}
}

// gatewayTookPart reports whether a gateway listened at any time of the run. One
// that has stopped since is waited for: it is probably being restarted.
func (c *collector) gatewayTookPart() bool {
	spans, err := otlpgw.Uptime(c.SpoolDir)
	return err != nil || len(c.seen.GatewayUp) > 0 || slices.ContainsFunc(spans, func(s otlpgw.Span) bool {
		return s.To.IsZero() || s.To.Add(crashSlack).After(c.from)
	})
}

// drain copies what had arrived by now. It does not chase a sender that is faster than it.
func (c *collector) drain(ctx context.Context, now time.Time) error {
	for ctx.Err() == nil {
		batch, err := c.spool.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		switch name := batch.Sender.Name; {
		case !covers(c.windows, batch.Arrived):
		case batch.Sender.Lab == "" || batch.Sender.Lab == c.lab:
			err = c.out.add(batch)
		case !slices.Contains(c.seen.Foreign, name):
			c.seen.Foreign = append(c.seen.Foreign, name)
		}
		if err != nil || batch.Arrived.After(now) {
			return err
		}
	}
	return ctx.Err()
}

func (c *collector) publish(b runbundle.Bundle) error {
	spans, err := otlpgw.Uptime(c.SpoolDir)
	if err != nil {
		return err
	}
	c.seen.noteUptime(spans, c.from)
	c.seen.SchemaVersion, c.seen.Omitted, c.seen.DamagedBytes = collectionVersion, c.out.omitted, c.spool.Damaged()
	// The records go first: a crash in between leaves a collection that claims too little.
	if err := c.out.commit(); err != nil {
		return err
	}
	c.Logf("collected %s", plural.Of(c.out.records, "log record"))
	if c.seen.DamagedBytes > 0 {
		c.Logf("%d bytes of the gateway's spool are damaged and were passed over", c.seen.DamagedBytes)
	}
	return b.WriteJSON(collectionPath, c.seen)
}
