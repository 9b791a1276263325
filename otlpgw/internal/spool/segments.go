package spool

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/runtower/runtower/internal/durable"
)

const (
	segmentSuffix = ".spool"
	// modTimeSlack covers file systems that round modification times down.
	modTimeSlack = 2 * time.Second
)

// Segment describes one file of the spool.
type Segment struct {
	Number   uint64
	Size     int64
	Modified time.Time
}

// endsBefore reports whether everything in the segment arrived before t.
func (s Segment) endsBefore(t time.Time) bool { return s.Modified.Add(modTimeSlack).Before(t) }

func segmentPath(dir string, number uint64) string {
	return filepath.Join(dir, fmt.Sprintf("%016d%s", number, segmentSuffix))
}

// List returns the segments numbered from and up, oldest first. A missing
// directory has none.
func List(dir string, from uint64) ([]Segment, error) {
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var segments []Segment
	for _, entry := range entries {
		digits, ok := strings.CutSuffix(entry.Name(), segmentSuffix)
		number, err := strconv.ParseUint(digits, 10, 64)
		if !ok || err != nil || len(digits) != 16 || number < from || !entry.Type().IsRegular() {
			continue
		}
		info, err := entry.Info()
		if errors.Is(err, fs.ErrNotExist) {
			continue // retention got there first
		} else if err != nil {
			return nil, err
		}
		segments = append(segments, Segment{Number: number, Size: info.Size(), Modified: info.ModTime()})
	}
	return segments, nil
}

// Retention says which segments may go.
type Retention struct {
	// MaxBytes is the size to shrink to; zero is no limit.
	MaxBytes int64
	// OlderThan expires what arrived before it.
	OlderThan time.Time
	// KeepSince, unless zero, overrides both for what arrived after it.
	KeepSince time.Time
	// KeepFrom overrides both for this segment and later ones.
	KeepFrom uint64
}

// Expired returns the leading segments that the retention gives up.
func (r Retention) Expired(segments []Segment) []Segment {
	var total int64
	for _, s := range segments {
		total += s.Size
	}
	for i, s := range segments {
		needed := s.Number >= r.KeepFrom || (!r.KeepSince.IsZero() && !s.endsBefore(r.KeepSince))
		due := (r.MaxBytes > 0 && total > r.MaxBytes) || s.endsBefore(r.OlderThan)
		if needed || !due {
			return segments[:i]
		}
		total -= s.Size
	}
	return segments
}

// Remove deletes a segment.
func Remove(dir string, s Segment) error { return durable.Remove(segmentPath(dir, s.Number)) }
