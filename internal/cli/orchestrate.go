package cli

import "github.com/spf13/cobra"

func newOrchestrateCommand(g *globals) *cobra.Command {
	return group("orchestrate", "Run a verb of the bundled orchestrator", newExportVerbCommand(g))
}
