package cli

import "github.com/spf13/cobra"

func newSettingsCommand(*globals) *cobra.Command { return &cobra.Command{Use: "settings"} }
