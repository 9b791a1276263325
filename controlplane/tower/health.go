package tower

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/runtower/runtower/runbundle"
)

const (
	// recentRuns is how many of an asset's runs count, from no further back than recentFor.
	recentRuns  = 5
	recentFor   = 30 * 24 * time.Hour
	quietAfter  = 24 * time.Hour
	renewWithin = 14 * 24 * time.Hour
)

// Health is the state of an asset or a lab.
type Health string

// The values of [Health].
const (
	Critical Health = "critical"
	Warn     Health = "warn"
	Unknown  Health = "unknown"
	OK       Health = "ok"
)

// Healths returns every value, the worst first.
func Healths() []Health { return []Health{Critical, Warn, Unknown, OK} }

// Compare orders the worse before the better.
func (h Health) Compare(other Health) int {
	return cmp.Compare(slices.Index(Healths(), h), slices.Index(Healths(), other))
}

// Signal is one piece of evidence about an asset.
type Signal struct {
	// Name is "connection", "outcomes", "telemetry" or "certificate".
	Name    string `json:"name"`
	Health  Health `json:"health"`
	Message string `json:"message"`
}

// AssetRun is one run as it went on one asset.
type AssetRun struct {
	RunID     string    `json:"run_id"`
	Plan      string    `json:"plan"`
	StartedAt time.Time `json:"started_at_utc"`
	// Failures and Misses are as in [runbundle.AssetResult].
	Failures []string `json:"failures,omitempty"`
	Misses   []string `json:"misses,omitempty"`
}

// Evidence is what is known of one asset. A zero field means no data.
type Evidence struct {
	// Recent comes from [RecentRuns].
	Recent        []AssetRun `json:"recent_runs,omitempty"`
	LastTelemetry time.Time  `json:"last_telemetry_at,omitzero"`
	// CertificateExpiry is that of the certificate under which it sends.
	CertificateExpiry  time.Time `json:"certificate_expires_at,omitzero"`
	CertificateRevoked bool      `json:"certificate_revoked,omitempty"`
}

// RecentRuns returns, for each of a lab's assets, the last five runs that tried
// an action on it in the thirty days before now. The runs must be that lab's.
func RecentRuns(runs Runs, assetIDs []string, now time.Time) map[string][]AssetRun {
	recent, wanting := map[string][]AssetRun{}, map[string]bool{}
	for _, id := range assetIDs {
		wanting[id] = true
	}
	for run := range runs {
		if len(wanting) == 0 || now.Sub(run.StartedAt) > recentFor {
			break
		}
		for i := range run.Assets {
			if a := &run.Assets[i]; a.Tried && wanting[a.AssetID] {
				recent[a.AssetID] = append(recent[a.AssetID], AssetRun{run.RunID, run.Plan, run.StartedAt, a.Failures, a.Misses})
				if len(recent[a.AssetID]) == recentRuns {
					delete(wanting, a.AssetID)
				}
			}
		}
	}
	return recent
}

// Judge returns an asset's health, which is that of its worst signal with data,
// and the signals. A valid certificate is no sign of life, so it alone is [Unknown].
func (e Evidence) Judge(now time.Time) (Health, []Signal) {
	signals := []Signal{e.connection(), e.outcomes(), e.telemetry(now), e.certificate(now)}
	health := OK
	if len(e.Recent) == 0 && e.LastTelemetry.IsZero() {
		health = Unknown
	}
	for _, signal := range signals {
		if signal.Health != Unknown && signal.Health.Compare(health) < 0 {
			health = signal.Health
		}
	}
	return health, signals
}

func (e Evidence) connection() Signal {
	const name = "connection"
	if len(e.Recent) == 0 {
		return Signal{name, Unknown, "No run has tried it in the last 30 days"}
	}
	if at := slices.IndexFunc(e.Recent[0].Failures, runbundle.CouldNotConnect); at >= 0 {
		return Signal{name, Critical, "The last run could not connect: " + e.Recent[0].Failures[at]}
	}
	return Signal{name, OK, "The last run could connect"}
}

func (e Evidence) outcomes() Signal {
	const name = "outcomes"
	troubled := 0
	for _, run := range e.Recent {
		if len(run.Failures)+len(run.Misses) > 0 {
			troubled++
		}
	}
	switch {
	case len(e.Recent) == 0:
		return Signal{name, Unknown, "No action has run on it in the last 30 days"}
	case len(e.Recent) > 1 && len(e.Recent[0].Failures) > 0 && len(e.Recent[1].Failures) > 0:
		return Signal{name, Critical, "Actions failed in both of its last two runs"}
	case troubled > 0:
		return Signal{name, Warn, fmt.Sprintf("Recent runs with a failure or a missed expectation: %d of %d", troubled, len(e.Recent))}
	}
	return Signal{name, OK, "No failure in its recent runs"}
}

func (e Evidence) telemetry(now time.Time) Signal {
	const name = "telemetry"
	switch {
	case e.LastTelemetry.IsZero():
		return Signal{name, Unknown, "No telemetry has been seen from it"}
	case now.Sub(e.LastTelemetry) > quietAfter:
		return Signal{name, Warn, "It has sent no telemetry for over 24 hours"}
	}
	return Signal{name, OK, "It has sent telemetry in the last 24 hours"}
}

func (e Evidence) certificate(now time.Time) Signal {
	const name = "certificate"
	switch {
	case e.CertificateExpiry.IsZero():
		return Signal{name, Unknown, "No telemetry certificate is known for it"}
	case e.CertificateRevoked:
		return Signal{name, Critical, "Its telemetry certificate is revoked"}
	case now.After(e.CertificateExpiry):
		return Signal{name, Critical, "Its telemetry certificate has expired"}
	case e.CertificateExpiry.Sub(now) <= renewWithin:
		return Signal{name, Warn, "Its telemetry certificate expires within 14 days"}
	}
	return Signal{name, OK, "Its telemetry certificate is valid"}
}
