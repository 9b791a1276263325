package exportverb

import (
	"fmt"
	"io"
	"time"

	"github.com/runtower/runtower/artifacts/export"
)

// Meter shows an export's progress: in one line that it redraws on a terminal, and in a line
// every few seconds anywhere else. Its Show suits export.Options.Progress.
type Meter struct {
	Out      io.Writer
	Terminal bool

	shownAt time.Time
	open    bool // the terminal's cursor is at the end of our line
}

// Show prints p if it is the first or the last, or if enough time has passed.
func (m *Meter) Show(p export.Progress) {
	interval := 2 * time.Second
	if m.Terminal {
		interval = 100 * time.Millisecond
	}
	if p.Files < p.FilesTotal && time.Since(m.shownAt) < interval {
		return
	}
	m.shownAt, m.open = time.Now(), m.Terminal
	percent := int64(100)
	if p.Bytes < p.BytesTotal {
		percent = p.Bytes * 100 / p.BytesTotal
	}
	unit, size := "MiB", float64(1<<20)
	if p.BytesTotal < 1<<20 {
		unit, size = "KiB", 1<<10
	}
	line := fmt.Sprintf("exporting: %3d%%, %d of %d files, %.1f of %.1f %s",
		percent, p.Files, p.FilesTotal, float64(p.Bytes)/size, float64(p.BytesTotal)/size, unit)
	if m.Terminal {
		fmt.Fprint(m.Out, "\r", line)
	} else {
		fmt.Fprintln(m.Out, line)
	}
}

// End leaves the terminal at the start of a line.
func (m *Meter) End() {
	if m.open {
		fmt.Fprintln(m.Out)
	}
}
