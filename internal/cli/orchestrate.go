package cli

import "github.com/spf13/cobra"

func newOrchestrateCommand(*globals) *cobra.Command { return &cobra.Command{Use: "orchestrate"} }
