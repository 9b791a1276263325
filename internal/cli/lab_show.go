package cli

import "github.com/spf13/cobra"

func newLabShowCommand(*globals) *cobra.Command { return &cobra.Command{Use: "show"} }
