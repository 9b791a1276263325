package cli

import "github.com/spf13/cobra"

func newLabTrustCommand(*globals) *cobra.Command { return &cobra.Command{Use: "trust"} }
