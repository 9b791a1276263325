package controlplane

import (
	"context"
	"slices"
	"time"

	"github.com/runtower/runtower/authn"
	"github.com/runtower/runtower/controlplane/config"
	"github.com/runtower/runtower/controlplane/ingress/remote"
	"github.com/runtower/runtower/internal/buildinfo"
	"github.com/runtower/runtower/internal/durable"
	"github.com/runtower/runtower/otlpgw"
	"github.com/runtower/runtower/runbundle/inventory"
)

// gatewayPoll is how soon a change in the gateway becomes an event.
const gatewayPoll = 2 * time.Second

// Build says which build of Runtower is running.
type Build = buildinfo.Info

// Status is the appliance as one caller may see it.
type Status struct {
	Version string        `json:"version"`
	Build   Build         `json:"build"`
	User    string        `json:"user"`
	Role    authn.Role    `json:"role"`
	Gateway GatewayStatus `json:"otlp_gateway"`
	// TLS and Disk concern the whole appliance, so an ingress that is bound to labs does not show them.
	TLS  *TLSStatus  `json:"tls,omitempty"`
	Disk *DiskStatus `json:"disk,omitempty"`
	// Ingresses are the remote ingresses, for those who see every lab.
	Ingresses []remote.Status `json:"ingresses,omitempty"`
}

// GatewayStatus is the telemetry gateway, with the senders in the caller's sight.
type GatewayStatus struct {
	Enabled      bool `json:"enabled"`
	MTLSRequired bool `json:"mtls_required"`
	otlpgw.Status
}

// TLSStatus describes the console's certificate. The CA's fields are empty if the operator provides it.
type TLSStatus struct {
	Mode        string    `json:"mode"`
	Names       []string  `json:"names"`
	ExpiresAt   time.Time `json:"expires_at"`
	CASHA256    string    `json:"ca_sha256,omitempty"`
	CAExpiresAt time.Time `json:"ca_expires_at,omitzero"`
}

// DiskStatus is the room left in the workspace.
type DiskStatus struct {
	FreeBytes uint64 `json:"free_bytes"`
	// MinFreeBytes is the floor at which telemetry, output and exports stop.
	MinFreeBytes int64 `json:"min_free_bytes"`
}

// Status returns the appliance's state now.
func (p *Plane) Status(c *Caller) (Status, error) {
	if err := p.authorize(c, opStatus, subject{}); err != nil {
		return Status{}, err
	}
	cfg, build := p.config.Current(), buildinfo.Read()
	status := Status{
		Version: build.Version, Build: build, User: c.account.Username, Role: c.account.Role,
		Gateway: GatewayStatus{cfg.Gateway.Enabled, cfg.Gateway.MTLS.Required, p.gatewayIn(c.sight())},
	}
	if c.entitled(opCA, subject{}) != nil {
		return status, nil
	}
	if free, err := durable.Free(string(p.dir)); err == nil {
		status.Disk = &DiskStatus{free, cfg.Storage.MinFreeBytes}
	}
	if cert := p.options.Certificate; cert != nil {
		status.TLS = &TLSStatus{Mode: cfg.UI.TLS.Mode, Names: cert.Names(), ExpiresAt: cert.NotAfter()}
		if ca := p.options.CA; ca != nil && cfg.UI.TLS.Mode == config.TLSSelfSigned {
			status.TLS.CASHA256, status.TLS.CAExpiresAt = ca.Fingerprint(), ca.NotAfter()
		}
	}
	status.Ingresses = p.ingressesFor(c)
	return status, nil
}

// CACertificate returns, in PEM form, the authority that a browser must trust.
func (p *Plane) CACertificate(c *Caller) ([]byte, error) {
	if err := p.authorize(c, opCA, subject{}); err != nil {
		return nil, err
	}
	if p.options.CA == nil {
		return nil, subject{kind: "CA", hint: "the console's certificate is provided by the operator"}.notFound()
	}
	return p.options.CA.PEM(), nil
}

// gatewayIn returns the gateway's status without what would tell of other labs.
func (p *Plane) gatewayIn(sight labSet) otlpgw.Status {
	var status otlpgw.Status
	if p.options.Gateway != nil {
		status = p.options.Gateway.Status()
	}
	status.Senders = append([]otlpgw.SenderStatus{}, status.Senders...)
	if sight == nil {
		return status
	}
	known := map[string]bool{}
	for _, lab := range sight {
		snapshot, _ := inventory.Load(p.dir.Labs(), lab) // a broken lab vouches for no sender
		for _, asset := range snapshot.Assets {
			known[asset.SenderName()] = true
		}
	}
	return otlpgw.Status{Up: status.Up, Senders: slices.DeleteFunc(status.Senders, func(s otlpgw.SenderStatus) bool {
		return !sight.has(s.Lab) && (s.Lab != "" || !known[s.Name])
	})}
}

// watchGateway turns changes of the gateway into events.
func (p *Plane) watchGateway(ctx context.Context) {
	up, seen := p.gatewayIn(nil).Up, map[otlpgw.Sender]time.Time{}
	every(ctx, gatewayPoll, func() {
		status := p.gatewayIn(nil)
		if status.Up != up {
			up = status.Up
			p.publish("gateway", subject{}, map[string]any{"up": up})
		}
		active := map[string]bool{}
		for _, sender := range status.Senders {
			if !seen[sender.Sender].Equal(sender.LastSeen) {
				seen[sender.Sender], active[sender.Lab] = sender.LastSeen, true
			}
		}
		for lab := range active {
			p.publish("gateway", labSubject(lab), map[string]any{"up": up})
		}
	})
}
