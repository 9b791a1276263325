package cli

import "github.com/spf13/cobra"

func newOTLPCommand(*globals) *cobra.Command { return &cobra.Command{Use: "otlp"} }
