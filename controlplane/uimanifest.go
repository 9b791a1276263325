package controlplane

import "slices"

// UIManifest is what one viewer may see and do. It is for choosing what to show: the gate decides again.
type UIManifest struct {
	Navigation []NavigationItem `json:"navigation"`
	Actions    []Action         `json:"actions"`
	Features   Features         `json:"features"`
}

// NavigationItem is a page of the console.
type NavigationItem struct {
	ID    string `json:"id"`
	Label string `json:"label"`
	Route string `json:"route"`
	// Capability is that of the operation behind the page.
	Capability Capability `json:"capability"`
}

// Action is an operation that the viewer may ask for, in one lab at least.
type Action struct {
	Operation
	// StepUp tells whether it needs a fresh second-factor code.
	StepUp bool `json:"step_up"`
}

// Features are the policies that decide which choices are worth offering.
type Features struct {
	QuarantineAccess     bool `json:"quarantine_access"`
	ExportQuarantine     bool `json:"export_quarantine"`
	ExportBinaryEvidence bool `json:"export_binary_evidence"`
	DriftOverride        bool `json:"drift_override"`
	SecondFactor         bool `json:"second_factor"`
}

// Can reports whether the manifest has the action of that name.
func (m UIManifest) Can(name string) bool {
	return slices.ContainsFunc(m.Actions, func(action Action) bool { return action.Name == name })
}

var pages = []struct {
	id, label, route string
	op               *Operation
}{
	{"tower", "Tower", "/", opTower},
	{"runs", "Runs", "/runs", opListRuns},
	{"plans", "Plans", "/plans", opListDrafts},
	{"labs", "Labs", "/labs", opListLabs},
	{"failures", "Failures", "/failures", opFailures},
	{"stuck", "Stuck", "/stuck", opStuck},
	{"catalogue", "Catalogue", "/catalogue", opCatalogue},
	{"campaigns", "Campaigns", "/campaigns", opCampaigns},
	{"pauses", "Pauses", "/pauses", opListPauses},
	{"audit", "Audit", "/audit", opSearchAudit},
	{"status", "Status", "/status", opCA},
	{"settings", "Settings", "/settings", opGetSettings},
	{"account", "Account", "/account", opSession},
}

// UIManifest derives the caller's pages and actions from the operation table.
func (p *Plane) UIManifest(c *Caller) (UIManifest, error) {
	var manifest UIManifest
	if err := p.authorize(c, opUIManifest, subject{}); err != nil {
		return manifest, err
	}
	for _, page := range pages {
		if c.entitled(page.op, subject{}) == nil {
			manifest.Navigation = append(manifest.Navigation, NavigationItem{page.id, page.label, page.route, page.op.Capability})
		}
	}
	for _, op := range operations {
		if op.Capability != CapPublic && c.entitled(&op, subject{}) == nil {
			manifest.Actions = append(manifest.Actions, Action{op, p.needsStepUp(&op)})
		}
	}
	cfg := p.config.Current()
	manifest.Features = Features{
		QuarantineAccess:     cfg.UI.Security.AllowQuarantineAccess,
		ExportQuarantine:     cfg.UI.Exports.AllowQuarantine,
		ExportBinaryEvidence: cfg.UI.Exports.AllowBinaryEvidence,
		DriftOverride:        cfg.Runs.AllowDriftOverride,
		SecondFactor:         cfg.Auth.MFA.Enabled,
	}
	return manifest, nil
}
