package controlplane

import (
	"errors"
	"net/http"
	"net/netip"
	"slices"

	"github.com/runtower/runtower/controlplane/config"
	"github.com/runtower/runtower/controlplane/ingress"
)

const (
	// A setting has a bad value or cannot be changed from the console; the message names the key.
	reasonSettingsInvalid = "settings_invalid"
	// A flag or the environment pins this setting; change it there.
	reasonSettingLocked = "setting_locked"
	// The new allowlist would shut out the address that is saving it; confirm to go ahead.
	reasonLockout = "allowlist_lockout"
)

// Settings returns the keys that the console may change.
func (p *Plane) Settings(c *Caller) (config.Settings, error) {
	if err := p.authorize(c, opGetSettings, subject{}); err != nil {
		return config.Settings{}, err
	}
	return p.config.Settings(), nil
}

// UpdateSettings applies a JSON update, nested as in the configuration file. It is in force when this
// returns. An allowlist that would shut the caller out needs confirm.
func (p *Plane) UpdateSettings(c *Caller, update []byte, confirm bool) (config.Settings, error) {
	p.settingsMu.Lock() // so that the audited old values are exact
	defer p.settingsMu.Unlock()

	var change config.Change
	target := map[string]any{}
	err := p.perform(c, opUpdateSettings, request{
		target: target,
		check: func() (err error) {
			if change, err = p.config.PlanUpdate(update); err != nil {
				return settingsError(err)
			}
			target["old"], target["new"] = change.Old, change.New
			if !confirm && shutsOut(c, change.Config.UI.Network.Allowlist) {
				return refuse(http.StatusConflict, reasonLockout,
					"this allowlist would shut out your address, %s: send it again with \"confirm\": true to save it anyway",
					c.origin.ClientIP).with("client_ip", c.origin.ClientIP)
			}
			return nil
		},
		act: func() error {
			p.resetQuarantineToggles(change.Config)
			return p.config.Apply(change)
		},
	})
	if err != nil {
		return config.Settings{}, err
	}
	return p.config.Settings(), nil
}

func shutsOut(c *Caller, allowlist config.Allowlist) bool {
	addr, err := netip.ParseAddr(c.origin.ClientIP)
	switch {
	case err != nil:
		return false
	case c.origin.Ingress != "": // where being localhost earns nothing
		return !slices.ContainsFunc(allowlist.Prefixes(), func(prefix netip.Prefix) bool { return prefix.Contains(addr) })
	default:
		return !ingress.Allowed(addr, allowlist.Prefixes())
	}
}

func settingsError(err error) error {
	switch {
	case errors.Is(err, config.ErrLocked):
		return refuse(http.StatusConflict, reasonSettingLocked, "%v", err)
	case errors.Is(err, config.ErrInvalid):
		return refuse(http.StatusBadRequest, reasonSettingsInvalid, "%v", err)
	default:
		return err
	}
}
