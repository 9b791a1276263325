package cli

import (
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/runtower/runtower/internal/doctor"
)

func newDoctorCommand(g *globals) *cobra.Command {
	return &cobra.Command{
		Use:   "doctor",
		Short: "Check a workspace, and say how to mend what is wrong",
		Long: "Check the configuration, permissions, ports, certificates, accounts, labs, disk and audit chain.\n" +
			"Run it as the appliance's user and with its environment, before a start or beside a running appliance.\n" +
			"It changes nothing and connects to no host. It exits 1 if a check fails; a warning does not count.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			findings := doctor.Examine(cmd.Context(), doctor.Options{Dir: g.workspace(), Config: g.config, KnownHosts: g.knownHostsFile, Now: time.Now()})
			healthy := !slices.ContainsFunc(findings, func(f doctor.Finding) bool { return f.Status == doctor.Fail })
			if g.json {
				if err := printJSON(cmd, map[string]any{"ok": healthy, "findings": findings}); err != nil {
					return err
				}
			} else {
				printFindings(cmd, findings)
			}
			if !healthy {
				return exitError{code: exitFailure}
			}
			return nil
		},
	}
}

func printFindings(cmd *cobra.Command, findings []doctor.Finding) {
	const line = "%-4s  %-12s  %s\n"
	for _, finding := range findings {
		fmt.Fprintf(cmd.OutOrStdout(), line, finding.Status, finding.Check, printable(finding.Message))
		if finding.Fix != "" {
			fmt.Fprintf(cmd.OutOrStdout(), line, "", "", "fix: "+printable(finding.Fix))
		}
	}
}
