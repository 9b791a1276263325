package telemetry

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"time"

	"github.com/runtower/runtower/otlpgw"
	"github.com/runtower/runtower/runbundle"
)

const (
	collectionPath    = "raw/otlp/collection.json"
	collectionVersion = "runtower:telemetry_collection:v1"
)

// collection is what the verdicts depend on beside the records themselves.
type collection struct {
	SchemaVersion string `json:"schema_version"`
	// Until is when collecting stopped.
	Until time.Time `json:"until_utc"`
	// GatewayUp holds the times during the run at which a gateway was listening.
	GatewayUp []otlpgw.Span `json:"gateway_up"`
	// Senders names the certificate of each asset.
	Senders map[string]string `json:"senders"`
	// Foreign lists the senders that arrived under a certificate of another lab.
	Foreign []string `json:"bound_to_another_lab,omitempty"`
	// Omitted counts each sender's records that were not copied for want of room.
	Omitted map[string]int `json:"omitted_records,omitempty"`
	// DamagedBytes is how much of the spool could not be read.
	DamagedBytes int64 `json:"damaged_spool_bytes,omitempty"`
}

// readCollection returns the zero value if nothing was collected yet.
func readCollection(b runbundle.Bundle) (collection, error) {
	var c collection
	data, err := os.ReadFile(b.Path(collectionPath))
	if errors.Is(err, fs.ErrNotExist) {
		return c, nil
	} else if err != nil {
		return c, err
	}
	if err := json.Unmarshal(data, &c); err != nil {
		return c, fmt.Errorf("%s is %w: %w", collectionPath, runbundle.ErrDamaged, err)
	}
	if c.SchemaVersion != collectionVersion {
		return c, fmt.Errorf("%s (%s): %w", collectionPath, c.SchemaVersion, runbundle.ErrVersion)
	}
	return c, nil
}

// noteUptime adds the part of the spans that lies between from and Until.
func (c *collection) noteUptime(spans []otlpgw.Span, from time.Time) {
	for _, s := range spans {
		if s.To.IsZero() || s.To.After(c.Until) {
			s.To = c.Until
		}
		if s.From.Before(from) {
			s.From = from
		}
		if !s.To.Before(s.From) {
			c.GatewayUp = append(c.GatewayUp, s)
		}
	}
	c.GatewayUp = merge(c.GatewayUp)
}

// downtime is how long no gateway was listening between from and to.
func (c *collection) downtime(from, to time.Time) time.Duration {
	down := to.Sub(from)
	for _, s := range c.GatewayUp {
		down -= max(0, min(s.To.Sub(from), to.Sub(from))-max(s.From.Sub(from), 0))
	}
	return down
}

// merge sorts spans and joins those that touch.
func merge(spans []otlpgw.Span) []otlpgw.Span {
	slices.SortFunc(spans, func(a, b otlpgw.Span) int { return a.From.Compare(b.From) })
	merged := []otlpgw.Span{}
	for _, s := range spans {
		if n := len(merged); n == 0 || s.From.After(merged[n-1].To) {
			merged = append(merged, s)
		} else if s.To.After(merged[n-1].To) {
			merged[n-1].To = s.To
		}
	}
	return merged
}

func covers(spans []otlpgw.Span, t time.Time) bool {
	return slices.ContainsFunc(spans, func(s otlpgw.Span) bool { return !t.Before(s.From) && !t.After(s.To) })
}
