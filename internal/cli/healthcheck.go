package cli

import "github.com/spf13/cobra"

func newHealthcheckCommand(*globals) *cobra.Command { return &cobra.Command{Use: "healthcheck"} }
