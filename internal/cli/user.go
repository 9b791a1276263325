package cli

import "github.com/spf13/cobra"

func newUserCommand(*globals) *cobra.Command { return &cobra.Command{Use: "user"} }
