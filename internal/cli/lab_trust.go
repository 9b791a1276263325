package cli

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/runtower/runtower/controlplane/config"
	"github.com/runtower/runtower/internal/orchestrator/sshexec"
	"github.com/runtower/runtower/runbundle/inventory"
)

const parallelScans = 16

// scannedHost is one line of what "lab trust" prints.
type scannedHost struct {
	AssetID     string `json:"asset_id"`
	Address     string `json:"address"`
	KeyType     string `json:"key_type,omitempty"`
	Fingerprint string `json:"fingerprint,omitempty"`
	// Status is trusted, new, changed or unreachable, and then recorded or replaced.
	Status string `json:"status"`
	Error  string `json:"error,omitempty"`

	key sshexec.HostKey
}

type labTrust struct {
	*globals
	assets          []string
	replace, dryRun bool
}

func newLabTrustCommand(g *globals) *cobra.Command {
	t := &labTrust{globals: g}
	cmd := &cobra.Command{
		Use:   "trust NAME",
		Short: "Show the SSH host keys of a lab and record them",
		Long: "Fetch the host key of each SSH asset, show its fingerprint and record it. Runs connect only to recorded hosts.\n" +
			"Compare the fingerprints with what \"ssh-keygen -lf /etc/ssh/ssh_host_ed25519_key.pub\" prints on each host.",
		Args:    cobra.ExactArgs(1),
		PreRunE: refuseEmpty("assets"),
		RunE:    func(cmd *cobra.Command, args []string) error { return t.run(cmd, args[0]) },
	}
	cmd.Flags().StringSliceVar(&t.assets, "assets", nil, "only these asset `IDS`")
	cmd.Flags().BoolVar(&t.replace, "replace", false, "also record keys that differ from the recorded ones")
	cmd.Flags().BoolVar(&t.dryRun, "dry-run", false, "show the fingerprints and record nothing")
	return cmd
}

// knownHostsFile is where trusted host keys are kept.
func (g *globals) knownHostsFile(c config.Config) string {
	return cmp.Or(c.Orchestrator.KnownHosts, filepath.Join(g.workspace().State(), "known_hosts"))
}

func (t *labTrust) run(cmd *cobra.Command, lab string) error {
	store, err := t.config()
	if err != nil {
		return err
	}
	hosts, err := t.sshHosts(lab)
	if err != nil {
		return err
	}
	if len(hosts) == 0 {
		notef(cmd, "There is no SSH asset to trust.")
	}
	file := t.knownHostsFile(store.Current())
	scanHosts(cmd.Context(), file, hosts)
	var rows [][]string
	for _, host := range hosts {
		if err := t.record(file, lab, host); err != nil {
			return err
		}
		rows = append(rows, []string{host.AssetID, host.Address, host.KeyType, host.Fingerprint, host.Status})
	}
	if err := t.printTable(cmd, map[string]any{"hosts": hosts}, []string{"ASSET", "ADDRESS", "KEY", "FINGERPRINT", "STATUS"}, rows); err != nil {
		return err
	}
	return reportUntrusted(cmd, hosts)
}

func (t *labTrust) sshHosts(lab string) ([]*scannedHost, error) {
	snapshot, err := inventory.Load(t.workspace().Labs(), lab)
	if err != nil {
		return nil, err
	}
	for _, id := range t.assets {
		if _, ok := snapshot.Asset(id); !ok {
			return nil, fmt.Errorf("lab %s has no asset %q; see \"runtowerctl lab show %[1]s\"", lab, id)
		}
	}
	hosts := []*scannedHost{}
	for _, asset := range snapshot.Assets {
		if asset.Connection == inventory.ConnectionSSH && (t.assets == nil || slices.Contains(t.assets, asset.ID)) {
			hosts = append(hosts, &scannedHost{AssetID: asset.ID, Address: sshexec.Address(asset.Host, asset.Port)})
		}
	}
	return hosts, nil
}

func scanHosts(ctx context.Context, file string, hosts []*scannedHost) {
	var scans errgroup.Group
	scans.SetLimit(parallelScans)
	for _, host := range hosts {
		scans.Go(func() (err error) {
			if host.key, err = sshexec.Scan(ctx, file, host.Address); err != nil {
				host.Status, host.Error = "unreachable", err.Error()
			} else {
				host.KeyType, host.Fingerprint, host.Status = host.key.Key.Type(), host.key.Fingerprint(), string(host.key.Trust)
			}
			return nil
		})
	}
	_ = scans.Wait() // each failure is in its host's line
}

func (t *labTrust) record(file, lab string, host *scannedHost) error {
	switch {
	case t.dryRun:
		return nil
	case host.key.Trust == sshexec.Unknown:
		host.Status = "recorded"
	case host.key.Trust == sshexec.Changed && t.replace:
		host.Status = "replaced"
	default:
		return nil
	}
	target := map[string]any{"lab": lab, "asset_id": host.AssetID, "address": host.Address, "fingerprint": host.Fingerprint, "replaced": host.Status == "replaced"}
	return t.audited("lab.trust", target, func() error { return sshexec.Record(file, host.key) })
}

func reportUntrusted(cmd *cobra.Command, hosts []*scannedHost) (err error) {
	for _, host := range hosts {
		switch {
		case host.Error != "":
			notef(cmd, "%s: %s", host.AssetID, printable(host.Error))
		case host.Status == string(sshexec.Changed):
			notef(cmd, "%s: the key is not the recorded one. If the host was rebuilt, repeat with --replace --assets %[1]s.", host.AssetID)
		default:
			continue
		}
		err = exitError{code: exitFailure}
	}
	return err
}
