package cli

import "github.com/spf13/cobra"

func newTokenCommand(*globals) *cobra.Command { return &cobra.Command{Use: "token"} }
