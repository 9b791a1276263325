package doctor

import (
	"fmt"
	"maps"
	"slices"

	"github.com/runtower/runtower/internal/orchestrator/localexec"
	"github.com/runtower/runtower/internal/orchestrator/sshexec"
	"github.com/runtower/runtower/runbundle/inventory"
)

func (e *exam) labs() string {
	names, err := inventory.Labs(e.Dir.Labs())
	if err != nil {
		e.report(Fail, "make the directory readable to this user", "%v", err)
	} else if len(names) == 0 {
		e.report(Warn, "put an inventory in labs/default.yaml; docs/labs.md has the formats", "there is no lab to run plans in")
	}
	recorded, err := sshexec.Recorded(e.KnownHosts(*e.cfg))
	if err != nil {
		e.report(Fail, "correct or remove that line", "%v", err)
		recorded = func(string) bool { return true }
	}
	var summaries []string
	for _, name := range names {
		lab, err := inventory.Load(e.Dir.Labs(), name)
		if err != nil {
			e.report(Fail, "correct it there; until then no run starts in lab "+name, "%v", err)
			continue
		}
		e.lab(name, lab.Assets, recorded)
		summaries = append(summaries, fmt.Sprintf("%s (assets: %d)", name, len(lab.Assets)))
	}
	return some(summaries)
}

func (e *exam) lab(name string, assets []inventory.Asset, recorded func(address string) bool) {
	var local, foreign, untrusted []string
	keyUsers := map[string][]string{}
	for _, asset := range assets {
		switch asset.Connection {
		case inventory.ConnectionLocal:
			local = append(local, asset.ID)
		case inventory.ConnectionSSH:
			if !recorded(sshexec.Address(asset.Host, asset.Port)) {
				untrusted = append(untrusted, asset.ID)
			}
			if file := asset.KeyPath(e.Dir.Labs()); file != "" {
				keyUsers[file] = append(keyUsers[file], asset.ID)
			}
		default:
			foreign = append(foreign, asset.ID)
		}
	}
	if len(assets) == 0 {
		e.report(Warn, "add some to its inventory", "lab %s has no assets", name)
	}
	if len(untrusted) > 0 {
		e.report(Warn, "runtowerctl lab trust "+name, "lab %s: no host key is recorded for %s", name, some(untrusted))
	}
	if len(foreign) > 0 {
		e.report(Warn, "reach them over ssh, or leave them out of a plan's targets", "lab %s: Runtower lacks the connection of %s", name, some(foreign))
	}
	for _, file := range slices.Sorted(maps.Keys(keyUsers)) {
		if err := sshexec.CheckKey(file); err != nil {
			e.report(Fail, "name a private key that this user can read", "lab %s: the key file of %s: %v", name, some(keyUsers[file]), err)
		}
	}
	if len(local) == 0 {
		return
	}
	if err := localexec.Check(localexec.Options{User: e.cfg.Orchestrator.LocalUser}); err != nil {
		e.report(Fail, "", "lab %s: %s cannot run: %v", name, some(local), err)
	} else if e.cfg.Orchestrator.LocalUser == "" {
		e.report(Warn, "set orchestrator.local_user, or reach this host over ssh", "lab %s: plans run on %s with the appliance's own rights", name, some(local))
	}
}
