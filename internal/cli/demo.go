package cli

import "github.com/spf13/cobra"

func newDemoCommand(*globals) *cobra.Command { return &cobra.Command{Use: "demo"} }
