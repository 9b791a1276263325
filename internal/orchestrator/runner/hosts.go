package runner

import (
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/runtower/runtower/internal/ids"
	"github.com/runtower/runtower/internal/orchestrator/localexec"
	"github.com/runtower/runtower/internal/orchestrator/shell"
	"github.com/runtower/runtower/internal/orchestrator/sshexec"
	"github.com/runtower/runtower/runbundle"
	"github.com/runtower/runtower/runbundle/inventory"
)

// ReasonAssetMissing means the lab has drifted and no longer has the action's asset in a form that can run it; restore the asset, or go on in a continuation run.
const ReasonAssetMissing = "asset_missing"

// hosts keeps one connection for each asset, and one local host for all local assets.
type hosts struct {
	opts Options

	mu   sync.Mutex
	open map[hostKey]shell.Host
}

// hostKey is zero for the local host.
type hostKey struct {
	assetID string
	ssh     sshexec.Options
}

func newHosts(opts Options) *hosts { return &hosts{opts: opts, open: map[hostKey]shell.Host{}} }

// CheckAsset returns a *shell.Error if an asset's actions cannot run on this machine.
func (s Settings) CheckAsset(asset inventory.Asset) error {
	if asset.Connection != inventory.ConnectionLocal {
		return nil
	}
	return localexec.Check(localexec.Options{User: s.LocalUser, Shell: s.LocalShell})
}

// workDir holds the working directories of local actions. Another user cannot
// reach into the bundle, and must not.
func (s Settings) workDir(b runbundle.Bundle) string {
	if s.LocalUser != "" {
		return filepath.Join(os.TempDir(), "runtower-"+ids.Derive(b.Dir()))
	}
	return b.Path(runbundle.StagingDir, "work")
}

func (h *hosts) get(lab inventory.Snapshot, assetID string) (shell.Host, error) {
	asset, ok := lab.Asset(assetID)
	if !ok || !asset.Runnable() {
		return nil, &shell.Error{Reason: ReasonAssetMissing, Err: fmt.Errorf("the lab has no SSH or local asset %s", assetID)}
	}
	var key hostKey
	if asset.Connection == inventory.ConnectionSSH {
		key = hostKey{assetID, sshexec.Options{
			Address: sshexec.Address(asset.Host, asset.Port), User: asset.User, KeyFile: asset.KeyPath(h.opts.LabsDir),
			AgentSocket: h.opts.AgentSocket, KnownHosts: h.opts.KnownHosts,
		}}
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	switch {
	case h.open[key] != nil:
	case asset.Connection == inventory.ConnectionSSH:
		h.open[key] = sshexec.New(key.ssh)
	default:
		local, err := localexec.New(localexec.Options{WorkDir: h.opts.workDir(h.opts.Bundle), User: h.opts.LocalUser, Shell: h.opts.LocalShell})
		if err != nil {
			return nil, err
		}
		h.open[key] = local
	}
	return h.open[key], nil
}

func (h *hosts) endLeftovers(grace time.Duration, force <-chan struct{}, logf func(string, ...any)) {
	h.mu.Lock()
	defer h.mu.Unlock()
	var ending sync.WaitGroup
	for _, host := range h.open {
		ending.Go(func() {
			if err := host.Leftovers().Stop(grace, force); err != nil {
				logf("background processes may be left: %v", err)
			}
		})
	}
	ending.Wait()
}

func (h *hosts) close() {
	for _, host := range h.open {
		host.Close()
	}
	_ = os.Remove(h.opts.Bundle.Path(runbundle.StagingDir)) // only if it is empty
}
