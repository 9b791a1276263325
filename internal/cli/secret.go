package cli

import "github.com/spf13/cobra"

func newSecretCommand(*globals) *cobra.Command { return &cobra.Command{Use: "secret"} }
