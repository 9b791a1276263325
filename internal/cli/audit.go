package cli

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/runtower/runtower/audit"
)

func newAuditCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{Use: "audit", Short: "Check the audit log"}
	cmd.AddCommand(newAuditVerifyCommand(g))
	return cmd
}

func newAuditVerifyCommand(g *globals) *cobra.Command {
	var archives []string
	cmd := &cobra.Command{
		Use:   "verify",
		Short: "Find edited, removed or reordered rows and a cut tail",
		Long: "Verify follows the hash chain of the audit log and holds it against the signed head.\n" +
			"It writes nothing, and exits 1 if the log is not whole.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			ws := g.workspace()
			if _, err := os.Stat(string(ws)); err != nil {
				return fmt.Errorf("there is no workspace at %s: name one with --workspace", ws)
			}
			kept, err := exportedHeads(cmd, archives)
			if err != nil {
				return err
			}
			report, err := audit.Verify(cmd.Context(), ws.AuditLog(), ws.State(), kept...)
			if err != nil {
				return err
			}
			if g.json {
				err = printJSON(cmd, report)
			} else {
				printAuditReport(cmd, report)
			}
			if err == nil && !report.OK {
				return errors.New("the audit log is not whole")
			}
			return err
		},
	}
	cmd.Flags().StringArrayVar(&archives, "export", nil, "also hold the log against the head that this export `ARCHIVE` recorded")
	return cmd
}

// exportedHeads returns the audit head of each archive.
func exportedHeads(cmd *cobra.Command, archives []string) ([]audit.Head, error) {
	var heads []audit.Head
	for _, path := range archives {
		report, err := verifyArchive(cmd.Context(), path, nil)
		if err != nil {
			return nil, err
		}
		if !report.OK || report.Manifest.Extensions.Runtower.AuditHead == nil {
			return nil, fmt.Errorf("%s is not a whole export with an audit head: see 'runtowerctl export verify'", path)
		}
		heads = append(heads, audit.Head(*report.Manifest.Extensions.Runtower.AuditHead))
	}
	return heads, nil
}

func printAuditReport(cmd *cobra.Command, report audit.Report) {
	out := cmd.OutOrStdout()
	for _, problem := range report.Problems {
		fmt.Fprintf(out, "%s: %s\n", problem.Kind, printable(problem.Message))
	}
	if report.OK {
		fmt.Fprintf(out, "ok: %d rows, signed up to row %d, head %s\n", report.Rows, report.SignedSeq, report.Head.SHA256)
	}
	if report.TornRows > 0 {
		notef(cmd, "Rows torn by a crash: %d. They were never acknowledged, and are no sign of tampering.", report.TornRows)
	}
}
