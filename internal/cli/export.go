package cli

import (
	"context"
	"crypto/ed25519"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/runtower/runtower/artifacts/export"
	"github.com/runtower/runtower/internal/textfile"
)

const maxPublicKeyFileBytes = 64 << 10

func newExportCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{Use: "export", Short: "Verify exported archives"}
	cmd.AddCommand(newExportVerifyCommand(g), newExportKeyCommand(g))
	return cmd
}

func newExportKeyCommand(g *globals) *cobra.Command {
	return &cobra.Command{
		Use:   "key",
		Short: "Print the public key that this workspace's exports are signed with",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := g.workspace().Prepare(); err != nil {
				return err
			}
			key, err := export.SigningKey(g.workspace().State())
			if err != nil {
				return err
			}
			pem, err := export.PublicKeyPEM(key)
			if err != nil {
				return err
			}
			if g.json {
				return printJSON(cmd, map[string]string{"algorithm": "ed25519", "public_key_pem": string(pem)})
			}
			_, err = cmd.OutOrStdout().Write(pem)
			return err
		},
	}
}

func newExportVerifyCommand(g *globals) *cobra.Command {
	var keyFile string
	cmd := &cobra.Command{
		Use:   "verify ARCHIVE",
		Short: "Name each changed, missing or added file of an export",
		Long: "Verify holds a zip or tar.zst export against its signed manifest. It needs no workspace\n" +
			"and no network, extracts nothing, and exits 1 if the archive is not as it was made.",
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			var key ed25519.PublicKey
			if cmd.Flags().Changed("key") {
				if key, err = readPublicKey(keyFile); err != nil {
					return err
				}
			}
			report, err := verifyArchive(cmd.Context(), args[0], key)
			if err != nil {
				return err
			}
			if err := g.printExportReport(cmd, report); err != nil || report.OK {
				return err
			}
			return fmt.Errorf("%s does not verify", args[0])
		},
	}
	cmd.Flags().StringVar(&keyFile, "key", "", "the signer's public key `FILE`, from 'runtowerctl export key'")
	return cmd
}

func readPublicKey(path string) (ed25519.PublicKey, error) {
	data, err := textfile.ReadRaw(path, maxPublicKeyFileBytes)
	if err != nil {
		return nil, fmt.Errorf("--key: %w", err)
	}
	key, err := export.ParsePublicKey(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w: it must hold the public key that 'runtowerctl export key' prints", path, err)
	}
	return key, nil
}

func verifyArchive(ctx context.Context, path string, key ed25519.PublicKey) (export.Report, error) {
	info, err := os.Stat(path)
	if err != nil {
		return export.Report{}, err
	}
	if !info.Mode().IsRegular() {
		return export.Report{}, fmt.Errorf("%s is not a file: name the export's .zip or .tar.zst", path)
	}
	file, err := os.Open(path)
	if err != nil {
		return export.Report{}, err
	}
	defer file.Close()
	report, err := export.Verify(ctx, file, info.Size(), key)
	if err != nil {
		return export.Report{}, fmt.Errorf("%s: %w", path, err)
	}
	return report, nil
}

func (g *globals) printExportReport(cmd *cobra.Command, report export.Report) error {
	if g.json {
		return printJSON(cmd, struct {
			export.Report
			Manifest *export.Manifest `json:"manifest"`
		}{report, report.Manifest})
	}
	out := cmd.OutOrStdout()
	for _, p := range report.Problems {
		parts := slices.DeleteFunc([]string{string(p.Kind), printable(p.Path), printable(p.Detail)}, func(s string) bool { return s == "" })
		fmt.Fprintln(out, strings.Join(parts, ": "))
	}
	if m := report.Manifest; report.OK {
		fmt.Fprintf(out, "ok: %d files match the manifest of export %s, run %s\n", len(m.IncludedPaths), printable(m.ExportID), printable(m.RunID))
	}
	switch {
	case report.SignerEstablished:
		fmt.Fprintln(out, "The manifest is signed with the given key.")
	case !cmd.Flags().Changed("key"):
		fmt.Fprintln(out, "The signer is not established: anyone could have made this archive. Give the signer's public key with --key.")
	}
	return nil
}
