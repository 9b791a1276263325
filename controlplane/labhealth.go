package controlplane

import (
	"errors"
	"time"

	"github.com/runtower/runtower/controlplane/tower"
	"github.com/runtower/runtower/otlpgw"
	"github.com/runtower/runtower/runbundle"
	"github.com/runtower/runtower/runbundle/inventory"
	"github.com/runtower/runtower/tlsca"
)

// Lab is one inventory and how it is doing.
type Lab struct {
	Name string `json:"name"`
	// Health is that of its worst asset, where unknown is worse than OK. A broken inventory is critical.
	Health tower.Health `json:"health"`
	// Problem says what is wrong with the inventory, if anything.
	Problem    string `json:"problem,omitempty"`
	AssetCount int    `json:"asset_count"`
	// AssetHealth counts its assets by health.
	AssetHealth   map[tower.Health]int `json:"asset_health"`
	LastRun       *runbundle.Summary   `json:"last_run"`
	LastTelemetry time.Time            `json:"last_telemetry_at,omitzero"`
}

func (l Lab) listing() listing {
	row := listing{name: l.Name, health: l.Health, lastTelemetry: l.LastTelemetry}
	if l.LastRun != nil {
		row.lastRun = l.LastRun.StartedAt
	}
	return row
}

// Asset is one host of a lab and how it is doing.
type Asset struct {
	inventory.Asset
	Lab     string         `json:"lab"`
	Health  tower.Health   `json:"health"`
	Signals []tower.Signal `json:"signals"`
	tower.Evidence
}

func (a Asset) listing() listing {
	row := listing{name: a.ID, words: append([]string{a.Host, a.OS, a.Role}, a.Tags...), health: a.Health, lastTelemetry: a.LastTelemetry}
	if len(a.Recent) > 0 {
		row.lastRun = a.Recent[0].StartedAt
	}
	return row
}

// inspectLab fails only if there is no such lab.
func (p *Plane) inspectLab(name string, known senders) (Lab, []Asset, error) {
	snapshot, err := inventory.Load(p.dir.Labs(), name)
	if errors.Is(err, inventory.ErrNotFound) {
		return Lab{}, nil, labSubject(name).notFound()
	}
	lab := Lab{Name: name, Health: tower.Unknown, AssetCount: len(snapshot.Assets), AssetHealth: map[tower.Health]int{}}
	for run := range p.registry.All(runbundle.Query{Labs: []string{name}}) {
		lab.LastRun = run
		break
	}
	if err != nil {
		lab.Health, lab.Problem = tower.Critical, err.Error()
		return lab, nil, nil
	}
	assets := p.inspectAssets(name, snapshot.Assets, known)
	for i, asset := range assets {
		lab.AssetHealth[asset.Health]++
		if i == 0 || asset.Health.Compare(lab.Health) < 0 {
			lab.Health = asset.Health
		}
		lab.LastTelemetry = later(lab.LastTelemetry, asset.LastTelemetry)
	}
	return lab, assets, nil
}

func (p *Plane) inspectAssets(lab string, hosts []inventory.Asset, known senders) []Asset {
	now, assetIDs := p.now(), make([]string, len(hosts))
	for i, host := range hosts {
		assetIDs[i] = host.ID
	}
	recent := tower.RecentRuns(p.registry.All(runbundle.Query{Labs: []string{lab}}), assetIDs, now)
	assets := make([]Asset, len(hosts))
	for i, host := range hosts {
		asset := Asset{Asset: host, Lab: lab, Evidence: known.evidence(host.SenderName(), lab)}
		asset.Recent = recent[host.ID]
		asset.Health, asset.Signals = asset.Judge(now)
		assets[i] = asset
	}
	return assets
}

// senders is what is known of those who send telemetry.
type senders struct {
	lastSeen     map[otlpgw.Sender]time.Time
	certificates map[string][]tlsca.Record
}

func (p *Plane) senders() senders {
	known := senders{map[otlpgw.Sender]time.Time{}, map[string][]tlsca.Record{}}
	for _, sender := range p.gatewayIn(nil).Senders {
		known.lastSeen[sender.Sender] = sender.LastSeen
	}
	// Runtower's own certificates mean nothing while the gateway is off or trusts another CA.
	if p.options.Gateway == nil || p.config.Current().Gateway.MTLS.CAPath != "" {
		return known
	}
	var records []tlsca.Record
	ca, err := tlsca.OpenCA(p.dir.State(), tlsca.OTLP, tlsca.Options{})
	if err == nil {
		records, err = ca.List()
	}
	if err != nil {
		p.log.Warn("the directory cannot show certificates", "error", err)
	}
	for _, record := range records {
		known.certificates[record.Name] = append(known.certificates[record.Name], record)
	}
	return known
}

// evidence takes a sender's best certificate, and ignores what is bound to another lab.
func (s senders) evidence(name, lab string) (e tower.Evidence) {
	e.LastTelemetry = later(s.lastSeen[otlpgw.Sender{Name: name}], s.lastSeen[otlpgw.Sender{Name: name, Lab: lab}])
	for _, record := range s.certificates[name] {
		revoked := !record.RevokedAt.IsZero()
		better := e.CertificateExpiry.IsZero() || !revoked && (e.CertificateRevoked || record.NotAfter.After(e.CertificateExpiry))
		if better && (record.Lab() == "" || record.Lab() == lab) {
			e.CertificateExpiry, e.CertificateRevoked = record.NotAfter, revoked
		}
	}
	return e
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
