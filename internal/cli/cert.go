package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/runtower/runtower/tlsca"
)

func newCertCommands(g *globals) []*cobra.Command {
	return []*cobra.Command{newCertIssueCommand(g), newCertListCommand(g), newCertRevokeCommand(g), newCertCACommand(g)}
}

// certRow is a client certificate as the commands print it.
type certRow struct {
	tlsca.Record
	// Kind is the authority that issued it.
	Kind  string `json:"kind"`
	State string `json:"state"`
}

func newCertRow(kind string, record tlsca.Record) certRow {
	row := certRow{Record: record, Kind: kind, State: "valid"}
	if err := record.Valid(time.Now()); err != nil {
		row.State = err.Error()
	}
	return row
}

// target identifies the certificate in an audit row.
func (r certRow) target() map[string]any {
	target := map[string]any{
		"name": r.Name, "kind": r.Kind, "serial": r.Serial, "fingerprint": r.Fingerprint,
		"not_after": r.NotAfter.UTC().Format(time.RFC3339),
	}
	if lab := r.Lab(); lab != "" {
		target["lab"] = lab
	}
	if len(r.Labs) > 0 {
		target["labs"] = r.Labs
	}
	return target
}

// authority opens one of the workspace's CAs, and creates what is missing.
func (g *globals) authority(kind string) (*tlsca.CA, error) {
	if err := g.workspace().Prepare(); err != nil {
		return nil, err
	}
	return tlsca.OpenCA(g.workspace().State(), kind, tlsca.Options{})
}

// certificates lists the client certificates of both authorities. It creates neither.
func (g *globals) certificates() ([]certRow, map[string]*tlsca.CA, error) {
	rows, authorities := []certRow{}, map[string]*tlsca.CA{}
	for _, kind := range []string{tlsca.OTLP, tlsca.Ingress} {
		if _, err := os.Stat(filepath.Join(g.workspace().State(), kind+"_ca.key")); errors.Is(err, fs.ErrNotExist) {
			continue
		}
		ca, err := tlsca.OpenCA(g.workspace().State(), kind, tlsca.Options{})
		if err != nil {
			return nil, nil, err
		}
		records, err := ca.List()
		if err != nil {
			return nil, nil, err
		}
		authorities[kind] = ca
		for _, record := range records {
			rows = append(rows, newCertRow(kind, record))
		}
	}
	return rows, authorities, nil
}

func newCertListCommand(g *globals) *cobra.Command {
	return &cobra.Command{
		Use:   "list",
		Short: "Show every client certificate, with its expiry and revocation",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			certs, _, err := g.certificates()
			if err != nil {
				return err
			}
			var rows [][]string
			for _, cert := range certs {
				labs, state := strings.Join(cert.Labs, ","), cert.State
				if labs == "" {
					labs = "(any)"
				}
				if !cert.RevokedAt.IsZero() {
					state += " " + cert.RevokedAt.Format(time.RFC3339)
				}
				rows = append(rows, []string{cert.Name, cert.Kind, labs, cert.Serial, cert.NotAfter.Format(time.RFC3339), state})
			}
			return g.printTable(cmd, map[string]any{"certificates": certs}, []string{"NAME", "KIND", "LABS", "SERIAL", "EXPIRES", "STATE"}, rows)
		},
	}
}

func newCertRevokeCommand(g *globals) *cobra.Command {
	return &cobra.Command{
		Use:   "revoke NAME",
		Short: "Refuse every certificate of a sender or an ingress, on open connections too",
		Args:  cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			certs, authorities, err := g.certificates()
			if err != nil {
				return err
			}
			certs = slices.DeleteFunc(certs, func(cert certRow) bool { return cert.Name != args[0] })
			if len(certs) == 0 {
				return fmt.Errorf("%s has no certificate named %q; see 'runtower-cert list'", g.workspace(), args[0])
			}
			certs = slices.DeleteFunc(certs, func(cert certRow) bool { return !cert.RevokedAt.IsZero() })
			if len(certs) == 0 {
				notef(cmd, "%s was already revoked.", args[0])
			}
			// Each certificate gets a row of its own, and all the rows come before the effect.
			revoke := func() error {
				var errs []error
				for _, cert := range certs {
					errs = append(errs, authorities[cert.Kind].Revoke(cert.Name))
				}
				return errors.Join(errs...)
			}
			for _, cert := range slices.Backward(certs) {
				act := revoke
				revoke = func() error { return g.auditedOrReport("cert.revoke", cert.target(), act) }
			}
			if err := revoke(); err != nil {
				return err
			}
			for _, cert := range certs {
				notef(cmd, "Revoked the %s certificate of %s, serial %s.", cert.Kind, cert.Name, cert.Serial)
			}
			return nil
		},
	}
}

func newCertCACommand(g *globals) *cobra.Command {
	return &cobra.Command{
		Use:       "ca [otlp|ui|ingress]",
		Short:     "Print a CA's certificate: the gateway's unless you name another",
		ValidArgs: []string{tlsca.OTLP, tlsca.UI, tlsca.Ingress},
		Args:      cobra.MatchAll(cobra.MaximumNArgs(1), cobra.OnlyValidArgs),
		RunE: func(cmd *cobra.Command, args []string) error {
			ca, err := g.authority(append(args, tlsca.OTLP)[0])
			if err != nil {
				return err
			}
			if g.json {
				return printJSON(cmd, map[string]any{
					"path": ca.Path(), "fingerprint": ca.Fingerprint(), "not_after": ca.NotAfter(), "certificate": string(ca.PEM()),
				})
			}
			_, err = cmd.OutOrStdout().Write(ca.PEM())
			return err
		},
	}
}
