package cli

import "github.com/spf13/cobra"

func newPauseCommand(*globals) *cobra.Command { return &cobra.Command{Use: "pause"} }
