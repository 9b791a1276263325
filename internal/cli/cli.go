// Package cli is the command line of the three programs, one command a file.
//
// Stdout carries only the result; progress and advice go to stderr.
// The exit code is 0 for success, 1 for failure and 2 for wrong usage.
package cli

import (
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/runtower/runtower/internal/pid1"
)

// Runtower runs the appliance's command line and returns the exit code.
func Runtower(args []string) int {
	if pid1.Is() {
		code, err := pid1.Run()
		if err == nil {
			return code
		}
		fmt.Fprintln(os.Stderr, "runtower: going on as process 1, without reaping orphans:", err)
	}
	g := newGlobals()
	root := g.root("runtower", "Run plans on lab hosts, check their telemetry, hand over the evidence")
	root.AddCommand(
		newServeCommand(g),
		newDemoCommand(g),
		newOrchestrateCommand(g),
		newIngressCommand(g),
		newHealthcheckCommand(g),
	)
	return execute(root, args)
}

// Ctl runs runtowerctl and returns the exit code.
func Ctl(args []string) int {
	g := newGlobals()
	root := g.root("runtowerctl", "Manage a Runtower workspace, and run plans over the API")
	root.AddCommand(
		newUserCommand(g),
		newTokenCommand(g),
		newPlanCommand(g),
		group("lab", "Look at labs and trust their hosts", newLabListCommand(g), newLabShowCommand(g), newLabTrustCommand(g)),
		newSecretCommand(g),
		newSettingsCommand(g),
		newPauseCommand(g),
		newRunCommand(g),
		newAuditCommand(g),
		newExportCommand(g),
		newOTLPCommand(g),
		newDoctorCommand(g),
	)
	return execute(root, args)
}

// Cert runs runtower-cert and returns the exit code.
func Cert(args []string) int {
	g := newGlobals()
	root := g.root("runtower-cert", "Issue and revoke certificates for telemetry senders and remote ingresses")
	root.AddCommand(newCertCommands(g)...)
	return execute(root, args)
}

// group returns a command that only holds others.
func group(name, short string, commands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{Use: name, Short: short}
	cmd.AddCommand(commands...)
	return cmd
}
